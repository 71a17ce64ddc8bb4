"""Copies whole tables out of the database and into it."""

from collections.abc import AsyncIterator, Iterable, Mapping
from typing import IO

import asyncpg

from service.db.catalogue_store import quoted
from service.db.pool import Db, Lock
from service.db.queries import Queries

SQL = Queries(__name__)
_BLOCK_BYTES = 1 << 20


async def use_exact_text(db: Db) -> None:
    await db.execute(SQL.use_exact_text)


async def prevent_dropping(db: Db, tables: Iterable[str]) -> None:
    """Call it before the snapshot is taken, from which compressing or dropping a chunk would remove rows."""
    await db.execute(f"LOCK TABLE {', '.join(map(quoted, tables))} IN ACCESS SHARE MODE")


async def export_table(db: Db, name: str, columns: list[str], file: IO[bytes]) -> int:
    """Write the table as CSV, and return its number of rows."""

    async def write(block: bytes) -> None:
        file.write(block)

    # As a query, since COPY of a hypertable itself gives no rows.
    query = f"SELECT {', '.join(map(quoted, columns))} FROM {quoted(name)}"
    return int((await db.copy_from_query(query, output=write, format="csv", header=True)).split()[1])


async def import_table(db: Db, name: str, columns: list[str], file: IO[bytes]) -> int:
    """Replace the table's rows with those of a CSV file, and return their number."""

    async def blocks() -> AsyncIterator[bytes]:
        while block := file.read(_BLOCK_BYTES):
            yield block

    if await db.fetchval(f"SELECT EXISTS (SELECT FROM {quoted(name)})"):  # a migration has put its defaults there
        await db.execute(f"DELETE FROM {quoted(name)}")
    return int((await db.copy_to_table(name, source=blocks(), columns=columns, format="csv", header=True)).split()[1])


async def checksum(db: Db, name: str, columns: list[str]) -> str:
    """The number of rows and the sum of their hashes, which does not depend on their order. Needs `use_exact_text`."""
    hashed = f"hashtextextended(ROW({', '.join(map(quoted, columns))})::text, 0)"
    return str(await db.fetchval(f"SELECT count(*) || ':' || coalesce(sum({hashed}), 0) FROM {quoted(name)}"))


async def analyze(db: Db, tables: Iterable[str]) -> None:
    await db.execute(f"ANALYZE {', '.join(map(quoted, tables))}")


async def applied_migrations(db: Db) -> list[int]:
    return [number for (number,) in await db.fetch(SQL.applied_migrations)]


async def latest_plant(db: Db) -> str | None:
    text: str | None = await db.fetchval(SQL.latest_plant)
    return text


async def side_files(db: Db) -> dict[str, bytes]:
    """Those that the latest plant names."""
    return dict(map(tuple, await db.fetch(SQL.side_files)))


async def installation(db: Db) -> str:
    return str(await db.fetchval(SQL.installation))


async def database_bytes(db: Db, name: str) -> int:
    return int(await db.fetchval(SQL.database_bytes, name))


async def drop_database(db: Db, name: str) -> None:
    try:
        await db.execute(f"DROP DATABASE IF EXISTS {quoted(name)} WITH (FORCE)")
    except asyncpg.InsufficientPrivilegeError:
        # Only a superuser may end autovacuum or TimescaleDB's scheduler. Without FORCE, they get 5 s to stop.
        await db.execute(f"DROP DATABASE IF EXISTS {quoted(name)}")


async def may_create_databases(db: Db) -> bool:
    return bool(await db.fetchval(SQL.may_create_databases))


async def wait_for_other_backups(db: Db) -> None:
    """No other backup or upgrade starts until this connection ends."""
    await db.execute(SQL.lock, Lock.BACKUP)


async def sequences(db: Db) -> dict[str, int]:
    return dict(map(tuple, await db.fetch(SQL.sequences)))


async def set_sequences(db: Db, values: Mapping[str, int]) -> None:
    await db.execute(SQL.set_sequences, list(values), list(values.values()))
