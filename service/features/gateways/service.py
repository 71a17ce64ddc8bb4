"""Making, changing and revoking gateways' logins, and closing the broker. `site` is empty for the default site."""

import asyncio
import re
from contextlib import suppress
from datetime import UTC

from calc.core.errors import ConflictError, InputError, require_known
from calc.core.times import iso
from calc.plant.schema import SITE_ID
from ingest.formats.native import ROOT
from ingest.formats.site_topics import SITES
from ingest.mqtt.filters import disjoint_filters, overlap
from service.db import audit_store
from service.embedded.broker_access import BrokerAccess, GatewayLogin, hash_password, new_password
from service.embedded.broker_log import BrokerClient
from service.features.gateways import store, topics
from service.features.gateways.schemas import (
    BrokerConnection,
    BrokerStatus,
    GatewayList,
    GatewayRights,
    GatewayRow,
    GatewayTopics,
    MadeGateway,
    NewGateway,
)
from service.plants.store import NoPlantError
from service.sites import MissingSiteError, Sites
from service.store import Db

_PREFIX = "gw."


def login_of(site: str, name: str) -> str:
    return f"{_PREFIX}{site}.{name}" if site else _PREFIX + name


async def add(sites: Sites, site: str, new: NewGateway, author: str) -> MadeGateway:
    if not re.fullmatch(SITE_ID, new.name):
        raise InputError("a gateway's name has up to 30 letters, digits, - or _, and starts with a letter or a digit")
    allowed, password = await _allowed_topics(sites, site, new), new_password()
    async with sites.default.transaction() as db:
        await _require_own_broker(db)
        if new.name in await _lock_names(db, site):
            raise ConflictError(f"there is a gateway '{new.name}' already; revoke it, or choose another name")
        await _refuse_other_gateways_topics(db, site, allowed)
        await store.add(db, site, new.name, hash_password(password), allowed)
        made = _described(site, new.name, allowed)
        await audit_store.record(db, author, "gateway.created", made["login"], topics=made["topics"])
    return MadeGateway(**made, password=password)


async def change(sites: Sites, site: str, name: str, rights: GatewayRights, author: str) -> GatewayTopics:
    allowed = await _allowed_topics(sites, site, rights)
    async with sites.default.transaction() as db:
        require_known("gateway", name, await _lock_names(db, site))
        await _refuse_other_gateways_topics(db, site, allowed)
        await store.set_topics(db, site, name, allowed)
        changed = _described(site, name, allowed)
        await audit_store.record(db, author, "gateway.changed", changed["login"], topics=changed["topics"])
    return changed


async def revoke(sites: Sites, site: str, name: str, author: str) -> None:
    async with sites.default.transaction() as db:
        require_known("gateway", name, await _lock_names(db, site))
        await store.revoke(db, site, name)
        await audit_store.record(db, author, "gateway.revoked", login_of(site, name))


async def list_gateways(sites: Sites, site: str) -> GatewayList:
    async with sites.default.connect() as db:
        gateways, clients = await store.in_use(db), await store.clients(db)
    latest = {client.user: _connection(client) for client in reversed(clients)}
    return GatewayList(
        rows=[
            GatewayRow(
                **_described(site, each.name, each.topics),
                created=iso(each.created, UTC),
                last_connection=latest.get(login_of(site, each.name)),
            )
            for each in gateways
            if each.site == site
        ]
    )


async def status(sites: Sites, *, all_sites: bool) -> BrokerStatus:
    async with sites.default.connect() as db:
        listeners, state, clients = await store.listeners(db), await store.state(db), await store.clients(db)
    others = [*map(_connection, without_gateway_login(clients))] if all_sites else None
    return BrokerStatus(**listeners, is_closed=state.is_closed, other_clients=others)


def without_gateway_login(clients: list[BrokerClient]) -> list[BrokerClient]:
    """Leaves out a client that has connected since from the same address, with the same id and a gateway's login."""
    moved = {(c.address, c.client_id): c.connected for c in reversed(clients) if c.user.startswith(_PREFIX)}
    return [c for c in clients if c.connected > moved.get((c.address, c.client_id), 0)]


async def set_closed(sites: Sites, is_closed: bool, author: str) -> None:
    async with sites.default.transaction() as db:
        await _require_own_broker(db)
        if await store.set_closed(db, is_closed):
            await audit_store.record(db, author, "broker.closed" if is_closed else "broker.opened", "broker")


async def broker_access(db: Db) -> BrokerAccess:
    gateways = await store.in_use(db)
    default_site_id, had_gateways, is_closed = await store.state(db)
    logins = (
        GatewayLogin(login_of(site, name), password_hash, topics.at_broker(allowed, site, default_site_id))
        for site, name, password_hash, allowed, _ in gateways
    )
    return BrokerAccess(tuple(logins), had_gateways, is_closed)


async def _require_own_broker(db: Db) -> None:
    if not (await store.listeners(db))["own_broker"]:
        raise ConflictError(
            "Wattprint is not running a broker of its own. With an outside broker, logins and their topics are that "
            "broker's job; set them up there"
        )


async def _lock_names(db: Db, site: str) -> list[str]:
    await store.lock(db)
    return [each.name for each in await store.in_use(db) if each.site == site]


async def _allowed_topics(sites: Sites, site: str, rights: GatewayRights) -> list[str]:
    """A device's own topic belongs to no site, so it is refused if another site's plant reads it."""
    listed = await sites.load()
    own = await sites.store(site or listed.default_id)
    plant, ids = (await own.plant_version()).plant, topics.site_ids(site, listed.own_id)
    allowed = await asyncio.to_thread(topics.granted, rights, plant, own.now(), site, ids)
    for id_ in {*listed.ids} - {site or listed.default_id} if _of_devices(allowed) else ():
        with suppress(MissingSiteError, NoPlantError):
            other = (await (await sites.store(id_)).plant_version()).plant
            read = await asyncio.to_thread(topics.source_topics, other, lambda _: True)
            await asyncio.to_thread(_refuse_overlap, site, allowed, read, "plant reads")
    return allowed


async def _refuse_other_gateways_topics(db: Db, site: str, allowed: list[str]) -> None:
    taken = [topic for each in await store.in_use(db) if each.site != site for topic in each.topics]
    await asyncio.to_thread(_refuse_overlap, site, allowed, taken, "gateway has")


def _of_devices(filters: list[str]) -> list[str]:
    return [topic for topic in filters if not topic.startswith(ROOT)]


def _refuse_overlap(site: str, allowed: list[str], taken: list[str], how: str) -> None:
    own, others = _of_devices(allowed), _of_devices(taken)
    apart = len(disjoint_filters(own)) + len(disjoint_filters(others))
    if len(disjoint_filters(own + others)) == apart:  # the usual case, without comparing each pair
        return
    if topic := next((each for each in own if any(overlap(each, other) for other in others)), None):
        raise ConflictError(
            f"'{topic}' covers a topic that another site's {how}; name narrower topics, "
            f"or have the device publish below {SITES}{site or 'default'}/"
        )


def _described(site: str, name: str, allowed: list[str]) -> GatewayTopics:
    return GatewayTopics(name=name, login=login_of(site, name), topics=topics.as_sent(allowed, site))


def _connection(client: BrokerClient) -> BrokerConnection:
    return BrokerConnection(
        address=client.address,
        login=client.user or None,
        client_id=client.client_id,
        uses_tls=client.uses_tls,
        connected=iso(client.connected, UTC),
    )
