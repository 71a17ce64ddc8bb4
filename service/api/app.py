"""Puts the routes together."""

import importlib
import pkgutil
from collections.abc import Callable, Iterable
from importlib import metadata

from fastapi import FastAPI

from service import api
from service.api import probes, problems
from service.metrics import TimedRequests
from service.store import Store

Troubles = Callable[[], Iterable[str]]  # why the roles of this process are not ready, if they are not

_DESCRIPTION = """\
Live energy and carbon per process and per unit.

Send `Authorization: Bearer KEY`. `from` and `to` are ISO 8601 times, or local dates for their midnight, and `to` is
not included. Errors are RFC 9457 problem details.
"""


def probe_app(store: Store, troubles: Troubles = list) -> FastAPI:
    """Health and metrics only, for a role that serves nothing else."""
    app = FastAPI(
        title="Wattprint",
        version=metadata.version("wattprint"),
        description=_DESCRIPTION,
        docs_url=None,  # those pages load their scripts from the internet
        redoc_url=None,
        responses=problems.RESPONSES,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.store, app.state.troubles, app.state.stopping = store, troubles, False
    app.add_middleware(TimedRequests)
    problems.install(app)
    app.include_router(probes.router)
    return app


def create_app(store: Store, troubles: Troubles = list) -> FastAPI:
    from service.web import site

    app = probe_app(store, troubles)
    for found in pkgutil.iter_modules(api.__path__):
        module = importlib.import_module(f"{api.__name__}.{found.name}")
        if module is not probes and (router := getattr(module, "router", None)):
            app.include_router(router)
    app.include_router(site.router)
    return app
