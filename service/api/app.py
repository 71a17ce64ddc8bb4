"""Builds the HTTP application from the features' routers."""

from collections.abc import Callable, Iterable
from functools import cache
from importlib import metadata
from itertools import chain
from typing import Any

from fastapi import FastAPI
from starlette.routing import BaseRoute

from service.directory import Directory
from service.features import FEATURES, modules
from service.features.monitoring import probes
from service.http import errors, gate, openapi, queues
from service.metrics import TimedRequests
from service.queries.sharing import SharedAnswers
from service.store import Store
from service.web import routes as web_routes

ReadinessProblems = Callable[[], Iterable[str]]  # why the roles of this process are not ready, if they are not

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


def probe_app(store: Store, problems: ReadinessProblems = list) -> FastAPI:
    """Health and metrics only, for a role that serves nothing else."""
    app = _empty_app()
    app.state.store, app.state.problems, app.state.stopping = store, problems, False
    app.state.directory = Directory(store)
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


def create_app(store: Store, problems: ReadinessProblems = list) -> FastAPI:
    app = probe_app(store, problems)
    queues.install(app)
    app.state.answers = SharedAnswers()
    app.routes.extend(_routes())
    generate = app.openapi

    def describe() -> dict[str, Any]:
        if app.openapi_schema is None:
            openapi.complete(generate())
        return generate()

    app.openapi = describe  # type: ignore[method-assign]
    return app
