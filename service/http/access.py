"""The routes' dependencies for access: the site's store, who is calling, and the scope that a route needs."""

from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPBearer

from service.auth import store as keys
from service.auth.scopes import Caller, Scope, granted_to_key
from service.store import Store

BEARER = HTTPBearer(auto_error=False, scheme_name="key", description="Make one with `wattprint keys create`.")
CHALLENGE = {"WWW-Authenticate": "Bearer"}


async def _store(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


StoreDep = Annotated[Store, Depends(_store)]


async def identify(request: Request) -> Caller:
    """Who is calling, or an error 401. It looks them up each time, so a long stream can ask again."""
    if (sent := await BEARER(request)) is None:
        raise HTTPException(401, "send a key, as `Authorization: Bearer KEY`", CHALLENGE)
    async with (await _store(request)).connect() as db:
        key = await keys.find(db, sent.credentials)
    if key is None:
        raise HTTPException(401, "the key is unknown, expired or revoked; `wattprint keys create` makes one", CHALLENGE)
    return Caller(key.name, granted_to_key(key.scopes))


async def _caller(request: Request, _: Annotated[object, Depends(BEARER)]) -> Caller:
    """As a dependency, it runs once for a request, and tells OpenAPI of the key."""
    return await identify(request)


AnyCaller = Annotated[Caller, Depends(_caller)]


def require(caller: Caller, scope: Scope) -> Caller:
    """For a route that needs a further scope only at times."""
    if not caller.allows(scope):
        raise HTTPException(403, caller.refusal(scope))
    return caller


class RequireScope:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope

    async def __call__(self, caller: AnyCaller) -> Caller:
        return require(caller, self.scope)


# For a router's or a route's `dependencies`. service/auth/scopes.py says what each is for, and who has it.
READ = Depends(RequireScope("read"))
AUDIT = Depends(RequireScope("audit"))
ACCOUNTS = Depends(RequireScope("accounts"))
SEND = Depends(RequireScope("send"))
OPERATE = Depends(RequireScope("operate"))
WRITE = Depends(RequireScope("write"))
BOOKS = Depends(RequireScope("books"))
PLANT = Depends(RequireScope("plant"))
SETUP = Depends(RequireScope("setup"))
ADMIN = Depends(RequireScope("admin"))

# For a parameter, where the route wants the caller's `name` for the audit trail.
ReadCaller = Annotated[Caller, READ]
SendCaller = Annotated[Caller, SEND]
OperateCaller = Annotated[Caller, OPERATE]
WriteCaller = Annotated[Caller, WRITE]
BooksCaller = Annotated[Caller, BOOKS]
PlantCaller = Annotated[Caller, PLANT]
AdminCaller = Annotated[Caller, ADMIN]
WriteKeyDep = WriteCaller
AdminKeyDep = BooksCaller
