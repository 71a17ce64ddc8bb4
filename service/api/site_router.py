"""Hands `/sites/ID/…` to that site's application, which has the same routes, and only that site's store."""

import re
from collections.abc import Callable

from fastapi import FastAPI, Request
from fastapi.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from calc.core.errors import NotFoundError
from calc.plant.schema import SITE_ID
from service.http import errors
from service.sites import Sites
from service.store import Store

_PATH = re.compile(rf"/sites/({SITE_ID})(/|$)")


class SiteRouter:
    """Middleware of the default site's application."""

    def __init__(self, app: ASGIApp, sites: Sites, site_app: Callable[[Store], FastAPI]) -> None:
        self._app, self._sites, self._site_app = app, sites, site_app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http" and (found := _PATH.match(scope["path"])):
            app = await self._find(found[1], scope) if found[2] else RedirectResponse(f"{found[1]}/")
            scope["root_path"] = f"/sites/{found[1]}"
        await app(scope, receive, send)

    async def _find(self, id_: str, scope: Scope) -> ASGIApp:
        try:
            store = await self._sites.store(id_)
        except NotFoundError:  # nobody has shown a key yet, so the other sites are not named
            return errors.problem(404, f"there is no site '{id_}'; GET /v1/sites lists them")
        except errors.EXPECTED as error:
            return await errors.answer(Request(scope), error)
        return self._site_app(store) if store.site else self._app
