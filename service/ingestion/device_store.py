"""What is stored about devices besides their readings: decoder memory, unclaimed topics and clock offsets."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import orjson

from calc.metering.health import CLOCK_TOLERANCE
from ingest.formats.native import ROOT
from ingest.mqtt import Message
from service.db.pool import Db
from service.db.queries import Queries

SQL = Queries(__name__, "device_queries.sql")
MAX_UNCLAIMED = 2000  # topics; those that have been silent longest are deleted first
MAX_SAMPLE_BYTES = 32_768
MAX_TOPIC_BYTES = 1000
MAX_WAITING = 20_000  # messages, of all unclaimed topics together
MAX_WAITING_BYTES = 8192


class UnclaimedRow(NamedTuple):
    topic: str
    messages: int
    first_seen: int
    last_seen: int
    payload: bytes


async def load_memory(db: Db) -> dict[str, Any]:
    return dict(map(tuple, await db.fetch(SQL.load_memory)))


async def save_memory(db: Db, entries: Mapping[str, Any]) -> None:
    """None deletes an entry."""
    keys = sorted(entries)
    values = [None if entries[key] is None else orjson.dumps(entries[key]).decode() for key in keys]
    await db.execute(SQL.save_memory, keys, values)


async def record_unclaimed(db: Db, messages: Sequence[Message], *, are_delayed: bool = False) -> None:
    """The messages wait for a source to claim them. Delayed ones count as retained, since their age is unknown."""
    found: dict[str, UnclaimedRow] = {}
    for topic, payload, _, received in messages:
        if len(topic.encode()) <= MAX_TOPIC_BYTES and "\0" not in topic:
            count, first = found[topic][1:3] if topic in found else (0, received)
            found[topic] = UnclaimedRow(topic, count + 1, first, received, payload[:MAX_SAMPLE_BYTES])
    if found and await db.fetchval(SQL.record_unclaimed, *zip(*sorted(found.values()), strict=True)):
        await db.execute(SQL.trim_unclaimed, MAX_UNCLAIMED)
    rows = [
        (topic, payload, retained or are_delayed, received)
        for topic, payload, retained, received in messages[-MAX_WAITING:]
        if topic in found and len(payload) <= MAX_WAITING_BYTES and not topic.startswith(ROOT)
    ]
    if rows:
        await db.execute(SQL.add_waiting, *zip(*rows, strict=True), MAX_WAITING)


async def waiting_topics(db: Db) -> list[str]:
    return [topic for (topic,) in await db.fetch(SQL.waiting_topics)]


async def waiting(db: Db, topics: Sequence[str]) -> dict[int, Message]:
    """By id, in the order in which they came."""
    return {number: Message(*message) for number, *message in await db.fetch(SQL.waiting, topics)}


async def remove_waiting(db: Db, ids: Sequence[int]) -> None:
    await db.execute(SQL.remove_waiting, ids)


async def unclaimed(db: Db) -> list[UnclaimedRow]:
    """The topic that has been silent longest comes first."""
    return [UnclaimedRow(*row) for row in await db.fetch(SQL.unclaimed)]


async def record_clock_offsets(db: Db, lags: Mapping[str, int], now: int) -> None:
    """`lags` has, for each meter that sent lately, the shortest time in µs from a reading's time to its receipt."""
    offset_meters = sorted(name for name, lag in lags.items() if abs(lag) > CLOCK_TOLERANCE)
    await db.execute(
        SQL.record_clock_offsets,
        list(lags.keys() - offset_meters),
        offset_meters,
        [lags[name] for name in offset_meters],
        now,
    )
