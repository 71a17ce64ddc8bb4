"""A PostgreSQL of our own, on loopback, with its files in DATA/postgres."""

import os
import re
import secrets
import shutil
import signal
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from service.embedded.errors import ServerError
from service.embedded.folder import PidLock, read_if_present, write_private
from service.embedded.ports import LOOPBACK, free_port
from service.embedded.programs import find_postgres
from service.embedded.server import URL_FILE, Server, running_url
from service.embedded.system_user import SystemUser

NAME = "wattprint"  # of the database and of its superuser

# Defaults for a small machine that mostly appends. ALTER SYSTEM overrides them.
TUNING = """\
max_connections = 600     # for all sites
shared_buffers = 256MB
work_mem = 16MB
jit = off                 # compiling takes longer than our queries do
random_page_cost = 1.1
max_wal_size = 2GB
checkpoint_timeout = 15min
log_checkpoints = off
timezone = 'UTC'
log_timezone = 'UTC'
"""


def running_database_url(data: Path) -> str | None:
    """The URL of the PostgreSQL that runs on this data folder, if one does."""
    return running_url(data / "postgres")


class Postgres(Server):
    """`durable=False` is for tests: faster, and a power cut may ruin the data."""

    name = "PostgreSQL"
    programs = ("postgres", "initdb")
    stop_signals = (signal.SIGINT, signal.SIGQUIT, signal.SIGKILL)  # SIGTERM would wait for every client to leave

    def __init__(self, data: Path, *, durable: bool = True) -> None:
        super().__init__(data / "postgres")
        self.cluster = self.folder / "cluster"
        self.durable = durable

    def _launch(self, lock: PidLock) -> str:
        system_user = SystemUser.choose("postgres", self.cluster)
        postgres = find_postgres(system_user, self._major())
        if not self.cluster.exists():
            self._create(postgres, lock, system_user)
        system_user.private_folder(self.cluster)
        self._remove_stale_pid_file(lock.read())
        self._raise_connection_limit(system_user)

        if earlier := re.search(r":(\w+)@[\d.]+:(\d+)/", self._url or read_if_present(self.folder / URL_FILE) or ""):
            password, port = earlier[1], int(earlier[2]) if self._url else free_port(int(earlier[2]))
        else:
            password, port = secrets.token_hex(24), free_port()
            self._execute(f"ALTER ROLE {NAME} PASSWORD '{password}'", postgres, self.cluster, lock, system_user)
        settings = [f"port={port}", f"listen_addresses={LOOPBACK}", "unix_socket_directories="]
        if not self.durable:
            settings += ["fsync=off", "full_page_writes=off"]
        with _reachable_path(self.cluster, system_user) as (path, fds):
            self._spawn([postgres, "-D", path, *(f"--{setting}" for setting in settings)], lock, system_user, fds=fds)
        return f"postgresql://{NAME}:{password}@{LOOPBACK}:{port}/{NAME}"

    def _raise_connection_limit(self, system_user: SystemUser) -> None:
        """Earlier releases wrote a limit for one site."""
        path, earlier = self.cluster / "postgresql.conf", "\nmax_connections = 200\nshared_buffers = 256MB\n"
        if earlier in (text := read_if_present(path) or ""):
            write_private(path, text.replace(earlier, "\n{}\n{}\n".format(*TUNING.splitlines())) + "\n")
            system_user.take_ownership(path)

    def _is_ready(self) -> bool:
        status = self._postmaster()
        return len(status) > 7 and status[0] == str(self.pid) and status[7].strip() == "ready"

    def _postmaster(self) -> list[str]:
        return (read_if_present(self.cluster / "postmaster.pid") or "").splitlines()

    def _remove_stale_pid_file(self, dead_pid: int | None) -> None:
        """PostgreSQL won't start while any process has the id in its own pid file: a zombie, or after a reboot an
        unrelated one. Ours is known to be dead. A server that somebody started by hand keeps its file.
        """
        status = self._postmaster()
        if not status or status[0].lstrip("-") == str(dead_pid):  # single-user mode writes a negative id
            (self.cluster / "postmaster.pid").unlink(missing_ok=True)

    def _major(self) -> int | None:
        if not self.cluster.exists():
            return None
        version = read_if_present(self.cluster / "PG_VERSION") or ""
        if not version.isdecimal():
            raise ServerError(
                f"{self.cluster} has no usable PG_VERSION file, so it is not a complete database; "
                "restore it from a backup, or move it away to start empty"
            )
        return int(version)

    def _create(self, postgres: Path, lock: PidLock, system_user: SystemUser) -> None:
        """Build the cluster aside and move it into place, so an interrupted first start leaves no partial one."""
        draft = self.cluster.with_suffix(".new")
        shutil.rmtree(draft, ignore_errors=True)
        (self.folder / URL_FILE).unlink(missing_ok=True)
        self._url = None
        system_user.private_folder(draft)
        options = [f"--username={NAME}", "--auth=reject", "--encoding=UTF8", "--locale=C", "--data-checksums"]
        if not self.durable:
            options.append("--no-sync")
        with _reachable_path(draft, system_user) as (path, fds):
            if self._spawn([postgres.with_name("initdb"), "-D", path, *options], lock, system_user, fds=fds).wait():
                raise self._failure()
        made = (draft / "postgresql.conf").read_text(encoding="utf-8")
        for name, text in {
            "postgresql.conf": f"{made}\n{TUNING}",
            "pg_hba.conf": f"host all all {LOOPBACK}/32 scram-sha-256\n",
        }.items():
            write_private(draft / name, text)
            system_user.take_ownership(draft / name)
        self._execute(f"CREATE DATABASE {NAME}", postgres, draft, lock, system_user)
        draft.rename(self.cluster)

    def _execute(self, sql: str, postgres: Path, cluster: Path, lock: PidLock, system_user: SystemUser) -> None:
        """Run a statement in single-user mode, which needs neither a port nor a password."""
        options = ["--exit_on_error=on", "--log_min_error_statement=panic", f"--fsync={self.durable}"]
        with _reachable_path(cluster, system_user) as (path, fds):
            command: list[str | Path] = [postgres, "--single", "-D", path, *options, "postgres"]
            process = self._spawn(command, lock, system_user, fds=fds, stdin=subprocess.PIPE)
        process.communicate(f"{sql}\n".encode())
        if process.returncode:
            raise self._failure()


@contextmanager
def _reachable_path(folder: Path, system_user: SystemUser) -> Iterator[tuple[Path, Sequence[int]]]:
    """A path by which the user reaches its folder, and the descriptors that it must inherit for that.

    PostgreSQL uses absolute paths, and a parent such as /root may be closed to its user. Linux lets a process
    into a folder that it holds open, whatever lies above: that needs no capability and loosens no permission.
    """
    if system_user.can_use(folder):
        yield folder, ()
        return
    fd = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        path = Path(f"/proc/self/fd/{fd}")
        if not system_user.can_use(path, [fd]):
            raise ServerError(
                f"PostgreSQL can't run as root, and user {system_user.uid} can't reach {folder}; "
                "run Wattprint as an ordinary user, or name a folder such as /var/lib/wattprint with --data"
            )
        yield path, [fd]
    finally:
        os.close(fd)
