"""`wattprint backup` and `wattprint restore`."""

import asyncio
import shlex
from collections.abc import Coroutine
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from calc.core.errors import InputError
from service.terminal.group import for_all_sites
from service.terminal.options import (
    BackupFolder,
    Data,
    Database,
    author,
    backup_settings,
    default_data,
    open_database,
    option,
)

if TYPE_CHECKING:
    from service.backups.archive import BackupManifest
    from service.backups.folder import CompleteBackup

T = TypeVar("T")


def backup(
    file: Annotated[Path, typer.Argument(help="The zip file to make, or a folder for one named by the time.")] = Path(),
    data: Data = None,
    database: Database = None,
    site: Annotated[str | None, option("site", "Only this site. Default: all, each in a file of its own.")] = None,
    complete: Annotated[
        bool, option("complete", "Make and verify one like the nightly ones, in the backup folder.")
    ] = False,
    backup_folder: BackupFolder = None,
) -> None:
    """Save the whole database in one file for each site. The service can be running, or not."""
    from service.features.backup import sites

    if complete:
        if site or file != Path():
            raise InputError(
                "--complete saves all sites, so it takes no --site and no file; --backup-folder says where"
            )
        return _back_up_completely(backup_folder, data, database)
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
    return None


def _back_up_completely(folder: Path | None, data: Path | None, database: str | None) -> None:
    from service.backups.complete import make_backup
    from service.backups.space import describe_bytes
    from service.db.pool import open_connection

    async def make(url: str) -> "CompleteBackup":
        async with open_connection(url) as db:
            return await make_backup(db, url, settings, "manual")

    settings = backup_settings(data, folder)
    with open_database(data, database) as url:
        made = _run(make(url))
    typer.echo(f"Saved {_sites(made)} in {settings.folder / made.name} ({describe_bytes(made.bytes)}).")
    typer.echo("\n".join([f"It is {made.state}{f': {made.problem}' if made.problem else ''}.", *made.elsewhere]))
    raise typer.Exit(0 if made.state == "verified" else 1)


def restore(
    file: Annotated[
        Path,
        typer.Argument(
            help="A backup folder for its latest backup, one backup in it, or a zip file.", show_default=False
        ),
    ],
    data: Data = None,
    database: Database = None,
    site: Annotated[str | None, option("site", "The further site that it becomes. Default: the one it was.")] = None,
) -> None:
    """Put a backup into a new data folder or an empty database, or a further site's backup beside the other sites."""
    from service.backups.archive import read_manifest
    from service.features.backup import sites

    if file.is_dir():
        path = _choose(file)
        if not site:
            return _restore_completely(path, data, database)
        file = _file_of_site(path, site)
    manifest = read_manifest(file)
    with open_database(data, database, create=True) as url:
        site, left_out = _run(sites.restore_site(url, file, site, author()))
    typer.echo(f"Restored {_contents(manifest)}, as of {manifest.made:%Y-%m-%d %H:%M} UTC.")
    if left_out:
        typer.echo(f"These tables are not Wattprint's, and stay in the file as CSV: {', '.join(map(repr, left_out))}.")
    typer.echo(
        "If this is not the data folder that it came from, its stored secrets, such as those of channels and single "
        "sign-on, need their key. Add the text of the earlier secret.key to this folder's as a further line, or keep "
        "WATTPRINT_SECRET_KEY as it was; or else enter them again."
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
    return None


def _choose(folder: Path) -> Path:
    from service.features.backup.restoring import find_backup

    path, passed_over = find_backup(folder)
    for each in passed_over:
        typer.echo(f"The newer {each.name} is passed over, since it is {each.state}: {each.problem}.")
    return path


def _file_of_site(path: Path, site: str) -> Path:
    from service.backups.folder import CompleteBackup, site_file

    if site not in (further := CompleteBackup.read(path).further_sites):
        others = f"name one of {', '.join(further)}, or " if further else ""
        raise InputError(f"{path} holds no further site '{site}'; {others}leave out --site to restore all of it")
    return site_file(path, site)


def _restore_completely(path: Path, data: Path | None, database: str | None) -> None:
    from service.features.backup.restoring import check_restorable, restore_complete

    folder = data or default_data()
    made = check_restorable(path, folder)
    with open_database(data, database, create=True) as url:
        plants = _run(restore_complete(url, path, made, folder))
    lines = [
        f"Restored {_sites(made)} from {path}, as of {made.made:%Y-%m-%d %H:%M} UTC.",
        *([f"That backup is {made.state}: {made.problem}."] if made.problem else []),
        *made.elsewhere,
    ]
    if problems := [each.problem for each in plants if each.problem]:
        lines += ["The plant in the database is whole. To work from its file again, first put this right:", *problems]
    if made.kind == "before-upgrade":
        lines.append("It is as it was before the upgrade. To go back, start the earlier version as you did before.")
        lines.append("Only to upgrade it again, start this version:")
    else:
        lines.append("Stop the old service if it still runs. Add the flags that it had, such as --host and --tls, to:")
    files = [] if problems else [str(each.file) for each in plants]
    command = shlex.join(["wattprint", "up", *files, "--data", str(folder)]) + (" --database URL" if database else "")
    typer.echo("\n".join([*lines, f"  {command}"]))


def _sites(made: "CompleteBackup") -> str:
    return f"all {len(made.further_sites) + 1} sites" if made.further_sites else "the site"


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
