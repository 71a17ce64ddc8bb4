"""API keys. Only their hashes are stored. A generated key is too long to guess, so a plain hash is enough."""

import hashlib
import logging
import re
import secrets
from collections.abc import Collection
from dataclasses import dataclass
from typing import get_args

import asyncpg

from calc.core.errors import InputError, suggest
from service.auth.scopes import KeyScope
from service.db import audit_store
from service.db.pool import Db, Lock, lock
from service.db.queries import Queries

SQL = Queries(__name__)
SCOPES: tuple[str, ...] = get_args(KeyScope)
ADMIN_KEY_NAME = "admin"
READ_KEY_NAME = "read-key"
STARTUP = "start-up"  # the author, in the audit trail, of the keys that the service makes itself

log = logging.getLogger("wattprint")


@dataclass(frozen=True)
class ApiKey:
    id: int
    name: str
    scopes: list[str]
    created: int
    expires: int | None
    revoked: int | None
    all_sites: bool

    @property
    def opens_further_sites(self) -> bool:
        """If it is the default site's. Whoever manages the accounts there could give themselves any role anyway."""
        return self.all_sites or "admin" in self.scopes


def hash_secret(secret: str) -> bytes:
    """Only for secrets that are too long to guess, like generated keys."""
    return hashlib.sha256(secret.encode(errors="replace")).digest()


async def create(
    db: Db,
    name: str,
    scopes: Collection[str],
    lifetime: int | None = None,
    author: str = STARTUP,
    *,
    all_sites: bool = False,
) -> str:
    """Make a key and return its secret, which cannot be shown again."""
    if not (0 < len(name.strip()) <= 100 and name.isprintable()):
        raise InputError("a key's name has 1 to 100 printable characters")
    if unknown := next((scope for scope in scopes if scope not in SCOPES), None):
        raise InputError(f"there is no scope '{unknown}'; {suggest(unknown, SCOPES)}")
    return await _add(db, name, [scope for scope in SCOPES if scope in scopes], lifetime, author, all_sites)


async def create_for_link(db: Db, lifetime: int) -> str:
    """The key in the link that `up` prints. While there is no administrator, it can make the first one's account."""
    return await _add(db, f"link-{secrets.token_hex(3)}", ["read", "write", "setup"], lifetime, STARTUP, all_sites=True)


async def _add(db: Db, name: str, scopes: list[str], lifetime: int | None, author: str, all_sites: bool) -> str:
    secret = f"wp_{secrets.token_hex(24)}"
    await db.execute(SQL.remove_expired)
    try:
        async with db.transaction():
            await db.execute(SQL.add, name, hash_secret(secret), scopes, lifetime, all_sites)
            reach = {"all_sites": True} if all_sites and author != STARTUP else {}
            await audit_store.record(db, author, "key.created", name, None, scopes=sorted(scopes), **reach)
    except asyncpg.UniqueViolationError:
        raise InputError(f"there is a key named '{name}' already; revoke it, or choose another name") from None
    return secret


async def ensure_admin(db: Db, chosen: str | None) -> str | None:
    """Store a `chosen` admin key in place of the last. If there has never been one, make one and return it."""
    async with db.transaction():
        had_any = await _store_chosen_key(db, ADMIN_KEY_NAME, "admin", chosen)
        return None if chosen or had_any else await create(db, ADMIN_KEY_NAME, ["admin"])


async def ensure_reader(db: Db, chosen: str | None) -> None:
    """Store the key of WATTPRINT_READ_KEY in place of the last."""
    if chosen:
        async with db.transaction():
            await _store_chosen_key(db, READ_KEY_NAME, "read", chosen)


async def _store_chosen_key(db: Db, name: str, scope: str, chosen: str | None) -> bool:
    """Store a `chosen` secret, unless it was stored before. Return whether there had ever been an admin key."""
    if chosen and not re.fullmatch(r"[!-~]+", chosen):
        raise InputError(
            f"WATTPRINT_{scope.upper()}_KEY must be ASCII with no spaces, since it is sent in an HTTP header"
        )
    await lock(db, Lock.KEYS)
    had_this, had_any = (await db.fetch(SQL.ever_stored, hash_secret(chosen or "")))[0]
    if chosen and not had_this:
        await db.execute(SQL.revoke, name)
        await db.execute(SQL.add, name, hash_secret(chosen), [scope], None, False)
        await audit_store.record(db, STARTUP, "key.created", name, scopes=[scope])
    elif chosen and not await find(db, chosen):
        log.warning("WATTPRINT_%s_KEY was revoked or replaced before, and stays so; choose a new one", scope.upper())
    return bool(had_any)


async def find(db: Db, secret: str) -> ApiKey | None:
    row = await db.fetchrow(SQL.find, hash_secret(secret))
    return ApiKey(*row) if row else None


async def list_keys(db: Db) -> list[ApiKey]:
    return [ApiKey(*row) for row in await db.fetch(SQL.all)]


async def revoke(db: Db, name: str, author: str) -> None:
    async with db.transaction():
        if not await db.fetchval(SQL.revoke, name):
            names = [key.name for key in await list_keys(db) if not key.revoked]
            raise InputError(f"there is no key '{name}' in use; {suggest(name, names)}")
        await audit_store.record(db, author, "key.revoked", name)
