"""Every error as an RFC 9457 problem detail."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Annotated, Any

import asyncpg
import orjson
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from typing_extensions import TypedDict

from calc.core.errors import ConflictError, InputError, LimitError, NotFoundError
from calc.core.fields import described
from ingest.files.tabular.options import AmbiguityError
from service.auth.limits import SignInError, TooManyFailuresError
from service.db.pool import UNAVAILABLE, DatabaseUnavailableError
from service.http.openapi import schema_reference
from service.plants.store import NoPlantError

MEDIA_TYPE = "application/problem+json"
EXPECTED = (HTTPException, RequestValidationError, InputError, ClientDisconnect, asyncpg.DataError, *UNAVAILABLE)


class ProblemDetail(TypedDict):
    """An error, as RFC 9457 describes it. Some routes add further keys."""

    type: str
    title: str
    status: Annotated[int, described("The HTTP status code.")]
    detail: Annotated[str, described("The cause, the place and how to fix it.")]


_CONTENT = {MEDIA_TYPE: {"schema": schema_reference(ProblemDetail)}}
RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "Invalid request. `detail` says what is wrong.", "content": _CONTENT},
    503: {"description": "Wattprint is busy, or the database cannot be used just now.", "content": _CONTENT},
}

log = logging.getLogger("wattprint.api")


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None, **more: Any) -> Response:
    detail = detail.encode(errors="replace").decode()
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail, **more}
    # Here too, since the answer to an internal error is sent outside all middleware.
    return Response(orjson.dumps(body), status, {"X-Content-Type-Options": "nosniff", **(headers or {})}, MEDIA_TYPE)


def install(app: FastAPI) -> None:
    for kind in (*EXPECTED, Exception):
        app.add_exception_handler(kind, answer)


async def answer(request: Request, error: Exception) -> Response:
    match error:
        case HTTPException():
            return problem(error.status_code, str(error.detail), error.headers)
        case RequestValidationError():
            found = [
                f"`{'.'.join(map(str, each['loc'][1:] or each['loc']))}`: {each['msg']}" for each in error.errors()
            ]
            return problem(422, "; ".join(found[:10]))
        case NoPlantError() | DatabaseUnavailableError():
            return problem(503, str(error))
        case NotFoundError() | ConflictError():
            return problem(404 if isinstance(error, NotFoundError) else 409, str(error))
        case AmbiguityError():
            return problem(422, str(error), option=error.option, choices=error.choices)
        case SignInError():
            return problem(401, str(error))
        case TooManyFailuresError():
            return problem(429, str(error), {"Retry-After": str(error.wait_s)})
        case InputError():
            return problem(413 if isinstance(error, LimitError) else 422, str(error))
        case ClientDisconnect():
            return problem(400, "the request was interrupted")
        case asyncpg.DataError():
            return problem(422, "a value is out of range, or holds a character that is not text")
        case asyncpg.QueryCanceledError():
            return problem(413, "this takes too long; ask for a shorter period or fewer keys")
        case _ if isinstance(error, UNAVAILABLE):
            log.warning("%s %s: the database is unavailable: %r", request.method, request.url.path, error)
            return problem(503, "the database cannot be used just now; try again", {"Retry-After": "2"})
    return problem(500, "internal error; Wattprint's log has the cause")
