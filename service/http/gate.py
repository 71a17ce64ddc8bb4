"""What every request passes: its key is checked and its size is limited before any of its body is read.

FastAPI parses a declared body before it runs a route's dependencies, and so before the key is checked. The gate
therefore stands where the body is received, which covers each route however it reads its body.
"""

from collections.abc import Iterator
from typing import NamedTuple

from fastapi import HTTPException, Request, Response
from fastapi.dependencies.models import Dependant
from fastapi.dependencies.utils import solve_dependencies
from fastapi.routing import APIRoute
from fastapi.security.base import SecurityBase
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from calc.core.errors import LimitError
from service.http import errors
from service.http.access import RequireScope

MAX_JSON_BYTES = 1_000_000
MAX_BYTES_KEY = "x-max-body-bytes"  # in the `openapi_extra` of a route whose declared body may be larger


class BodyLimit(NamedTuple):
    size: int
    refusal: str

    @classmethod
    def of(cls, size: int) -> "BodyLimit":
        return cls(size, f"the body can have {size:,} bytes at most")


def set_body_limit(request: Request, limit: BodyLimit) -> None:
    """For a route that reads its own body, in place of MAX_JSON_BYTES."""
    request.scope["body_limit"] = limit


class EarlyAnswerError(HTTPException):
    """Carries an answer through FastAPI's body parsing, which turns any other exception into a 400."""

    def __init__(self, response: Response) -> None:
        super().__init__(response.status_code)
        self.response = response


async def early_answer(_: Request, error: Exception) -> Response:
    assert isinstance(error, EarlyAnswerError)
    return error.response


class Gate:
    """Middleware."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._app(scope, _GuardedBody(scope, receive).receive, send)


class _GuardedBody:
    def __init__(self, scope: Scope, receive: Receive) -> None:
        self._scope, self._receive = scope, receive
        self._limit: BodyLimit | None = None
        self._size = 0

    async def receive(self) -> Message:
        route = self._scope.get("route")
        if not isinstance(route, APIRoute) or (self._scope["method"] == "GET" and not route.body_field):
            return await self._receive()  # only to hear that the client has gone
        try:
            limit = self._limit = self._limit or await self._admit(route)
            message = await self._receive()
            self._size += len(message.get("body", b""))
            if self._size > limit.size:
                raise LimitError(limit.refusal)
        except Exception as error:
            if route.body_field and isinstance(error, errors.EXPECTED):
                raise EarlyAnswerError(await errors.answer(Request(self._scope), error)) from None
            raise
        return message

    async def _admit(self, route: APIRoute) -> BodyLimit:
        request = Request(self._scope)
        # Those in a route's `dependencies` have no name. They come first, so they have run unless the body is declared.
        pending = [each for each in route.dependant.dependencies if route.body_field or each.name]
        await check_access(request, pending)
        usual = BodyLimit.of((route.openapi_extra or {}).get(MAX_BYTES_KEY, MAX_JSON_BYTES))
        limit: BodyLimit = self._scope.get("body_limit", usual)
        declared = request.headers.get("content-length", "")
        if declared.isdecimal() and int(declared) > limit.size:
            raise LimitError(limit.refusal)
        return limit


async def check_access(request: Request, dependencies: list[Dependant]) -> None:
    """Runs, ahead of their turn, those of a route's dependencies that check who is asking."""
    if checks := list(_access_checks(dependencies)):
        await solve_dependencies(
            request=request,
            dependant=Dependant(dependencies=checks),
            async_exit_stack=request.scope["fastapi_inner_astack"],
            embed_body_fields=False,
        )


def _access_checks(dependencies: list[Dependant]) -> Iterator[Dependant]:
    for each in dependencies:
        if isinstance(each.call, RequireScope) or any(isinstance(own.call, SecurityBase) for own in each.dependencies):
            yield each
        else:
            yield from _access_checks(each.dependencies)
