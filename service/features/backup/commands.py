"""`wattprint backup` and `wattprint restore`."""

import asyncio
from collections.abc import Coroutine
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from calc.core.errors import InputError
from service.terminal.group import for_all_sites
from service.terminal.options import Data, Database, author, open_database, option

if TYPE_CHECKING:
    from service.features.backup.service import BackupManifest

T = TypeVar("T")


def backup(
    file: Annotated[Path, typer.Argument(help="The zip file to make, or a folder for one named by the time.")] = Path(),
    data: Data = None,
    database: Database = None,
    site: Annotated[str | None, option("site", "Only this site. Default: all, each in a file of its own.")] = None,
) -> None:
    """Save the whole database in one file for each site. The service can be running, or not."""
    from service.features.backup import sites

    if file.is_dir():
        file /= f"wattprint-{datetime.now(UTC):%Y%m%dT%H%M%SZ}{f'.site-{Path(site).name}' if site else ''}.zip"
    failures = []
    with open_database(data, database) as url:
        for id_, path in _run(sites.planned_files(url, file, site)).items():
            try:
                manifest = _run(sites.back_up_site(url, path, id_))
            except InputError as error:
                if not id_:
                    raise
                failures.append(f"the site '{id_}' was not saved: {error}")  # the others still are
            else:
                typer.echo(f"Saved {_contents(manifest)} in {path} ({path.stat().st_size / 1e6:,.1f} MB).")
    if failures:
        raise InputError("\n".join(failures))


def restore(
    file: Annotated[Path, typer.Argument(help="A file made by `wattprint backup`.", show_default=False)],
    data: Data = None,
    database: Database = None,
    site: Annotated[str | None, option("site", "The further site that it becomes. Default: the one it was.")] = None,
) -> None:
    """Put a backup into a new data folder or an empty database, or a further site's backup beside the other sites."""
    from service.features.backup import sites
    from service.features.backup.service import read_manifest

    manifest = read_manifest(file)
    with open_database(data, database, create=True) as url:
        site, left_out = _run(sites.restore_site(url, file, site, author()))
    typer.echo(f"Restored {_contents(manifest)}, as of {manifest.made:%Y-%m-%d %H:%M} UTC.")
    if left_out:
        typer.echo(f"These tables are not Wattprint's, and stay in the file as CSV: {', '.join(map(repr, left_out))}.")
    typer.echo(
        "A backup does not hold the key of stored secrets, such as those for partners and single sign-on. Copy "
        "secret.key from the old data folder, or keep WATTPRINT_SECRET_KEY as it was; or else enter them again."
    )
    if site and site != manifest.site:
        typer.echo(f"It is now the site '{site}'. Before you change its plant, write `id: {site}` under `site` there.")
    elif site:
        typer.echo(f"It is the site '{site}' again. Its people are in the first site's backup.")
    else:
        if manifest.site:
            typer.echo(f"The site '{manifest.site}' is the first site here, and has no people yet.")
        elif (further := manifest.tables.get("sites")) and further.rows:
            typer.echo(f"Now restore the file of each further site too. There are {further.rows}.")
        typer.echo("Start `wattprint up` on it with your plant file, of which the backup has a copy as plant.yaml.")


def _contents(manifest: "BackupManifest") -> str:
    rows = {name: table.rows for name, table in manifest.tables.items()}
    return f"{len(rows)} tables with {rows.get('readings', 0):,} readings and {rows.get('events', 0):,} events"


def _run(job: Coroutine[Any, Any, T]) -> T:
    """Unlike `with_store`, this does not migrate: a backup before an upgrade must hold the database as it was."""
    import asyncpg

    from service.db.pool import UNAVAILABLE

    try:
        return asyncio.run(job)
    except (*UNAVAILABLE, asyncpg.InsufficientPrivilegeError) as error:
        raise InputError(f"the database failed: {error or type(error).__name__}") from None


def register(app: typer.Typer) -> None:
    for command in (backup, restore):
        app.command()(for_all_sites(command))
