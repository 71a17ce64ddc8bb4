"""The sessions of people who have signed in, and the sign-ins that failed. Only a session's hash is stored."""

import secrets
from typing import NamedTuple

from service.auth.limits import WINDOW, TooManyFailuresError
from service.auth.store import hash_secret
from service.db.pool import Db, Lock, lock
from service.db.queries import Queries

SQL = Queries(__name__, "session_queries.sql")
# Failures within WINDOW. One address cannot use up an account's tries, nor one person those of a shared address.
MAX_FOR_LOGIN_AT_ADDRESS, MAX_FOR_LOGIN, MAX_AT_ADDRESS = 5, 25, 50


class Client(NamedTuple):
    address: str
    browser: str


class Session(NamedTuple):
    id: int
    person: int
    created: int
    expires: int
    address: str
    browser: str


async def start(db: Db, person: int, client: Client, now: int, lifetime: int) -> str:
    """Gives the secret for the cookie."""
    token = secrets.token_hex(32)
    await db.execute(SQL.start, hash_secret(token), person, now, now + lifetime, *client)
    return token


async def find(db: Db, token: str, now: int) -> Session | None:
    row = await db.fetchrow(SQL.find, hash_secret(token), now)
    return Session(*row) if row else None


async def of_person(db: Db, person: int, now: int) -> list[Session]:
    return [Session(*row) for row in await db.fetch(SQL.of_person, person, now)]


async def end(db: Db, person: int, session: int) -> bool:
    return bool(await db.fetchval(SQL.end, person, session))


async def end_all(db: Db, person: int, *, but: int | None = None) -> None:
    await db.execute(SQL.end_all, person, but)


async def count_try(db: Db, login: str, address: str, now: int) -> None:
    """Counts a try as failed before it is checked, so that many at once get no further than many in turn."""
    async with db.transaction():
        await lock(db, Lock.SIGN_INS)
        await db.execute(SQL.forget_old_failures, now - WINDOW)
        failures = await db.fetch(SQL.failures, hash_secret(login), address)
        counted = (
            (
                MAX_FOR_LOGIN_AT_ADDRESS,
                [ts for ts, same_login, same_address in failures if same_login and same_address],
            ),
            (MAX_FOR_LOGIN, [ts for ts, same_login, _ in failures if same_login]),
            (MAX_AT_ADDRESS, [ts for ts, _, same_address in failures if same_address]),
        )
        if waits := [newest[limit - 1] + WINDOW - now for limit, newest in counted if len(newest) >= limit]:
            raise TooManyFailuresError(max(waits))
        await db.execute(SQL.add_failure, hash_secret(login), address, now)


async def forget_failures(db: Db, login: str, address: str | None = None) -> None:
    await db.execute(SQL.forget_failures, hash_secret(login), address)
