"""A backup file is a zip with a CSV file for each table of one site. Any later PostgreSQL or Wattprint can read it."""

import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Literal

import asyncpg
from pydantic import BaseModel, Field, ValidationError

from calc.core.errors import InputError
from service.backups import store as backup_store
from service.db import catalogue_store, migrate
from service.db.pool import Db, Lock, lock

MANIFEST = "manifest.json"
_MAX_MANIFEST_BYTES = 1 << 20


class BackupTable(BaseModel):
    columns: list[str]
    rows: int
    checksum: str | None = None  # of the rows as the server saw them, for a trial restore to be held against


class BackupManifest(BaseModel):
    format: Literal["wattprint-backup-1"] = "wattprint-backup-1"
    wattprint: str
    made: datetime
    migrations: list[int] = Field(min_length=1)
    tables: dict[str, BackupTable]
    sequences: dict[str, int]
    site: str | None = None  # for a further site's backup, its id


async def back_up(db: Db, path: Path, site: str | None = None, *, checksums: bool = False) -> BackupManifest:
    """Write the database as it is at one instant, while the service runs. The file appears whole or not at all."""
    if path.exists():
        raise InputError(f"{path} exists, and a backup replaces nothing; choose another name")
    tables = await catalogue_store.tables(db)
    if "migrations" not in tables:
        raise InputError("this database has never been used by Wattprint; check --data or --database")
    try:
        # Only its owner can read a temporary file, which is right for the partners' credentials in it.
        with tempfile.NamedTemporaryFile(dir=path.parent, prefix=f"{path.name}.", suffix=".part", delete=False) as file:
            try:
                with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
                    manifest = await _write(db, archive, tables, site, checksums)
                file.flush()
                os.fsync(file.fileno())
                Path(file.name).replace(path)
            finally:
                Path(file.name).unlink(missing_ok=True)
    except ConnectionError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another folder") from None
    return manifest


async def _write(
    db: Db, archive: zipfile.ZipFile, tables: dict[str, list[str]], site: str | None, checksums: bool
) -> BackupManifest:
    async with db.transaction(isolation="repeatable_read", readonly=True):
        await backup_store.use_exact_text(db)
        await backup_store.prevent_dropping(db, tables)
        manifest = BackupManifest(
            wattprint=metadata.version("wattprint"),
            made=datetime.now(UTC).replace(microsecond=0),
            migrations=await backup_store.applied_migrations(db),
            tables={name: await _write_table(db, archive, name, columns) for name, columns in tables.items()},
            sequences=await backup_store.sequences(db),
            site=site,
        )
        for name, table in manifest.tables.items() if checksums else ():
            table.checksum = await backup_store.checksum(db, name, table.columns)
        if plant := await backup_store.latest_plant(db):
            archive.writestr("plant.yaml", plant)
    archive.writestr(MANIFEST, manifest.model_dump_json(indent=2, exclude_none=True))
    return manifest


async def _write_table(db: Db, archive: zipfile.ZipFile, name: str, columns: list[str]) -> BackupTable:
    with archive.open(_member(name), "w", force_zip64=True) as file:
        return BackupTable(columns=columns, rows=await backup_store.export_table(db, name, columns, file))


def read_manifest(path: Path) -> BackupManifest:
    with _opened(path) as archive, archive.open(MANIFEST) as file:
        manifest = BackupManifest.model_validate_json(file.read(_MAX_MANIFEST_BYTES))
    if set(manifest.migrations) - set(migrate.migrations()):
        raise InputError(
            f"{path} was made by a newer Wattprint ({manifest.wattprint}); restore it with that or a later one"
        )
    return manifest


async def restore(db: Db, path: Path, *, upgrade: bool = True) -> list[str]:
    """Fill an empty database, wholly or not at all. Return the tables left out because they are not Wattprint's.

    Without `upgrade`, it is left as the version that made the backup had it, and that version can open it.
    """
    manifest = read_manifest(path)
    async with db.transaction():
        await backup_store.use_exact_text(db)
        await lock(db, Lock.SCHEMA)
        existing = await catalogue_store.tables(db)
        if "migrations" in existing:
            raise InputError(
                "this database is in use by Wattprint, and a restore overwrites nothing; "
                "name a new folder with --data, or an empty database with --database"
            )
        await migrate.migrate(db, only=manifest.migrations)  # the schema as it was
        own_tables = [name for name in await catalogue_store.tables(db) if name not in existing]
        with _opened(path) as archive:
            for name in own_tables:
                await _read_table(db, archive, name, manifest.tables[name])
        await backup_store.set_sequences(db, manifest.sequences)
        if upgrade:
            await migrate.migrate(db)
        await backup_store.analyze(db, await catalogue_store.tables(db))
    return [name for name in manifest.tables if name not in own_tables]


async def _read_table(db: Db, archive: zipfile.ZipFile, name: str, table: BackupTable) -> None:
    with archive.open(_member(name)) as file:
        if await backup_store.import_table(db, name, table.columns, file) != table.rows:
            raise zipfile.BadZipFile(f"{_member(name)} should have {table.rows:,} rows")


def _member(table: str) -> str:
    return f"tables/{table.replace('/', '_')}.csv"


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            yield archive
    except (
        *(zipfile.BadZipFile, zlib.error, EOFError, KeyError, NotImplementedError, ValidationError),
        *(asyncpg.DataError, asyncpg.IntegrityConstraintViolationError, asyncpg.UndefinedColumnError),
    ) as error:
        cause = f"its {MANIFEST} is not valid" if isinstance(error, ValidationError) else str(error).splitlines()[0]
        raise InputError(f"{path} is damaged, or is not a Wattprint backup ({cause}); nothing was restored") from None
