"""A Mosquitto of our own, with its files in DATA/mosquitto."""

import signal
import socket
import time
from collections.abc import Mapping
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import quote

from calc.core.times import Span
from service.embedded.broker_access import SERVICE_USER, BrokerAccess, new_password
from service.embedded.errors import ServerError, explain_os_errors
from service.embedded.folder import PidLock, read_if_present, write_private
from service.embedded.ports import LOOPBACK, require_free_port, resolve
from service.embedded.programs import find_mosquitto
from service.embedded.server import Server, running_url
from service.embedded.system_user import SystemUser

if TYPE_CHECKING:  # cryptography takes 8 MB in each process that has no use for it
    from service.embedded.certificates import KeyPair

DEFAULT_USER = "meter"
_SAVED_QUEUE = "queue/mosquitto.db"
_RUNNING = "queue/running.pid"  # Mosquitto deletes it when it stops cleanly
_ACCESS = "access.json"
_SERVICE_URL = "service.url"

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
    """The URL, with Wattprint's own login, of the Mosquitto that runs on this data folder, if one does."""
    url = running_url(data / "mosquitto")
    return url and (read_if_present(data / "mosquitto" / _SERVICE_URL) or url)


class TlsListener(NamedTuple):
    port: int
    pair: "KeyPair"
    is_required: bool = False  # the port without TLS is then for this computer only


class Mosquitto(Server):
    """It takes the gateways of `access`, and Wattprint itself. Until `access` closes it, it takes others too.

    On loopback those are anonymous clients. On any other address they are only `logins` (user to password); if there
    are none, the first start makes one and later starts keep it.
    """

    name = "Mosquitto"
    programs = ("mosquitto",)
    stop_signals = (signal.SIGTERM, signal.SIGKILL)

    def __init__(
        self,
        data: Path,
        host: str = LOOPBACK,
        port: int = 1883,
        logins: Mapping[str, str] = {},
        tls: TlsListener | None = None,
    ) -> None:
        super().__init__(data / "mosquitto")
        for user, password in logins.items():
            if not user or user != user.strip() or ":" in user or user[0] == "#" or not user.isprintable():
                raise ServerError(
                    f"{user!r} can't be a broker user; give a name with no ':', no '#' first and no space at its ends"
                )
            if not password:
                raise ServerError(f"the broker user {user!r} has an empty password; give it one")
        if SERVICE_USER in logins:
            raise ServerError(f"the broker user {SERVICE_USER!r} is Wattprint's own; choose another name")
        if tls and tls.port == port:
            raise ServerError(f"--mqtt-port and --mqtts-port are both {port}; give each its own")
        self.host = host
        self.port = port
        self.logins = dict(logins)
        self.tls = tls
        self.access = BrokerAccess()
        self._address = ip_address(resolve(host))
        loopback = ip_address(LOOPBACK if self._address.version == 4 else "::1")
        self._plain_address = loopback if tls and tls.is_required else self._address
        self._own_address = str(loopback if self._plain_address.is_unspecified else self._plain_address)

    @property
    def is_on_network(self) -> bool:
        return not self._address.is_loopback

    @property
    def service_url(self) -> str:
        """With Wattprint's own login, which works whether the broker is closed or not."""
        return self._url_with({SERVICE_USER: self._stored_password(SERVICE_USER)})

    def change(self, access: BrokerAccess, tls: TlsListener | None, *, restart: bool) -> None:
        """Clients that may no longer connect are cut off.

        Without `restart` the others stay connected. But Mosquitto then drops all messages for a saved session whose
        client has not connected since its start: it checks each session's password again, and saves none.
        """
        with explain_os_errors(self.folder):
            access.save(self.folder / _ACCESS)
            before, self.tls = (self.access, self.tls), tls
            try:
                if restart or not self._process:
                    self.stop()
                    self.start()
                else:
                    self._write_files(access)
                    self._process.send_signal(signal.SIGHUP)
            except Exception:
                self.access, self.tls = before  # so that the caller sees that it is still to be done
                raise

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
        require_free_port(
            self.host if self._plain_address == self._address else self._own_address, self.port, "--mqtt-port"
        )
        if self.tls:
            require_free_port(self.host, self.tls.port, "--mqtts-port")
        system_user = SystemUser.choose("mosquitto", self.folder / "queue")
        mosquitto = find_mosquitto(system_user)
        system_user.private_folder(self.folder / "queue")
        self._note_crash()
        if self.is_on_network and not self.logins:
            self.logins = {DEFAULT_USER: self._stored_password(DEFAULT_USER)}
        self._write_files(BrokerAccess.load(self.folder / _ACCESS))
        write_private(self.folder / _SERVICE_URL, self.service_url + "\n")
        # Paths relative to its working folder hold no spaces to misread, and pass no parent closed to its user.
        self._spawn([mosquitto, "-c", "mosquitto.conf"], lock, system_user, cwd=self.folder)
        return self._url_with(self.logins)

    def _write_files(self, access: BrokerAccess) -> None:
        self.access = access
        unlimited = {SERVICE_USER: self._stored_password(SERVICE_USER)} | ({} if access.is_closed else self.logins)
        files = {
            "mosquitto.conf": self._configuration(),
            "passwords": access.passwords(unlimited),
            "acl": access.rights(unlimited),
        }
        if self.tls:  # a copy, since its user may not be able to read the original
            files["server.pem"] = self.tls.pair.chain_pem + self.tls.pair.key_pem
        else:
            (self.folder / "server.pem").unlink(missing_ok=True)
        system_user = SystemUser.choose("mosquitto", self.folder / "queue")
        for name, text in files.items():
            write_private(self.folder / name, text)
            system_user.take_ownership(self.folder / name)

    def _url_with(self, logins: Mapping[str, str]) -> str:
        login = next((f"{quote(user, '')}:{quote(password, '')}@" for user, password in logins.items()), "")
        host = f"[{self._own_address}]" if self._address.version == 6 else self._own_address
        return f"mqtt://{login}{host}:{self.port}"

    def _is_ready(self) -> bool:
        try:
            socket.create_connection((self._own_address, self.port), timeout=1).close()
        except OSError:
            return False
        return True

    def _stored_password(self, user: str) -> str:
        path = self.folder / f"{user}.password"
        if not (password := read_if_present(path)):
            password = new_password()
            write_private(path, password + "\n")
        return password

    def _configuration(self) -> str:
        access = self.access
        lines = [
            "# Written anew at every start.",
            f"listener {self.port} {self._plain_address}",
            *(
                [f"listener {self.tls.port} {self._address}", "certfile server.pem", "keyfile server.pem"]
                if self.tls
                else []
            ),
            f"allow_anonymous {str(not (self.is_on_network or access.is_closed)).lower()}",
            # With no password file it takes any login, such as one that a device sends unasked.
            *(["password_file passwords"] if self.logins or access.had_gateways or access.is_closed else []),
            *(["acl_file acl"] if access.had_gateways else []),
            "persistence_location queue/",
            f"pid_file {_RUNNING}",
            "log_type error",
            "log_type warning",
            "log_type notice",  # with the connections, for BrokerLog
        ]
        return "\n".join([*lines, TUNING])
