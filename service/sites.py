"""The sites of one installation. Each has a database of its own, so no query can mix two."""

import asyncio
import time
from collections import defaultdict
from dataclasses import replace

from calc.core.errors import require_known
from service.db import site_store
from service.db.migrate import migrate
from service.db.pool import DatabaseUnavailableError, open_pool
from service.db.site_store import SiteList
from service.plants.store import PlantCache
from service.store import Store

LIST_MAX_AGE_S = 1
IDLE_CONNECTION_S = 20  # many sites share the server's connections


class MissingSiteError(DatabaseUnavailableError):
    """The site is listed, but its data is not here, as when only the default site has been restored."""

    def __init__(self, id_: str) -> None:
        super().__init__(
            f"the data of the site '{id_}' is not on this database server; restore its backup with "
            f"`wattprint restore FILE --site {id_}`, or give it up with `wattprint sites remove {id_}`"
        )


class Sites:
    """Opens a further site's store when it is first asked for, with a pool like the default site's."""

    def __init__(self, default: Store) -> None:
        self.default = default
        self._list, self._listed_at = SiteList(None, {}), -float("inf")
        self._stores: dict[tuple[str, int], Store] = {}  # a site that was removed and restored is a new one
        self._opening = defaultdict[str, asyncio.Lock](asyncio.Lock)

    async def load(self) -> SiteList:
        async with self.default.connect() as db:
            self._list, self._listed_at = await site_store.load(db), time.monotonic()
        for key in self._stores.keys() - self._list.further.items():
            self._stores.pop(key).pool.terminate()
        return self._list

    async def store(self, id_: str) -> Store:
        """Raises NotFoundError for an unknown site, and DatabaseUnavailableError for one that cannot be opened."""
        listed = self._list
        if id_ not in listed.ids or time.monotonic() > self._listed_at + LIST_MAX_AGE_S:
            listed = await self.load()
        if listed.is_default(id_):
            return self.default
        require_known("site", id_, listed.ids)
        async with self._opening[id_]:
            if (key := (id_, listed.further[id_])) not in self._stores:
                self._stores[key] = await self.open(id_)
            return self._stores[key]

    async def open(self, id_: str, *, create: bool = False) -> Store:
        """A store of the caller's own. Only `create` sets up an empty database, which could be about to be restored."""
        async with self.default.connect() as db:
            name = await site_store.database_name(db, id_)
            if create:
                await site_store.create_database(db, name)
            elif not await site_store.has_database(db, name):
                raise MissingSiteError(id_)
        url = site_store.with_database(self.default.url, name)
        # A removed site's jobs run on for a moment, in which a restore can make an empty database of the same name.
        is_usable = None if create else site_store.is_set_up
        pool = await open_pool(url, self.default.pool.get_max_size(), IDLE_CONNECTION_S, is_usable)
        store = replace(self.default, pool=pool, now=lambda: self.default.now(), plants=PlantCache(), url=url, site=id_)
        try:
            async with store.connect() as db:
                if not (create or await site_store.is_set_up(db)):
                    raise MissingSiteError(id_)
                await migrate(db)
        except BaseException:
            pool.terminate()
            raise
        return store

    def close(self) -> None:
        while self._stores:
            self._stores.popitem()[1].pool.terminate()
