"""The options that commands share, and how a short-lived command reaches the database."""

import asyncio
import getpass
import os
import re
from collections.abc import Awaitable, Callable, Collection, Iterator
from contextlib import AbstractAsyncContextManager, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from calc.core.errors import InputError

if TYPE_CHECKING:
    from calc.core.times import Span
    from service.backups.settings import BackupSettings
    from service.queries import Figures
    from service.store import Store

T = TypeVar("T")

CALCULATOR_WAIT_S = 60  # a report may follow an import of years


def option(name: str, help: str, **more: Any) -> Any:
    """`--some-name`, which the variable WATTPRINT_SOME_NAME can set."""
    return typer.Option(f"--{name}", envvar=f"WATTPRINT_{name.upper().replace('-', '_')}", help=help, **more)


Data = Annotated[Path | None, option("data", "The data folder. Default: one in ~/.local/share/wattprint.")]
Database = Annotated[str | None, option("database", "An outside PostgreSQL or TimescaleDB, as postgresql://….")]
Site = Annotated[str | None, option("site", "The id of the site, if there are several. Default: the first.")]
BrokerUrl = Annotated[
    str | None, option("broker", "An outside broker, as mqtts://user:password@…, mqtt://, ws:// or wss://.")
]
BrokerCa = Annotated[Path | None, option("broker-ca", "The CA certificate of an mqtts:// or wss:// broker.")]
BrokerCert = Annotated[Path | None, option("broker-cert", "The client certificate for the broker.")]
BrokerKey = Annotated[Path | None, option("broker-key", "That certificate's private key.")]
BackupFolder = Annotated[Path | None, option("backup-folder", "Where complete backups go. Default: DATA/backups.")]
DryRun = Annotated[bool, option("dry-run", "Show what was understood, and store nothing.")]
From = Annotated[str | None, option("from", "A local date or an ISO time. Default: the start of the last day.")]
To = Annotated[str | None, option("to", "The end, which is not included. Default: the present.")]
PlantPath = Annotated[Path, typer.Argument(envvar="WATTPRINT_PLANT", help="The plant file.", show_default=False)]


@dataclass(frozen=True)
class Window:
    start: From = None
    end: To = None

    async def span(self, store: "Store") -> "Span":
        from service.queries.parameters import window

        return await window(store, self.start, self.end)

    async def figures(self, store: "Store") -> "AbstractAsyncContextManager[Figures]":
        from service.queries import open_figures

        return open_figures(store, *await self.span(store), wait_s=CALCULATOR_WAIT_S)


def with_flags(text: str, flags: Collection[str]) -> str:
    """Rewrite a message's API parameters as flags. A name after `'s` is a key of the plant file, and stays."""
    return re.sub(r"(?<!'s )`(\w+)`", lambda m: f"--{m[1].replace('_', '-')}" if m[1] in flags else m[0], text)


@contextmanager
def errors_with_flags(flags: Collection[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(with_flags(str(error), flags)) from None


def author() -> str:
    """Who runs the command, for the audit trail."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "command line"


def default_data(name: str = "plant") -> Path:
    """Not under the working folder, where a start from another one would seem to have lost everything."""
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "wattprint" / name


def database_url(data: Path | None, database: str | None) -> str:
    """The named database, or that of the service that is running: on `data`, else the plant's, else the demo's."""
    from service.embedded import running_database_url

    if url := database or _running(data, running_database_url):
        return url
    where = f" on {data}" if data else ""
    raise InputError(f"Wattprint is not running{where}; start `wattprint up`, or name its --data or --database")


def data_folder(data: Path | None, database: str | None) -> Path | None:
    """The named folder, or that of the running service whose database `database_url` finds."""
    from service.embedded import running_database_url

    if data or database:
        return data
    return next(filter(running_database_url, [default_data(), default_data("demo")]), None)


def backup_settings(data: Path | None, folder: Path | None = None) -> "BackupSettings":
    """For a command that does not schedule backups itself: the named folder, or that of the last start on `data`."""
    from service.backups.settings import BackupSettings

    named = folder or os.environ.get("WATTPRINT_BACKUP_FOLDER")
    return BackupSettings.recall(data or default_data(), Path(named) if named else None)


@contextmanager
def open_database(data: Path | None, database: str | None, *, create: bool = False) -> Iterator[str]:
    """Give the URL of the named database, or of the data folder's, which is started meanwhile if it isn't running."""
    from service.embedded import Postgres, lock_data_folder, running_database_url

    folder = data or default_data()
    if url := database or running_database_url(folder):
        yield url
        return
    server = Postgres(folder)
    if not create and not server.cluster.exists():
        raise InputError(f"there is no database in {folder}; name its folder with --data, or its URL with --database")
    with lock_data_folder(folder), server:
        yield server.url


def broker_url(data: Path | None, broker: str | None) -> str:
    from service.embedded import running_broker_url

    if url := broker or _running(data, running_broker_url):
        return url
    raise InputError("no broker is named; give --broker mqtt://HOST, or the --data of a running `wattprint up`")


def _running(data: Path | None, find: Callable[[Path], str | None]) -> str | None:
    return next(filter(None, map(find, [data] if data else [default_data(), default_data("demo")])), None)


def site_database_url(data: Path | None, database: str | None, site: str) -> str:
    async def url_of(store: "Store") -> str:
        return store.url

    return with_store(data, database, url_of, site)


def with_store(
    data: Path | None, database: str | None, job: "Callable[[Store], Awaitable[T]]", site: str | None = None
) -> T:
    from service.db.pool import UNAVAILABLE
    from service.sites import Sites
    from service.store import open_store

    async def run(url: str) -> T:
        folder = data_folder(data, database)
        async with open_store(url, size=3, backups=backup_settings(folder)) as store:
            store.encryption.folder = folder
            with closing(Sites(store)) as sites:
                return await job(await sites.store(site) if site else store)

    try:
        return asyncio.run(run(database_url(data, database)))
    except BrokenPipeError:
        raise
    except UNAVAILABLE as error:
        raise InputError(f"the database failed: {error or type(error).__name__}") from None
