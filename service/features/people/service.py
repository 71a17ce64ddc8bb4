"""Managing people. Their accounts are managed at the default site, and their roles at each site."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import asdict, replace
from datetime import UTC

from calc.core.errors import ConflictError, NotFoundError, require_known
from calc.core.times import iso
from service.auth import passwords, person_store, session_store
from service.auth.person_store import DEFAULT_SITE, LINK_LIFETIME, Person
from service.db import audit_store
from service.db.pool import Lock, lock
from service.directory import Directory
from service.features.people.schemas import (
    FirstAccount,
    NewPerson,
    PasswordLink,
    PersonChange,
    PersonList,
    PersonRow,
    tidy_login,
)
from service.store import Db


@asynccontextmanager
async def changing_people(directory: Directory) -> AsyncIterator[Db]:
    """One change at a time, and none that leaves no administrator."""
    async with directory.store.transaction() as db:
        await lock(db, Lock.PEOPLE)
        had_administrator = await person_store.has_administrator(db)
        yield db
        if had_administrator and not await person_store.has_administrator(db):
            raise ConflictError("this is the last administrator; give somebody else that role first")


def require_default_site(directory: Directory) -> None:
    """Or one site's administrator could take over an account that has rights at another."""
    if directory.site != DEFAULT_SITE:
        raise ConflictError("accounts are managed at the first site; here you can only give people their role")


async def get_person(db: Db, directory: Directory, id_: int) -> Person:
    if not (person := await person_store.by_id(db, directory.site, id_)):
        raise NotFoundError(f"there is no person {id_}")
    return person


async def person_row(db: Db, directory: Directory, person: Person) -> PersonRow:
    return PersonRow(
        id=person.id,
        login=person.login,
        name=person.name,
        role=person.role,
        disabled=person.disabled,
        has_password=person.password_hash is not None,
        has_single_sign_on=person.sso_subject is not None,
        last_sign_in=iso(person.last_sign_in, UTC) if person.last_sign_in else None,
        sessions=len(await session_store.of_person(db, person.id, directory.store.now())),
    )


async def list_people(directory: Directory) -> PersonList:
    async with directory.store.connect() as db:
        return {
            "rows": [await person_row(db, directory, each) for each in await person_store.everybody(db, directory.site)]
        }


async def insert_person(db: Db, directory: Directory, new: NewPerson, author: str) -> Person:
    await _require_free_login(db, new.login)
    id_ = await person_store.add(db, new.login, new.name)
    await person_store.set_role(db, id_, directory.site, new.role)
    await audit_store.record(db, author, "person.added", new.login, name=new.name, role=new.role)
    return await get_person(db, directory, id_)


async def _require_free_login(db: Db, login: str) -> None:
    if other := await person_store.by_login(db, DEFAULT_SITE, login):
        raise ConflictError(f"{other.name} already signs in as '{login}'")


async def add_person(directory: Directory, new: NewPerson, author: str) -> PasswordLink:
    """They choose their own password, so nobody else can act in their name."""
    require_default_site(directory)
    async with changing_people(directory) as db:
        return await _new_link(db, directory, await insert_person(db, directory, new, author))


async def add_first_administrator(directory: Directory, account: FirstAccount, author: str) -> Person:
    require_default_site(directory)
    password_hash = await passwords.hash_new(account.password, account.login)
    async with changing_people(directory) as db:
        if await person_store.has_administrator(db):
            raise ConflictError(
                "there is an administrator already, who can add you; `wattprint people reset-password` replaces a "
                "lost password"
            )
        new = NewPerson(login=account.login, name=account.name, role="administrator")
        person = await insert_person(db, directory, new, author)
        await person_store.set_password(db, person.id, password_hash)
        return await get_person(db, directory, person.id)


async def change_person(directory: Directory, id_: int, change: PersonChange, author: str) -> PersonRow:
    given = change.model_dump(exclude_none=True) | change.model_dump(include={"role"}, exclude_unset=True)
    async with changing_people(directory) as db:
        before = await get_person(db, directory, id_)
        changed = {name: value for name, value in given.items() if value != getattr(before, name)}
        after = replace(before, **changed)
        if changed.keys() - {"role"}:
            require_default_site(directory)
        if "login" in changed:
            await _require_free_login(db, after.login)
        await person_store.change(db, after)
        await person_store.set_role(db, id_, directory.site, after.role)
        if after.disabled:
            await _lock_out(db, id_)
        if changed:
            was = {name: asdict(before)[name] for name in changed}
            site = {"site": directory.site} if directory.site else {}
            await audit_store.record(db, author, "person.changed", after.login, None, before=was, after=changed, **site)
        return await person_row(db, directory, after)


async def remove_person(directory: Directory, id_: int, author: str) -> None:
    """The audit trail keeps their name."""
    require_default_site(directory)
    async with changing_people(directory) as db:
        person = await get_person(db, directory, id_)
        await person_store.remove(db, id_)
        await audit_store.record(db, author, "person.removed", person.login, name=person.name)


async def sign_out_everywhere(directory: Directory, id_: int, author: str) -> None:
    require_default_site(directory)
    async with changing_people(directory) as db:
        person = await get_person(db, directory, id_)
        await session_store.end_all(db, id_)
        await audit_store.record(db, author, "person.signed_out", person.login)


async def new_password_link(directory: Directory, id_: int, author: str) -> PasswordLink:
    """Their old password works until they use it."""
    require_default_site(directory)
    async with changing_people(directory) as db:
        person = await get_person(db, directory, id_)
        if person.disabled:
            raise ConflictError(f"the account of {person.name} is disabled; enable it first")
        await audit_store.record(db, author, "password.link_made", person.login)
        return await _new_link(db, directory, person)


async def reset_password(directory: Directory, login: str, password: str, author: str) -> Person:
    """For the command line, where nobody signs in."""
    async with directory.store.connect() as db:
        people = {each.login: each for each in await person_store.everybody(db, directory.site)}
    require_known("account", tidy_login(login), people)
    person = people[tidy_login(login)]
    password_hash = await passwords.hash_new(password, person.login)
    async with changing_people(directory) as db:
        await replace_password(db, person, password_hash, author)
    return person


async def replace_password(
    db: Db, person: Person, password_hash: str, author: str, keep_session: int | None = None
) -> None:
    await person_store.set_password(db, person.id, password_hash)
    await _lock_out(db, person.id, keep_session)
    await session_store.forget_failures(db, person.login)
    await audit_store.record(db, author, "password.changed", person.login)


async def _lock_out(db: Db, id_: int, keep_session: int | None = None) -> None:
    await session_store.end_all(db, id_, but=keep_session)
    await person_store.remove_link(db, id_)


async def _new_link(db: Db, directory: Directory, person: Person) -> PasswordLink:
    now = directory.store.now()
    token = await person_store.new_link(db, person.id, now)
    return PasswordLink(
        person=await person_row(db, directory, person), token=token, expires=iso(now + LINK_LIFETIME, UTC)
    )
