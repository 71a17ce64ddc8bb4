"""`wattprint up`, and the roles one at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calc.core.errors import InputError
from service.features.backup.options import DEFAULT_KEEP, BackupAt, BackupKeep, chosen_settings
from service.terminal.group import for_all_sites
from service.terminal.options import (
    BackupFolder,
    BrokerCa,
    BrokerCert,
    BrokerKey,
    BrokerUrl,
    Data,
    Database,
    broker_url,
    data_folder,
    database_url,
    default_data,
    option,
)

if TYPE_CHECKING:
    from service.runtime.supervisor import Supervisor, SupervisorHooks

LOOPBACK = "127.0.0.1"

Host = Annotated[str, option("host", "The address to listen on; 0.0.0.0 opens it to the network.")]
Port = Annotated[int, option("port", "The port of the web page and the API.")]
MqttPort = Annotated[int, option("mqtt-port", "The port of the built-in broker.")]
AdminKey = Annotated[str | None, option("admin-key", "The first API key. Default: one is made and shown once.")]
MqttLogins = Annotated[list[str] | None, option("mqtt-login", "USER:PASSWORD for our own broker; repeat for more.")]
FollowedPlant = Annotated[Path | None, option("plant", "A plant file to apply and follow. Default: the database's.")]
OptionalPlant = Annotated[
    Path | None,
    typer.Argument(envvar="WATTPRINT_PLANT", help="The plant file. Without one, the plant is set up on the page."),
]
FurtherPlants = Annotated[
    list[Path] | None,
    typer.Argument(help="The plant files of further sites, each with a `site.id`.", show_default=False),
]
Watch = Annotated[list[str] | None, option("watch", "List an outside broker's unclaimed topics under this filter.")]
TlsCert = Annotated[Path | None, option("tls-cert", "Serve HTTPS with this certificate chain, as PEM.")]
TlsKey = Annotated[Path | None, option("tls-key", "That certificate's private key.")]
Tls = Annotated[bool, option("tls", "Serve HTTPS and MQTT over TLS. Without --tls-cert, a certificate is made.")]
TlsNames = Annotated[list[str] | None, option("tls-name", "A further name or address for it; repeat for more.")]
MqttsPort = Annotated[int, option("mqtts-port", "With --tls, the built-in broker's port for TLS.")]
MqttsOnly = Annotated[bool, option("mqtts-only", "With --tls, let no other computer use MQTT without it.")]
HstsDays = Annotated[int | None, option("hsts-days", "Have browsers use only HTTPS for this host.", min=0, max=730)]
ProbePort = Annotated[int | None, option("port", "Serve /healthz, /readyz and /metrics on this port.")]


@dataclass(frozen=True)
class ServiceOptions:
    """The options of `up` and `demo`, which run the whole service."""

    data: Data = None
    host: Host = LOOPBACK
    port: Port = 8000
    mqtt_port: MqttPort = 1883
    mqtt_login: MqttLogins = None
    database: Database = None
    broker: BrokerUrl = None
    broker_ca: BrokerCa = None
    broker_cert: BrokerCert = None
    broker_key: BrokerKey = None
    backup_folder: BackupFolder = None
    backup_at: BackupAt = None
    backup_keep: BackupKeep = DEFAULT_KEEP
    watch: Watch = None
    admin_key: AdminKey = None
    tls: Tls = False
    tls_name: TlsNames = None
    tls_cert: TlsCert = None
    tls_key: TlsKey = None
    mqtts_port: MqttsPort = 8883
    mqtts_only: MqttsOnly = False
    hsts_days: HstsDays = None


def up(options: ServiceOptions, plant: OptionalPlant = None, further: FurtherPlants = None) -> None:
    """Run the whole service, with a PostgreSQL and a Mosquitto of its own unless others are named."""
    run_service(plant, options, default_data(), further=further or ())


def run_service(
    plant: Path | None,
    given: ServiceOptions,
    default_folder: Path,
    hooks: "SupervisorHooks | None" = None,
    further: Sequence[Path] = (),
) -> None:
    from service.runtime.process import run_until_signal

    run_until_signal(supervisor_for(given, default_folder).run(plant, hooks, further))


def supervisor_for(given: ServiceOptions, default_folder: Path) -> "Supervisor":
    """Refuses options that do not fit together, and starts nothing."""
    from ingest.mqtt import Broker
    from service.embedded.tls import TlsSettings
    from service.runtime.supervisor import Supervisor

    if given.mqtts_only and (given.broker or not given.tls):
        raise InputError("--mqtts-only is for Wattprint's own broker with TLS; give --tls, and no --broker")
    return Supervisor(
        given.data or default_folder,
        chosen_settings(given.data or default_folder, given.backup_folder, given.backup_at, given.backup_keep),
        given.host,
        given.port,
        given.mqtt_port,
        given.database,
        Broker.parse(given.broker, given.broker_ca, given.broker_cert, given.broker_key) if given.broker else None,
        _parse_logins(given.mqtt_login),
        given.admin_key,
        given.watch or (),
        TlsSettings.from_flags(given.tls, given.tls_cert, given.tls_key, given.tls_name or (), given.hsts_days),
        given.mqtts_port if given.tls else None,
        given.mqtts_only,
    )


def _parse_logins(typed: list[str] | None) -> dict[str, str]:
    if not all(":" in login for login in typed or ()):
        raise InputError("write --mqtt-login as USER:PASSWORD")
    return dict(login.split(":", 1) for login in typed or ())


def ingest(
    plant: FollowedPlant = None,
    data: Data = None,
    database: Database = None,
    broker: BrokerUrl = None,
    broker_ca: BrokerCa = None,
    broker_cert: BrokerCert = None,
    broker_key: BrokerKey = None,
    watch: Watch = None,
    client_id: Annotated[str | None, option("client-id", "The MQTT session's name. Keep it across restarts.")] = None,
    share: Annotated[str | None, option("share", "The shared subscription of several ingesters.")] = None,
    host: Host = LOOPBACK,
    port: ProbePort = None,
) -> None:
    """Run one role: take messages from the broker and store them."""
    from ingest.mqtt import Broker
    from service.ingestion.ingester import Ingester, IngesterSettings
    from service.runtime.process import run_until_signal
    from service.runtime.single_role import RoleSettings, run_role

    address = Broker.parse(broker_url(data, broker), broker_ca, broker_cert, broker_key)
    source = IngesterSettings(address, client_id, share, watch or ())
    settings = RoleSettings(database_url(data, database), plant, host, port, data_folder(data, database))
    run_until_signal(run_role(settings, lambda store: Ingester(store, source)))


def calculate(
    plant: FollowedPlant = None,
    data: Data = None,
    database: Database = None,
    host: Host = LOOPBACK,
    port: ProbePort = None,
    with_parent: Annotated[bool, option("with-parent", "End when standard input does.", hidden=True)] = False,
) -> None:
    """Run one role: keep the ledger up to date."""
    from service.calculator import Calculator
    from service.calculator.backlog import BacklogProcesses, SpareCores
    from service.runtime.process import run_until_signal
    from service.runtime.refreshers import Refreshers
    from service.runtime.single_role import RoleSettings, run_role

    settings = RoleSettings(database_url(data, database), plant, host, port, data_folder(data, database))
    cores = SpareCores()
    run_until_signal(
        run_role(
            settings,
            lambda store: Calculator(store, [BacklogProcesses(store, cores)]),
            lambda sites: Refreshers(sites, cores),
            with_parent=with_parent,
        )
    )


def serve(
    plant: FollowedPlant = None,
    data: Data = None,
    database: Database = None,
    host: Host = LOOPBACK,
    port: Port = 8000,
    backup_folder: BackupFolder = None,
    backup_at: BackupAt = None,
    backup_keep: BackupKeep = DEFAULT_KEEP,
    admin_key: AdminKey = None,
    read_key: Annotated[str | None, option("read-key", "A key that can only read, such as Prometheus's.")] = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    hsts_days: HstsDays = None,
) -> None:
    """Run one role: the API and the web page."""
    from service.embedded.tls import TlsSettings
    from service.runtime.api_role import run_api
    from service.runtime.process import run_until_signal
    from service.runtime.single_role import RoleSettings

    tls = TlsSettings.from_flags(False, tls_cert, tls_key, (), hsts_days)
    if backup_at not in (None, "off") and not backup_folder:
        raise InputError("`serve` makes nightly backups only with a --backup-folder; name one")
    folder = data_folder(data, database)
    backups = chosen_settings(folder, backup_folder, backup_at, backup_keep) if backup_folder else None
    run_until_signal(
        run_api(
            RoleSettings(database_url(data, database), plant, host, port, folder, backups),
            admin_key,
            read_key,
            tls,
        )
    )


def register(app: typer.Typer) -> None:
    for command in (up, ingest, calculate, serve):
        app.command()(for_all_sites(command))
