"""Gateways and the broker's state. Each function takes a connection to the default site's database."""

from collections.abc import Sequence
from typing import NamedTuple

from service.db.pool import Db
from service.db.queries import Queries
from service.embedded.broker_log import BrokerClient
from service.features.gateways.schemas import Listeners

SQL = Queries(__name__)
MAX_CLIENTS = 5000


class Gateway(NamedTuple):
    site: str  # empty for the default site
    name: str
    password_hash: str
    topics: list[str]
    created: int


class BrokerState(NamedTuple):
    default_site_id: str | None
    had_gateways: bool
    is_closed: bool


async def in_use(db: Db) -> list[Gateway]:
    return [Gateway(*row) for row in await db.fetch(SQL.in_use)]


async def lock(db: Db) -> None:
    await db.execute(SQL.lock)


async def add(db: Db, site: str, name: str, password_hash: str, topics: list[str]) -> None:
    await db.execute(SQL.add, site, name, password_hash, topics)


async def set_topics(db: Db, site: str, name: str, topics: list[str]) -> None:
    await db.execute(SQL.set_topics, site, name, topics)


async def revoke(db: Db, site: str, name: str) -> None:
    await db.execute(SQL.revoke, site, name)


async def revoke_all(db: Db, site: str) -> None:
    await db.execute(SQL.revoke_all, site)


async def state(db: Db) -> BrokerState:
    return BrokerState(*(await db.fetch(SQL.state))[0])


async def set_closed(db: Db, is_closed: bool) -> bool:
    """Whether that is a change."""
    return bool(await db.fetchval(SQL.set_closed, is_closed))


async def report_listeners(db: Db, listeners: Listeners) -> None:
    await db.execute(SQL.report_listeners, listeners)


async def listeners(db: Db) -> Listeners:
    """As reported in the last 30 seconds."""
    found: Listeners | None = await db.fetchval(SQL.listeners)
    return found or Listeners(own_broker=None, own_ca=None)


async def record_clients(db: Db, clients: Sequence[BrokerClient]) -> None:
    """Each address and login only once."""
    await db.execute(SQL.record_clients, *map(list, zip(*clients, strict=True)))
    await db.execute(SQL.trim_clients, MAX_CLIENTS)


async def clients(db: Db) -> list[BrokerClient]:
    """The latest first."""
    return [BrokerClient(*row) for row in await db.fetch(SQL.clients)]
