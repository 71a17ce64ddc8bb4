"""Builds the HTTP application from the features' routers."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, partial
from importlib import metadata
from itertools import chain
from typing import Any

from fastapi import FastAPI
from starlette.routing import BaseRoute

from service.api.site_router import SiteRouter
from service.directory import Directory
from service.features import FEATURES, modules
from service.features.monitoring import probes
from service.http import errors, gate, openapi, queues
from service.http.security_headers import SecurityHeaders
from service.metrics import TimedRequests
from service.queries.sharing import SharedAnswers
from service.sites import Sites
from service.store import Store
from service.web import routes as web_routes

ReadinessProblems = Callable[[str], Iterable[str]]  # why this process's roles for a site are not ready, if they are not

_DESCRIPTION = """\
Live energy and carbon per process and per unit.

Send `Authorization: Bearer KEY`. `from` and `to` are ISO 8601 times, or local dates for their midnight, and `to` is
not included. Errors are RFC 9457 problem details.
"""


def _empty_app() -> FastAPI:
    return FastAPI(
        title="Wattprint",
        version=metadata.version("wattprint"),
        description=_DESCRIPTION,
        docs_url=None,  # FastAPI's own page loads its scripts from the internet; service/web serves /docs
        redoc_url=None,
        responses=errors.RESPONSES,
        generate_unique_id_function=lambda route: route.name,
    )


def _no_problems(_site: str) -> list[str]:
    return []


def probe_app(store: Store, problems: ReadinessProblems = _no_problems) -> FastAPI:
    """Health and metrics only, for a role that serves nothing else."""
    app = _base_app(store, problems)
    app.add_middleware(SecurityHeaders)
    return app


def _base_app(store: Store, problems: ReadinessProblems) -> FastAPI:
    app = _empty_app()
    app.state.store, app.state.problems, app.state.stopping = store, problems, False
    app.state.directory, app.state.site_apps = Directory(store), {}
    app.add_middleware(gate.Gate)
    app.add_middleware(TimedRequests)
    errors.install(app)
    app.add_exception_handler(gate.EarlyAnswerError, gate.early_answer)
    app.include_router(probes.router)
    return app


@cache
def _routes() -> list[BaseRoute]:
    """Routes hold no state and take a second to prepare, so all applications of a process share them."""
    app = _empty_app()
    app.routes.clear()  # each application has its own route for the OpenAPI description
    for module in modules(chain(*FEATURES.values()), "routes"):
        app.include_router(module.router, dependencies=[queues.TAKE_TURN])
    app.include_router(web_routes.router)
    return app.routes


def create_app(store: Store, problems: ReadinessProblems = _no_problems, sites: Sites | None = None) -> FastAPI:
    """The default site's application, which also serves the further sites."""
    app = _app_for_one_site(store, problems, sites or Sites(store))
    queues.install(app)
    app.add_middleware(SiteRouter, sites=app.state.sites, site_app=partial(_further_app, app))
    app.add_middleware(SecurityHeaders)
    return app


def _further_app(default: FastAPI, store: Store) -> FastAPI:
    """It shares the queues, which guard the process, and the count of wrong keys. Nothing else is shared."""
    shared = default.state
    app: FastAPI | None = shared.site_apps.get(store.site)
    if app is None or app.state.store is not store:
        app = shared.site_apps[store.site] = _app_for_one_site(store, shared.problems, shared.sites)
        app.state.directory = replace(shared.directory, site=store.site)
        app.state.queries, app.state.changes = shared.queries, shared.changes
    return app


def _app_for_one_site(store: Store, problems: ReadinessProblems, sites: Sites) -> FastAPI:
    app = _base_app(store, problems)
    app.state.sites, app.state.answers = sites, SharedAnswers()
    app.routes.extend(_routes())
    generate = app.openapi

    def describe() -> dict[str, Any]:
        if app.openapi_schema is None:
            openapi.complete(generate())
        return generate()

    app.openapi = describe  # type: ignore[method-assign]
    return app
