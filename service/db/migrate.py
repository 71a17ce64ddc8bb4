"""Numbered migrations, and hypertables where the server has TimescaleDB."""

import logging
from collections.abc import Collection
from importlib import resources

import asyncpg

from calc.core.errors import InputError
from service.db.pool import Db, Lock, lock
from service.db.queries import Queries

SQL = Queries(__name__, "migrate_queries.sql")
log = logging.getLogger("wattprint.store")


def migrations() -> dict[int, tuple[str, str]]:
    """The name and text of each migration, in order."""
    files = sorted((resources.files(__package__) / "migrations").iterdir(), key=lambda file: file.name)
    return {int(f.name[:3]): (f.name, f.read_text(encoding="utf-8")) for f in files if f.name.endswith(".sql")}


async def applied(db: Db) -> set[int]:
    return {row[0] for row in await db.fetch(SQL.applied)} if await db.fetchval(SQL.has_migrations) else set()


async def is_outdated(db: Db) -> bool:
    """Whether an earlier version has set the database up, and `migrate` would change it."""
    return set() < await applied(db) < set(migrations())


async def migrate(db: Db, only: Collection[int] | None = None) -> None:
    """Brings the database up to date in one transaction. Any number of processes may try at once."""
    known = migrations()
    async with db.transaction():
        await lock(db, Lock.SCHEMA)
        done = await applied(db)
        if newer := done - set(known):
            raise InputError(
                f"the database was upgraded by a newer Wattprint (its schema is {max(newer)}, and this one knows "
                f"{max(known)}); install that version or a later one, or restore the backup that it made "
                "before the upgrade. Nothing was changed"
            )
        for number in sorted(set(known if only is None else only) - done):
            name, text = known[number]
            try:
                await db.execute(SQL.create_migrations + text)
            except (
                asyncpg.InsufficientPrivilegeError,
                asyncpg.DuplicateTableError,
                asyncpg.DuplicateSchemaError,
            ) as error:
                raise InputError(f"cannot set up the database: {error}; give Wattprint an empty one to own") from None
            await db.execute(SQL.record, number, name)
        if await db.fetchval(SQL.timescale_loaded):
            await _make_hypertables(db)


async def _make_hypertables(db: Db) -> None:
    try:
        async with db.transaction():
            await db.execute(SQL.make_hypertables)
    except asyncpg.InsufficientPrivilegeError as error:
        log.warning("Readings stay uncompressed: %s. Have an administrator run CREATE EXTENSION timescaledb", error)


async def timescale_version(db: Db) -> str | None:
    version: str | None = await db.fetchval(SQL.timescale_version)
    return version
