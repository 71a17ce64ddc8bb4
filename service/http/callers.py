"""Finds who is calling: a key of the site, or a person, whose account is in the default site's database."""

from fastapi import HTTPException, Request
from fastapi.security import HTTPBearer

from service.auth import person_store, session_store
from service.auth import store as keys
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
    if key is None:
        raise HTTPException(401, "the key is unknown, expired or revoked; `wattprint keys create` makes one", CHALLENGE)
    directory.key_guesses.was_right(address, secret)
    return Caller(key.name, granted_to_key(key.scopes))


async def find_person(directory: Directory, session_secret: str) -> Caller | None:
    """With no role at this site, they have no scope."""
    async with directory.store.connect() as db:
        session = await session_store.find(db, session_secret, directory.store.now())
        person = await person_store.by_id(db, directory.site, session.person) if session else None
    if not session or not person or person.disabled:
        return None
    return Caller(
        person.author, frozenset(ROLES[person.role] if person.role else ()), person.role, person.id, session.id
    )
