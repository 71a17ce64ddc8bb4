"""PACT partners: their credentials, their tokens, and the events to and from them."""

import secrets
import uuid
from typing import Any, NamedTuple

from calc.accounting.pact.documents import Document
from calc.core.times import DAY, HOUR
from service.auth.store import hash_secret
from service.db.pool import Db
from service.db.queries import Queries

SQL = Queries(__name__)
TOKEN_LIFETIME = HOUR


class OutgoingEvent(NamedTuple):
    number: int
    partner: str
    id: str
    kind: str
    data: Document
    created: int
    attempts: int
    callback: dict[str, str] | None


async def listed(db: Db) -> dict[str, dict[str, str] | None]:
    """Each partner's callback."""
    return dict(map(tuple, await db.fetch(SQL.partners)))


async def put(db: Db, name: str, callback: dict[str, str] | None, *, new_secret: bool) -> str | None:
    """Gives the secret if one was made, as it always is for a new partner. It cannot be had again."""
    secret = secrets.token_hex(32)
    if await db.fetchval(SQL.add_partner, name, hash_secret(secret), callback):
        return secret
    await db.execute(SQL.change_partner, name, hash_secret(secret) if new_secret else None, callback)
    if new_secret:
        await db.execute(SQL.remove_tokens, name)
    return secret if new_secret else None


async def replace_callback(db: Db, name: str, old: dict[str, str], new: dict[str, str]) -> None:
    """Does nothing if it has been changed meanwhile."""
    await db.execute(SQL.replace_callback, name, old, new)


async def remove(db: Db, name: str) -> bool:
    return bool(await db.fetchval(SQL.remove_partner, name))


async def new_token(db: Db, name: str, secret: str, now: int) -> str | None:
    token = secrets.token_hex(32)
    made = await db.fetchval(
        SQL.add_token, name, hash_secret(secret), hash_secret(token), now + TOKEN_LIFETIME, now - DAY
    )
    return token if made else None


async def find_token(db: Db, token: str) -> tuple[str, int] | None:
    """The partner that has this token, and when it expires."""
    row = await db.fetchrow(SQL.token, hash_secret(token))
    return (row[0], row[1]) if row else None


async def receive(db: Db, partner: str, id_: str, kind: str, data: Document, now: int) -> bool:
    """False if it has come before."""
    return bool(await db.fetchval(SQL.add_event, partner, False, id_, kind, data, now))


async def send(db: Db, partner: str, kind: str, data: Document, now: int) -> None:
    """Queues an event, if the partner has a callback."""
    await db.execute(SQL.add_event, partner, True, str(uuid.uuid4()), kind, data, now)


async def claim(db: Db, now: int, until: int) -> OutgoingEvent | None:
    row = await db.fetchrow(SQL.claim_event, now, until)
    return OutgoingEvent(*row) if row else None


async def record_attempt(db: Db, event: OutgoingEvent, next_try: int | None, problem: str | None) -> None:
    await db.execute(SQL.record_attempt, event.number, next_try, problem)


async def events(db: Db, before: int | None, limit: int) -> list[dict[str, Any]]:
    """Newest first."""
    return [dict(row) for row in await db.fetch(SQL.events, before, limit)]
