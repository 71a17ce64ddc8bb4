"""Rejected messages, stored with their reason."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ingest.batch import Reject
from service.db.pool import Db
from service.db.queries import Queries

SQL = Queries(__name__, "reject_queries.sql")
MAX_REJECTS = 10_000
MAX_STORED_PAYLOAD_BYTES = 32_768


class StoredReject(NamedTuple):
    id: int
    received: int
    topic: str
    payload: bytes
    whole: bool
    reason: str
    detail: str
    retained: bool


async def add(db: Db, rejects: Sequence[Reject]) -> None:
    if not rejects:
        return
    rows = [
        (
            at,
            _text(topic),
            payload[:MAX_STORED_PAYLOAD_BYTES],
            len(payload) <= MAX_STORED_PAYLOAD_BYTES,
            reason,
            _text(why),
            retained,
        )
        for at, topic, payload, reason, why, retained in rejects[-MAX_REJECTS:]
    ]
    counts = sorted(Counter(reject.reason for reject in rejects).items())
    await db.execute(SQL.add, *zip(*rows, strict=True), *zip(*counts, strict=True), MAX_REJECTS)


def _text(text: str) -> str:
    """Text that PostgreSQL accepts. A reject that it refused could not be listed anywhere."""
    return text[:1000].replace("\0", "\ufffd").encode(errors="replace").decode()


async def latest(
    db: Db, limit: int, reason: str | None = None, before: int | None = None, topics: Sequence[str] | None = None
) -> list[StoredReject]:
    """The newest first. `before` is an id."""
    return [StoredReject(*row) for row in await db.fetch(SQL.latest, reason, before, limit, topics)]


async def counts(db: Db) -> dict[str, int]:
    return dict(map(tuple, await db.fetch(SQL.counts)))


async def kept(db: Db) -> dict[str, int]:
    return dict(map(tuple, await db.fetch(SQL.kept)))


async def topics(db: Db) -> list[str]:
    return [topic for (topic,) in await db.fetch(SQL.topics)]


async def delete(db: Db, ids: Sequence[int]) -> None:
    await db.execute(SQL.delete, ids)


async def update_reasons(db: Db, by_id: Mapping[int, Reject]) -> None:
    reasons, details = [reject.reason for reject in by_id.values()], [_text(reject.detail) for reject in by_id.values()]
    await db.execute(SQL.update_reasons, list(by_id), reasons, details)
