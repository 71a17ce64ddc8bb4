"""Restores a complete backup: every site, the data folder's files, and the plant files."""

from contextlib import AsyncExitStack
from pathlib import Path
from typing import NamedTuple

from calc.core.errors import InputError
from service.backups import store as backup_store
from service.backups.archive import read_manifest, restore
from service.backups.complete import copy_private, kept_files
from service.backups.folder import FILES, RECORD, CompleteBackup, choose_backup, site_file
from service.backups.settings import BackupSettings
from service.db import catalogue_store, site_store
from service.db.pool import Db, open_connection
from service.embedded.errors import explain_os_errors
from service.features.plant.file import read_plant
from service.features.plant.side_files import is_plain_name

PLANTS = "plants"  # in the data folder


class RestoredPlant(NamedTuple):
    file: Path
    problem: str | None  # why it cannot be used yet, such as a side file that the backup does not have as a file


def find_backup(named: Path) -> tuple[Path, list[CompleteBackup]]:
    """`named` is a complete backup, a backup folder or a data folder. Also returns the newer backups passed over."""
    if (named / RECORD).exists():
        return named, []
    return choose_backup(BackupSettings.recall(named).folder if (named / "postgres").is_dir() else named)


def check_restorable(path: Path, data: Path) -> CompleteBackup:
    """Refuses what would fail, before a database is set up for it."""
    backup = CompleteBackup.read(path)
    if lacking := backup.lacks(path):
        raise InputError(f"{lacking[0]} is missing; copy the backup's whole folder, or use another backup")
    for site in (None, *backup.further_sites):
        read_manifest(site_file(path, site))
    with explain_os_errors(data):
        own = [name for name in kept_files(path / FILES) if (data / name).exists()]
        in_the_way = [name for name in own if (data / name).read_bytes() != (path / FILES / name).read_bytes()]
        if taken := [*in_the_way, *([Path(PLANTS)] if (data / PLANTS).exists() else [])]:
            raise InputError(
                f"{data / taken[0]} exists, and a restore overwrites nothing; name a new folder with --data"
            )
    return backup


async def restore_complete(url: str, path: Path, backup: CompleteBackup, data: Path) -> list[RestoredPlant]:
    """No site is committed until all are in. Nothing is upgraded, so the version that made the backup can open it."""
    async with AsyncExitStack() as stack:
        first = await stack.enter_async_context(open_connection(url))
        if await site_store.is_set_up(first):
            raise InputError(
                "this database is in use by Wattprint, and a restore overwrites nothing; "
                "name a new folder with --data, or an empty database with --database"
            )
        databases: dict[str | None, Db] = {None: first}
        for id_ in backup.further_sites:
            await site_store.create_database(first, name := await site_store.database_name(first, id_))
            databases[id_] = await stack.enter_async_context(open_connection(site_store.with_database(url, name)))
        for site, db in databases.items():
            await stack.enter_async_context(db.transaction())
            await restore(db, site_file(path, site), upgrade=False)
        with explain_os_errors(data):
            data.mkdir(parents=True, exist_ok=True)
            for file in kept_files(path / FILES):
                copy_private(path / FILES / file, data / file)
            plants = [await _write_plant(db, data / PLANTS / (site or "default")) for site, db in databases.items()]
    return [plant for plant in plants if plant]


async def _write_plant(db: Db, folder: Path) -> RestoredPlant | None:
    if not (text := await backup_store.latest_plant(db)):
        return None
    # The first release kept no side files.
    side_files = await backup_store.side_files(db) if "side_files" in await catalogue_store.tables(db) else {}
    contents = {name: content for name, content in side_files.items() if is_plain_name(name.removeprefix("./"))}
    for name, content in (contents | {"plant.yaml": text.encode()}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    try:
        read_plant(file := folder / "plant.yaml")
    except InputError as error:
        return RestoredPlant(file, str(error))
    return RestoredPlant(file, None)
