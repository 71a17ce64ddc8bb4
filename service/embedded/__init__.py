"""A PostgreSQL and a Mosquitto of our own, kept in one data folder. See docs/reference/servers.md.

Hold `lock_data_folder(data)` while they run: a server that starts stops any other one on its folder as an orphan.
"""

from service.embedded.conda import conda_package, conda_program
from service.embedded.errors import ServerError
from service.embedded.folder import lock_data_folder
from service.embedded.mosquitto import Mosquitto, running_broker_url
from service.embedded.ports import free_port, require_free_port
from service.embedded.postgres import Postgres, running_database_url

__all__ = [
    "Mosquitto",
    "Postgres",
    "ServerError",
    "conda_package",
    "conda_program",
    "free_port",
    "lock_data_folder",
    "require_free_port",
    "running_broker_url",
    "running_database_url",
]
