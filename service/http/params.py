"""Query parameters that many routes take, and what happens to those that a route does not take."""

from collections.abc import Collection
from typing import Annotated, NamedTuple

from fastapi import Depends, HTTPException, Query, Request, params
from fastapi.dependencies.utils import get_flat_params
from fastapi.routing import APIRoute

from calc.core.errors import InputError, suggest
from calc.core.times import Span
from service.exports.tables import MAX_FILE_ROWS, FileFormat
from service.http.access import StoreDep
from service.queries.parameters import open_window, window
from service.queries.sharing import SharedAnswers

MAX_PAGE = 5000

_COMMON = ("from", "to", "step", "format", "bom")


class AnswerFormat(NamedTuple):
    name: FileFormat
    bom: bool = False

    def row_limit(self, page_limit: int) -> int:
        """JSON comes in pages. A file holds all rows."""
        return page_limit if self.name == "json" else MAX_FILE_ROWS


JSON = AnswerFormat("json")


async def _window(
    store: StoreDep,
    start: Annotated[
        str | None,
        Query(
            alias="from", description="A time or a local date. Default: the last day's start.", examples=["2026-03-02"]
        ),
    ] = None,
    end: Annotated[
        str | None, Query(alias="to", description="Not included. Default: the present.", examples=["2026-03-03"])
    ] = None,
) -> Span:
    return await window(store, start or None, end or None)


async def _open_window(
    store: StoreDep,
    start: Annotated[str | None, Query(alias="from", description="A time or a local date. Default: no limit.")] = None,
    end: Annotated[str | None, Query(alias="to", description="Not included. Default: no limit.")] = None,
) -> Span:
    return await open_window(store, start, end)


async def _given_window(
    store: StoreDep,
    start: Annotated[
        str | None, Query(alias="from", description="A time or a local date. Default: the latest months with readings.")
    ] = None,
    end: Annotated[str | None, Query(alias="to", description="Not included. Default: the present.")] = None,
) -> Span | None:
    return await window(store, start or None, end or None) if start or end else None


async def _format(
    request: Request,
    requested: Annotated[FileFormat | None, Query(alias="format", description="Or send `Accept: text/csv`.")] = None,
    bom: Annotated[bool, Query(description="Start a CSV file with a byte order mark, which Excel needs.")] = False,
) -> AnswerFormat:
    return AnswerFormat(
        requested or ("csv" if request.headers.get("accept", "").startswith("text/csv") else "json"), bom
    )


async def _shared_answers(request: Request) -> SharedAnswers:
    answers: SharedAnswers = request.app.state.answers
    return answers


SharedDep = Annotated[SharedAnswers, Depends(_shared_answers)]
WindowDep = Annotated[Span, Depends(_window)]
OpenWindowDep = Annotated[Span, Depends(_open_window)]
GivenWindowDep = Annotated[Span | None, Depends(_given_window)]
FormatDep = Annotated[AnswerFormat, Depends(_format)]
Step = Annotated[str | None, Query(description="15m, 1h, shift, day, week, month, quarter or year.", examples=["1h"])]
Cursor = Annotated[str | None, Query(description="The `cursor` of the previous page.")]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE, description="Rows on a page. A file holds all rows.")]
Reason = Annotated[str | None, Query(max_length=2000, description="Why. It goes into the audit trail.")]
Version = Annotated[int | None, Query(ge=1, le=1_000_000, description="Of a closed month. Default: the latest.")]


def comma_separated(text: str | None) -> list[str]:
    return [word.strip() for word in (text or "").split(",") if word.strip()]


def _declared(request: Request) -> Collection[str]:
    route: APIRoute = request.scope["route"]
    elsewhere = (params.Path, params.Header, params.Cookie)  # the fields of a query model are not marked as Query
    fields = [field for field in get_flat_params(route.dependant) if not isinstance(field.field_info, elsewhere)]
    extra = (route.openapi_extra or {}).get("parameters", ())
    return {field.alias for field in fields} | {parameter["name"] for parameter in extra}


def ignored_parameter_warnings(request: Request) -> list[str]:
    if not request.query_params:
        return []
    declared = _declared(request)
    ignored = [name for name in request.query_params if name not in declared]
    return [f"This route has no parameter `{name[:40]}`, so it was ignored." for name in ignored[:20]]


async def _refuse_unknown(request: Request) -> None:
    known = {*_COMMON, *_declared(request)}
    if (unknown := next((name for name in request.query_params if name not in known), None)) is not None:
        raise InputError(f"there is no parameter '{unknown[:40]}' here; {suggest(unknown, known)}")


async def _refuse_step(request: Request) -> None:
    if "step" in request.query_params:
        raise HTTPException(422, "this route has no `step`; leave it out, and ask for each period by itself")


# For a route's `dependencies`, after the key. Use the first where a misspelt filter would widen the answer.
REFUSE_UNKNOWN_PARAMETERS = Depends(_refuse_unknown)
REFUSE_STEP = Depends(_refuse_step)
