"""The list of sites, which the default site's database holds, and the further sites' databases."""

import re
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import quote

import asyncpg

from calc.core.errors import ConflictError, InputError
from calc.plant.schema import DEFAULT_SITE_ID
from service.db.catalogue_store import quoted
from service.db.pool import Db
from service.db.queries import Queries

SQL = Queries(__name__, "site_queries.sql")
MAX_NAME_BYTES = 63  # PostgreSQL would cut a longer one short, and two sites could get one database


class SiteList(NamedTuple):
    own_id: str | None  # of the site whose database was asked
    further: dict[str, int]  # when each was added, in that order

    @property
    def default_id(self) -> str:
        return self.own_id or DEFAULT_SITE_ID

    @property
    def ids(self) -> list[str]:
        return [self.default_id, *self.further]

    def is_default(self, id_: str) -> bool:
        return id_ in (self.own_id, DEFAULT_SITE_ID)


async def load(db: Db) -> SiteList:
    own, *further = await db.fetch(SQL.list)
    return SiteList(own[0], dict(map(tuple, further)))


async def load_any_version(db: Db) -> SiteList | None:
    """None for an empty database, and for one from before there were sites."""
    return await load(db) if await db.fetchval(SQL.has_sites) else None


async def claim_id(db: Db, id_: str) -> None:
    """Refuses another site's plant, which would be applied to this site's data."""
    sites = await load(db)
    if id_ in sites.further:
        raise ConflictError(
            f"this is the plant of the site '{id_}', and not of the first site. Give a command --site {id_}; "
            "in `wattprint up`, name the first site's file first"
        )
    if sites.own_id not in (None, id_):
        raise ConflictError(
            f"this plant has the id '{id_}', but the site has '{sites.own_id}', and a site keeps its id. If it is this "
            f"site's plant, write `id: {sites.own_id}` under `site`"
        )
    if not sites.own_id:
        await set_own_id(db, id_)


async def set_own_id(db: Db, id_: str) -> None:
    await db.execute(SQL.set_own_id, id_)


async def add(db: Db, id_: str) -> None:
    await db.execute(SQL.add, id_)


async def remove(db: Db, id_: str) -> None:
    await db.execute(SQL.remove, id_)


async def remove_roles(db: Db, id_: str) -> None:
    await db.execute(SQL.remove_roles, id_)


async def new_identity(db: Db) -> None:
    """For a copy of a site, which must not take over the original's sessions at the broker."""
    await db.execute(SQL.new_identity)


async def is_set_up(db: Db) -> bool:
    return bool(await db.fetchval(SQL.is_set_up))


async def current(db: Db) -> tuple[str, str]:
    """The names of the database and of its user."""
    name, user = (await db.fetch(SQL.current))[0]
    return name, user


async def database_name(db: Db, id_: str) -> str:
    name = f"{(await current(db))[0]}_site_{id_}"
    if (excess := len(name.encode()) - MAX_NAME_BYTES) > 0:
        raise InputError(f"the database's name {name} would be too long; shorten the site's id by {excess} characters")
    return name


def with_database(url: str, name: str) -> str:
    """The URL of another database on the same server."""
    address, mark, query = url.partition("?")
    server = re.sub(r"(://[^/]*)/.*", r"\1", address)
    return f"{server}/{quote(name, safe='')}{mark}{query}"


async def has_database(db: Db, name: str) -> bool:
    return bool(await db.fetchval(SQL.has_database, name))


async def create_database(db: Db, name: str) -> None:
    """Unless it is there, since an administrator may have made it."""
    if await has_database(db, name):
        return
    try:
        with suppress(asyncpg.DuplicateDatabaseError, asyncpg.UniqueViolationError):
            await db.execute(f"CREATE DATABASE {quoted(name)} TEMPLATE template0 ENCODING 'UTF8'")
    except asyncpg.InsufficientPrivilegeError:
        _, user = await current(db)
        raise InputError(
            "each site needs a database, and this database user may not make one; have an administrator run "
            f"CREATE DATABASE {quoted(name)} OWNER {quoted(user)}, and then add the site again"
        ) from None


async def rename_database(db: Db, name: str, to: str) -> None:
    """Ends the connections to it first."""
    await db.execute(f"ALTER DATABASE {quoted(name)} ALLOW_CONNECTIONS false")
    try:
        await db.execute(SQL.end_connections, name)
        await db.execute(f"ALTER DATABASE {quoted(name)} RENAME TO {quoted(to)}")
        name = to
    finally:
        await db.execute(f"ALTER DATABASE {quoted(name)} ALLOW_CONNECTIONS true")
