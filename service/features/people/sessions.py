"""Signing in, and what people do with their own account."""

import logging
from datetime import UTC

from calc.core.errors import ConflictError, InputError, NotFoundError
from calc.core.times import DAY, HOUR, iso
from service.auth import passwords, person_store, session_store
from service.auth.limits import SignInError
from service.auth.person_store import DEFAULT_SITE, Person
from service.auth.scopes import Caller
from service.auth.session_store import Client
from service.db import audit_store
from service.directory import Directory
from service.features.people.schemas import (
    Me,
    PasswordChange,
    PasswordSignIn,
    SessionList,
    SessionRow,
    tidy_login,
)
from service.features.people.service import changing_people, get_person, person_row, replace_password
from service.store import Db

LIFETIME = 12 * HOUR
REMEMBERED_LIFETIME = 30 * DAY

log = logging.getLogger("wattprint")


async def start_session(
    db: Db, directory: Directory, person: Person, client: Client, method: str, lifetime: int = LIFETIME
) -> str:
    """Gives the secret for the cookie."""
    if person.disabled:
        raise SignInError("your account is disabled; an administrator can enable it")
    await audit_store.record(db, person.author, "person.signed_in", person.login, method=method, address=client.address)
    return await session_store.start(db, person.id, client, directory.store.now(), lifetime)


async def sign_in_with_password(directory: Directory, sent: PasswordSignIn, client: Client) -> str:
    refusal = SignInError("the email, user name or password is wrong")
    if not (checked := await _check_password(directory, tidy_login(sent.login), sent.password, client)):
        raise refusal
    async with changing_people(directory) as db:
        person = await person_store.by_id(db, directory.site, checked.id)
        if not person or person.password_hash != checked.password_hash:  # changed while it was being checked
            raise refusal
        lifetime = REMEMBERED_LIFETIME if sent.remember else LIFETIME
        return await start_session(db, directory, person, client, "password", lifetime)


async def _check_password(directory: Directory, login: str, password: str, client: Client) -> Person | None:
    """No connection is held while the hash is calculated."""
    async with directory.store.connect() as db:
        await session_store.count_try(db, login, client.address, directory.store.now())
        person = await person_store.by_login(db, directory.site, login) if login.isprintable() else None
    if not await passwords.matches(password, person.password_hash if person else None):
        log.warning("A sign-in as %s from %s failed", person.login if person else "nobody known", client.address)
        return None
    async with directory.store.connect() as db:
        await session_store.forget_failures(db, login, client.address)
    return person


async def sign_in_with_link(directory: Directory, token: str, password: str, client: Client) -> str:
    async with directory.store.connect() as db:
        login = (await invited_person(db, directory, token)).login
    password_hash = await passwords.hash_new(password, login)
    async with changing_people(directory) as db:
        person = await invited_person(db, directory, token)
        await replace_password(db, person, password_hash, person.author)
        return await start_session(db, directory, person, client, "link")


async def invited_person(db: Db, directory: Directory, token: str) -> Person:
    if not (person := await person_store.by_link(db, directory.site, token, directory.store.now())):
        raise SignInError("this link has been used, or has expired; ask an administrator for a new one")
    return person


async def describe(directory: Directory, caller: Caller, csrf_token: str | None) -> Me:
    async with directory.store.connect() as db:
        person = await get_person(db, directory, caller.person) if caller.person else None
        may_set_up = caller.allows("setup") and directory.site == DEFAULT_SITE
        return Me(
            name=caller.name,
            role=caller.role,
            scopes=sorted(caller.scopes),
            person=await person_row(db, directory, person) if person else None,
            csrf_token=csrf_token if person else None,
            can_make_first_account=may_set_up and not await person_store.has_administrator(db),
        )


async def change_password(directory: Directory, caller: Caller, sent: PasswordChange, client: Client) -> None:
    """Their other sessions end."""
    if caller.person is None:
        raise ConflictError("a key has no password; sign in as a person")
    async with directory.store.connect() as db:
        person = await get_person(db, directory, caller.person)
    if not await _check_password(directory, person.login, sent.current_password, client):
        raise InputError("the current password is wrong")
    password_hash = await passwords.hash_new(sent.new_password, person.login)
    async with changing_people(directory) as db:
        await replace_password(db, person, password_hash, person.author, caller.session)


async def list_sessions(directory: Directory, caller: Caller) -> SessionList:
    async with directory.store.connect() as db:
        found = await session_store.of_person(db, caller.person, directory.store.now()) if caller.person else []
    rows = [
        SessionRow(
            id=each.id,
            created=iso(each.created, UTC),
            expires=iso(each.expires, UTC),
            address=each.address,
            browser=each.browser,
            current=each.id == caller.session,
        )
        for each in found
    ]
    return {"rows": rows}


async def end_session(directory: Directory, caller: Caller, id_: int) -> None:
    async with directory.store.connect() as db:
        if not (caller.person and await session_store.end(db, caller.person, id_)):
            raise NotFoundError(f"you have no session {id_}")
