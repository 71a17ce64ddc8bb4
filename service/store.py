"""The database: one module for each kind of thing kept, with its queries in `sql/`."""

import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field, replace

from service.auth.encryption import Encryption
from service.backups.settings import BackupSettings
from service.db.migrate import is_outdated, migrate
from service.db.pool import Db, Pool, open_pool
from service.db.url import CONNECT_TIMEOUT_S
from service.plants.store import PlantCache, PlantVersion

__all__ = ["Db", "PlantVersion", "Store", "open_store", "wall_clock"]


def wall_clock() -> int:
    return time.time_ns() // 1000


class _RollbackError(Exception):
    pass


@dataclass
class Store:
    pool: Pool
    now: Callable[[], int] = wall_clock
    plants: PlantCache = field(default_factory=PlantCache)
    encryption: Encryption = field(default_factory=Encryption)
    url: str = field(default="", repr=False)
    site: str = ""  # a further site's id; empty for the default site

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[Db]:
        async with self.pool.acquire(timeout=3 * CONNECT_TIMEOUT_S) as db:
            yield db

    @asynccontextmanager
    async def transaction(self, *, dry_run: bool = False) -> AsyncIterator[Db]:
        """A dry run is rolled back."""
        with suppress(_RollbackError):
            async with self.connect() as db, db.transaction():
                yield db
                if dry_run:
                    raise _RollbackError

    @asynccontextmanager
    async def with_own_pool(self, url: str, size: int) -> AsyncIterator["Store"]:
        """The same store, for a job that must never wait for another's connections."""
        pool = await open_pool(url, size)
        try:
            yield replace(self, pool=pool)
        finally:
            pool.terminate()

    async def plant_version(self) -> PlantVersion:
        """The plant in force. Inside a transaction use `plants.current`, which needs no second connection."""
        async with self.connect() as db:
            return await self.plants.current(db)


@asynccontextmanager
async def open_store(
    url: str, *, size: int = 10, now: Callable[[], int] = wall_clock, backups: BackupSettings | None = None
) -> AsyncIterator[Store]:
    """Sets an empty database up, and upgrades an older one. With `backups`, that is backed up first."""
    store = Store(await open_pool(url, size), now, url=url)
    try:
        async with store.connect() as db:
            if backups and await is_outdated(db):
                from service.backups.upgrade import back_up_and_upgrade  # seldom needed, and slow to import

                await back_up_and_upgrade(url, backups)
            await migrate(db)
        yield store
    finally:
        store.pool.terminate()  # closing gently would wait for a database that has stalled
