"""People's accounts, and their role at each site."""

import secrets
from dataclasses import dataclass

from calc.core.times import DAY
from service.auth.scopes import RoleName
from service.auth.store import hash_secret
from service.db.pool import Db
from service.db.queries import Queries

SQL = Queries(__name__, "person_queries.sql")
DEFAULT_SITE = ""
LINK_LIFETIME = 7 * DAY


@dataclass(frozen=True)
class Person:
    id: int
    login: str
    name: str
    role: RoleName | None  # at the site that was asked for
    password_hash: str | None
    sso_issuer: str | None
    sso_subject: str | None
    disabled: bool
    last_sign_in: int | None

    @property
    def author(self) -> str:
        """For the audit trail. Two people may have one name, but not one login."""
        return f"{self.name} ({self.login})"


async def everybody(db: Db, site: str) -> list[Person]:
    return [Person(*row) for row in await db.fetch(SQL.people, site, None, None, None, None)]


async def by_id(db: Db, site: str, id_: int) -> Person | None:
    row = await db.fetchrow(SQL.people, site, id_, None, None, None)
    return Person(*row) if row else None


async def by_login(db: Db, site: str, login: str) -> Person | None:
    row = await db.fetchrow(SQL.people, site, None, login, None, None)
    return Person(*row) if row else None


async def by_subject(db: Db, site: str, issuer: str, subject: str) -> Person | None:
    row = await db.fetchrow(SQL.people, site, None, None, issuer, subject)
    return Person(*row) if row else None


async def roles(db: Db, id_: int) -> dict[str, RoleName]:
    """By site."""
    return dict(map(tuple, await db.fetch(SQL.roles, id_)))


async def has_anybody(db: Db) -> bool:
    return bool(await db.fetchval(SQL.has_anybody))


async def has_administrator(db: Db) -> bool:
    """At the default site, where accounts are managed."""
    return bool(await db.fetchval(SQL.has_administrator))


async def add(db: Db, login: str, name: str) -> int:
    return int(await db.fetchval(SQL.add, login, name))


async def change(db: Db, person: Person) -> None:
    await db.execute(SQL.change, person.id, person.login, person.name, person.disabled)


async def remove(db: Db, id_: int) -> None:
    await db.execute(SQL.remove, id_)


async def set_role(db: Db, id_: int, site: str, role: RoleName | None) -> None:
    await (db.execute(SQL.set_role, id_, site, role) if role else db.execute(SQL.remove_role, id_, site))


async def set_password(db: Db, id_: int, password_hash: str | None) -> None:
    await db.execute(SQL.set_password, id_, password_hash)


async def set_subject(db: Db, id_: int, issuer: str | None, subject: str | None) -> None:
    await db.execute(SQL.set_subject, id_, issuer, subject)


async def new_link(db: Db, id_: int, now: int) -> str:
    """The secret of a password link, which replaces any earlier one."""
    token = secrets.token_hex(24)
    await db.execute(SQL.add_link, id_, hash_secret(token), now + LINK_LIFETIME)
    return token


async def by_link(db: Db, site: str, token: str, now: int) -> Person | None:
    id_ = await db.fetchval(SQL.find_link, hash_secret(token), now)
    return await by_id(db, site, id_) if id_ else None


async def remove_link(db: Db, id_: int) -> None:
    await db.execute(SQL.remove_link, id_)
