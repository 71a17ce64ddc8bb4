"""The routes' dependencies for access: the site's store, who is calling, and the scope that a route needs."""

from typing import Annotated

from fastapi import Depends, HTTPException, Request

from service.auth.scopes import Caller, Scope
from service.directory import Directory
from service.http.callers import BEARER
from service.http.callers import identify as identify
from service.sites import Sites
from service.store import Store


async def _store(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


StoreDep = Annotated[Store, Depends(_store)]


async def _directory(request: Request) -> Directory:
    directory: Directory = request.app.state.directory
    return directory


DirectoryDep = Annotated[Directory, Depends(_directory)]


async def _sites(request: Request) -> Sites:
    sites: Sites = request.app.state.sites
    return sites


SitesDep = Annotated[Sites, Depends(_sites)]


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
SetupCaller = Annotated[Caller, SETUP]
AdminCaller = Annotated[Caller, ADMIN]
