"""Finds who is calling: a key of the site or of all sites, or a person, whose account is at the default site."""

from fastapi import HTTPException, Request
from fastapi.security import HTTPBearer

from service.auth import person_store, session_store
from service.auth import store as keys
from service.auth.person_store import DEFAULT_SITE
from service.auth.scopes import ROLES, Caller, granted_to_key
from service.directory import Directory
from service.http import cookies
from service.store import Store

BEARER = HTTPBearer(auto_error=False, scheme_name="key", description="Make one with `wattprint keys create`.")
CHALLENGE = {"WWW-Authenticate": "Bearer"}


def client_of(request: Request) -> session_store.Client:
    address = request.client.host if request.client else ""
    return session_store.Client(address, request.headers.get("user-agent", "")[:300])


async def identify(request: Request) -> Caller:
    """Who is calling, or an error 401. It looks them up each time, so a long stream can ask again."""
    if sent := await BEARER(request):
        return await _key(request, sent.credentials)
    if not (secret := cookies.read(request, cookies.SESSION)):
        raise HTTPException(401, "send a key, as `Authorization: Bearer KEY`", CHALLENGE)
    if not (caller := await find_person(request.app.state.directory, secret)):
        raise HTTPException(401, "your session has ended; sign in again", CHALLENGE)
    cookies.check_csrf(request, secret)
    return caller


async def _key(request: Request, secret: str) -> Caller:
    store: Store = request.app.state.store
    directory: Directory = request.app.state.directory
    address = client_of(request).address
    directory.key_guesses.count_try(address, secret, store.now())
    async with store.connect() as db:
        key = await keys.find(db, secret)
    caller = key and Caller(key.name, granted_to_key(key.scopes), all_sites=key.opens_further_sites and not store.site)
    if not (caller := caller or (await _key_for_all_sites(directory, secret) if store.site else None)):
        command = f"wattprint keys create --site {store.site}" if store.site else "wattprint keys create"
        detail = f"the key is unknown, expired or revoked, or is another site's; `{command}` makes one"
        raise HTTPException(401, detail, CHALLENGE)
    directory.key_guesses.was_right(address, secret)
    return caller


async def _key_for_all_sites(directory: Directory, secret: str) -> Caller | None:
    async with directory.store.connect() as db:
        key = await keys.find(db, secret)
    if not (key and key.opens_further_sites):
        return None
    return Caller(f"{key.name} (all sites)", granted_to_key(key.scopes), all_sites=True)


async def find_person(directory: Directory, session_secret: str) -> Caller | None:
    """With no role at this site, they have no scope. The default site's administrators are those of all sites."""
    async with directory.store.connect() as db:
        session = await session_store.find(db, session_secret, directory.store.now())
        person = await person_store.by_id(db, directory.site, session.person) if session else None
        at_default = await person_store.by_id(db, DEFAULT_SITE, person.id) if person and directory.site else person
    if not session or not person or person.disabled:
        return None
    all_sites = at_default is not None and at_default.role == "administrator"
    role = "administrator" if all_sites else person.role
    return Caller(person.author, frozenset(ROLES[role] if role else ()), role, person.id, session.id, all_sites)
