"""The trial restore: a backup file is restored into a scratch database, which is compared and then dropped."""

import hashlib
from pathlib import Path

from calc.core.errors import InputError, first_names
from service.backups import store as backup_store
from service.backups.archive import read_manifest, restore
from service.db import site_store
from service.db.catalogue_store import quoted
from service.db.pool import Db, open_connection


class FaultyBackupError(InputError):
    """It does not restore to what was saved."""


async def scratch_name(db: Db) -> str:
    """Always the same for one installation, so that the next trial drops what a killed one has left."""
    name, _ = await site_store.current(db)
    return f"wattprint_trial_{hashlib.sha256(name.encode()).hexdigest()[:16]}"


async def try_restoring(db: Db, url: str, file: Path) -> None:
    """`db` and `url` are the first site's. The file must have been made with checksums, on this server."""
    if not await backup_store.may_create_databases(db):
        _, user = await site_store.current(db)
        raise InputError(
            "a trial restore needs a scratch database, and this database user may not make one; have an "
            f"administrator run ALTER ROLE {quoted(user)} CREATEDB"
        )
    name = await scratch_name(db)
    try:
        await backup_store.drop_database(db, name)
        await site_store.create_database(db, name)
        async with open_connection(site_store.with_database(url, name)) as scratch:
            await _restore_and_compare(scratch, file)
    finally:
        await backup_store.drop_database(db, name)


async def _restore_and_compare(scratch: Db, file: Path) -> None:
    async with scratch.transaction():
        try:
            manifest, left_out = read_manifest(file), await restore(scratch, file, upgrade=False)
        except InputError as error:
            raise FaultyBackupError(str(error).removesuffix("; nothing was restored")) from None
        differing = [
            name
            for name, table in manifest.tables.items()
            if name not in left_out and await backup_store.checksum(scratch, name, table.columns) != table.checksum
        ]
    if differing:
        raise FaultyBackupError(f"{file.name} does not give back the same rows of {first_names(differing)}")
