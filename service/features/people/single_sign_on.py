"""Single sign-on: its settings, from variables or from the page, and which account an identity belongs to."""

import os
from typing import cast

from calc.core.errors import ConflictError, InputError, NotFoundError
from calc.core.schema import validate
from service.auth import person_store
from service.auth.limits import SignInError
from service.auth.person_store import DEFAULT_SITE, Person
from service.auth.session_store import Client
from service.db import audit_store
from service.directory import Directory
from service.features.people import openid
from service.features.people import store as settings_store
from service.features.people.schemas import NewPerson, SingleSignOn, SingleSignOnSettings, SingleSignOnState, tidy_login
from service.features.people.service import changing_people, insert_person, require_default_site
from service.features.people.sessions import start_session
from service.store import Db

VARIABLES = "WATTPRINT_OIDC_"
AUTHOR = "single sign-on"


def _variables() -> dict[str, str]:
    return {name: value for name in SingleSignOn.model_fields if (value := os.environ.get(VARIABLES + name.upper()))}


def from_variables() -> SingleSignOn | None:
    given = _variables()
    try:
        return _checked(validate(SingleSignOn, given)) if given else None
    except InputError as error:
        raise InputError(f"the variables {VARIABLES}…: {error}") from None


def _checked(settings: SingleSignOn) -> SingleSignOn:
    openid.require_https(settings.issuer, "the issuer")
    if not settings.client_secret:
        raise InputError("the client secret is missing")
    if settings.default_role and not settings.domain:
        raise InputError("a default role needs a domain, or everybody whom the provider knows could sign in")
    return settings


async def _stored(directory: Directory) -> SingleSignOn | None:
    async with directory.store.connect() as db:
        return await settings_store.settings(db)


def _secret(directory: Directory, stored: SingleSignOn) -> str:
    return directory.store.encryption.decrypt(stored.client_secret or "", "the client secret for single sign-on")


async def settings_in_force(directory: Directory) -> SingleSignOn:
    if settings := from_variables():
        return settings
    if not (stored := await _stored(directory)):
        raise NotFoundError("single sign-on is not set up")
    return stored.model_copy(update={"client_secret": _secret(directory, stored)})


async def state(directory: Directory) -> SingleSignOnState:
    """A fault in the settings is reported and not raised, since people must still be able to use their passwords."""
    settings, problem = None, None
    try:
        if not (settings := from_variables()) and (settings := await _stored(directory)):
            _secret(directory, settings)
    except InputError as error:
        problem = str(error)
    shown = cast(SingleSignOnSettings, settings.model_dump(exclude={"client_secret"})) if settings else None
    return SingleSignOnState(settings=shown, from_variables=bool(_variables()), problem=problem)


def _require_changeable(directory: Directory) -> None:
    require_default_site(directory)
    if _variables():
        raise ConflictError(f"the variables {VARIABLES}… set single sign-on; change or remove them, and restart")


async def save(directory: Directory, new: SingleSignOn, author: str) -> SingleSignOnState:
    _require_changeable(directory)
    old = await _stored(directory)
    # A stored secret is never sent to another provider.
    if not new.client_secret and old and (old.issuer, old.client_id) == (new.issuer, new.client_id):
        new = new.model_copy(update={"client_secret": _secret(directory, old)})
    await openid.check(_checked(new))
    encrypted = directory.store.encryption.encrypt(new.client_secret or "")
    async with directory.store.transaction() as db:
        await settings_store.save(db, new.model_copy(update={"client_secret": encrypted}))
        detail = new.model_dump(exclude={"client_secret", "issuer"})
        await audit_store.record(db, author, "single_sign_on.saved", new.issuer, None, **detail)
    return await state(directory)


async def turn_off(directory: Directory, author: str) -> None:
    _require_changeable(directory)
    async with directory.store.transaction() as db:
        if issuer := await settings_store.remove(db):
            await audit_store.record(db, author, "single_sign_on.removed", issuer)


async def sign_in(directory: Directory, flow: openid.Flow, code: str, client: Client) -> str:
    """Gives the secret for the cookie."""
    settings = await settings_in_force(directory)
    identity = await openid.finish(settings, flow, code)
    async with changing_people(directory) as db:
        known = await person_store.by_subject(db, directory.site, identity.issuer, identity.subject)
        person = known or await _first_sign_in(db, directory, settings, identity)
        return await start_session(db, directory, person, client, AUTHOR)


async def _first_sign_in(db: Db, directory: Directory, settings: SingleSignOn, identity: openid.Identity) -> Person:
    """The email address finds the account only once. From then on the subject does, which a provider never reuses."""
    if not identity.email:
        raise SignInError("the provider did not send your email address; it must release the claim `email`")
    login = tidy_login(identity.email)
    if not (identity.email_verified or settings.trust_email):
        raise SignInError(
            f"the provider has not marked {login} as verified; if only your company can set such addresses, an "
            "administrator can choose to trust them on the page People"
        )
    if not (person := await person_store.by_login(db, directory.site, login)):
        if not (settings.default_role and login.endswith(f"@{(settings.domain or '').lstrip('@')}")):
            raise SignInError(f"{login} has no account here; ask an administrator to add it on the page People")
        new = validate(
            NewPerson, {"login": login, "name": (identity.name or login)[:100], "role": settings.default_role}
        )
        person = await insert_person(db, Directory(directory.store, DEFAULT_SITE), new, AUTHOR)
    elif person.sso_issuer == identity.issuer:
        raise SignInError(
            f"{login} belonged to somebody else at the provider; an administrator can remove that account and add yours"
        )
    await person_store.set_subject(db, person.id, identity.issuer, identity.subject)
    await person_store.remove_link(db, person.id)  # an invitation that they turned out not to need
    return person
