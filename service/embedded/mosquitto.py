"""A Mosquitto of our own, with its files in DATA/mosquitto."""

import hashlib
import secrets
import signal
import socket
import time
from base64 import b64encode
from collections.abc import Mapping
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import quote

from calc.core.times import Span
from service.embedded.errors import ServerError
from service.embedded.folder import PidLock, read_if_present, write_private
from service.embedded.ports import LOOPBACK, require_free_port, resolve
from service.embedded.programs import find_mosquitto
from service.embedded.server import Server, running_url
from service.embedded.system_user import SystemUser

DEFAULT_USER = "meter"
_SAVED_QUEUE = "queue/mosquitto.db"
_RUNNING = "queue/running.pid"  # Mosquitto deletes it when it stops cleanly

# deploy/mosquitto/mosquitto.conf has the same settings for an outside broker, each with its reason.
TUNING = """\
persistence true
autosave_interval 1
max_queued_messages 1000000
max_queued_bytes 1073741824
upgrade_outgoing_qos true
max_inflight_messages 1000
set_tcp_nodelay true
max_packet_size 2097152
"""


def running_broker_url(data: Path) -> str | None:
    """The URL of the Mosquitto that runs on this data folder, if one does."""
    return running_url(data / "mosquitto")


class Mosquitto(Server):
    """On loopback it takes anonymous clients. On any other address it takes only `logins` (user to password); if
    there are none, the first start makes one and later starts keep it.
    """

    name = "Mosquitto"
    programs = ("mosquitto",)
    stop_signals = (signal.SIGTERM, signal.SIGKILL)

    def __init__(self, data: Path, host: str = LOOPBACK, port: int = 1883, logins: Mapping[str, str] = {}) -> None:
        super().__init__(data / "mosquitto")
        for user, password in logins.items():
            if not user or user != user.strip() or ":" in user or user[0] == "#" or not user.isprintable():
                raise ServerError(
                    f"{user!r} can't be a broker user; give a name with no ':', no '#' first and no space at its ends"
                )
            if not password:
                raise ServerError(f"the broker user {user!r} has an empty password; give it one")
        self.host = host
        self.port = port
        self.logins = dict(logins)
        self._address = ip_address(resolve(host))
        own = (LOOPBACK if self._address.version == 4 else "::1") if self._address.is_unspecified else self._address
        self._own_address = str(own)

    def save(self) -> None:
        """Makes it write its queue to disk now."""
        with suppress(FileNotFoundError):
            saved, started = ((self.folder / name).stat().st_mtime_ns for name in (_SAVED_QUEUE, _RUNNING))
            if self._process and saved > started:  # while it is still starting, the signal would end it
                self._process.send_signal(signal.SIGUSR1)

    def saved_bytes(self) -> int:
        with suppress(FileNotFoundError):
            return (self.folder / _SAVED_QUEUE).stat().st_size
        return 0

    def unreported_crashes(self) -> list[Span]:
        """For each time that it did not stop cleanly, from its last save until it was started again."""
        times = (path.name.split("-") for path in self.folder.glob("crash-*-*"))
        return sorted((int(since), int(until)) for _, since, until in times)

    def forget_crash(self, crash: Span) -> None:
        (self.folder / f"crash-{crash[0]}-{crash[1]}").unlink(missing_ok=True)

    def _note_crash(self) -> None:
        if (running := self.folder / _RUNNING).exists():
            # It accepts nothing while it saves, so all that it accepted before the file's time is in the file.
            safe_until = max(path.stat().st_mtime_ns for path in (running, self.folder / _SAVED_QUEUE) if path.exists())
            running.rename(self.folder / f"crash-{safe_until // 1000}-{time.time_ns() // 1000}")

    def _launch(self, lock: PidLock) -> str:
        require_free_port(self.host, self.port, "--mqtt-port")
        system_user = SystemUser.choose("mosquitto", self.folder / "queue")
        mosquitto = find_mosquitto(system_user)
        system_user.private_folder(self.folder / "queue")
        self._note_crash()
        if not self._address.is_loopback and not self.logins:
            self.logins = {DEFAULT_USER: self._stored_password()}
        files = {
            "mosquitto.conf": self._configuration(),
            "passwords": "".join(f"{user}:{_hashed(password)}\n" for user, password in self.logins.items()),
        }
        for name, text in files.items():
            write_private(self.folder / name, text)
            system_user.take_ownership(self.folder / name)
        # Paths relative to its working folder hold no spaces to misread, and pass no parent closed to its user.
        self._spawn([mosquitto, "-c", "mosquitto.conf"], lock, system_user, cwd=self.folder)

        login = next((f"{quote(user, '')}:{quote(password, '')}@" for user, password in self.logins.items()), "")
        host = f"[{self._own_address}]" if self._address.version == 6 else self._own_address
        return f"mqtt://{login}{host}:{self.port}"

    def _is_ready(self) -> bool:
        try:
            socket.create_connection((self._own_address, self.port), timeout=1).close()
        except OSError:
            return False
        return True

    def _stored_password(self) -> str:
        path = self.folder / f"{DEFAULT_USER}.password"
        if not (password := read_if_present(path)):
            password = secrets.token_hex(12)  # short and plain enough for an old meter's set-up page
            write_private(path, password + "\n")
        return password

    def _configuration(self) -> str:
        lines = [
            "# Written anew at every start.",
            f"listener {self.port} {self._address}",
            f"allow_anonymous {str(self._address.is_loopback).lower()}",
            *(["password_file passwords"] if self.logins else []),
            "persistence_location queue/",
            f"pid_file {_RUNNING}",
            "connection_messages false",  # a meter that connects for every reading would fill the disk
            "log_type error",
            "log_type warning",
            "log_type notice",
        ]
        return "\n".join([*lines, TUNING])


def _hashed(password: str) -> str:
    """As mosquitto_passwd writes it: PBKDF2-SHA512, with few rounds because the broker waits for them."""
    salt, rounds = secrets.token_bytes(12), 101
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, rounds)
    return f"$7${rounds}${b64encode(salt).decode()}${b64encode(digest).decode()}"
