"""`wattprint backup` and `wattprint restore`."""

import asyncio
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from calc.core.errors import InputError
from service.terminal.options import Data, Database, open_database

if TYPE_CHECKING:
    from service.features.backup.service import BackupManifest
    from service.store import Db

T = TypeVar("T")


def backup(
    file: Annotated[Path, typer.Argument(help="The zip file to make, or a folder for one named by the time.")] = Path(),
    data: Data = None,
    database: Database = None,
) -> None:
    """Save the whole database in one file. The service can be running, or not."""
    from service.features.backup.service import back_up

    if file.is_dir():
        file /= f"wattprint-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.zip"
    with open_database(data, database) as url:
        manifest = _with_connection(url, lambda db: back_up(db, file))
    typer.echo(f"Saved {_contents(manifest)} in {file} ({file.stat().st_size / 1e6:,.1f} MB).")


def restore(
    file: Annotated[Path, typer.Argument(help="A file made by `wattprint backup`.", show_default=False)],
    data: Data = None,
    database: Database = None,
) -> None:
    """Put a backup into a new data folder or an empty database."""
    from service.features.backup import service as backups

    manifest = backups.read_manifest(file)
    with open_database(data, database, create=True) as url:
        left_out = _with_connection(url, lambda db: backups.restore(db, file))
    typer.echo(f"Restored {_contents(manifest)}, as of {manifest.made:%Y-%m-%d %H:%M} UTC.")
    if left_out:
        typer.echo(f"These tables are not Wattprint's, and stay in the file as CSV: {', '.join(map(repr, left_out))}.")
    typer.echo(
        "A backup does not hold the key of stored secrets, such as those for partners and single sign-on. Copy "
        "secret.key from the old data folder, or keep WATTPRINT_SECRET_KEY as it was; or else enter them again."
    )
    typer.echo("Start `wattprint up` on it with your plant file, of which the backup has a copy as plant.yaml.")


def _contents(manifest: "BackupManifest") -> str:
    rows = {name: table.rows for name, table in manifest.tables.items()}
    return f"{len(rows)} tables with {rows.get('readings', 0):,} readings and {rows.get('events', 0):,} events"


def _with_connection(url: str, job: "Callable[[Db], Awaitable[T]]") -> T:
    """Unlike `with_store`, this does not migrate: a backup before an upgrade must hold the database as it was."""
    import asyncpg

    from service.db.pool import UNAVAILABLE, open_connection

    async def run() -> T:
        async with open_connection(url) as db:
            return await job(db)

    try:
        return asyncio.run(run())
    except (*UNAVAILABLE, asyncpg.InsufficientPrivilegeError) as error:
        raise InputError(f"the database failed: {error or type(error).__name__}") from None


def register(app: typer.Typer) -> None:
    for command in (backup, restore):
        app.command()(command)
