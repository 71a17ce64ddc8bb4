"""The parts that requests have in common: a window, a step, a format and a bounded body."""

from collections.abc import AsyncIterator, Collection
from typing import Annotated, Literal

from fastapi import Depends, HTTPException, Query, Request

from calc import periods
from calc.errors import InputError, LimitError, suggest
from calc.times import Span
from service.api.access import TheStore

Format = Literal["json", "csv"]


async def _window(
    store: TheStore,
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
    return periods.window(start or None, end or None, (await store.site()).plant.zone, store.now())


async def _format(
    request: Request, asked: Annotated[Format | None, Query(alias="format", description="Or send `Accept`.")] = None
) -> Format:
    return asked or ("csv" if request.headers.get("accept", "").startswith("text/csv") else "json")


TheWindow = Annotated[Span, Depends(_window)]
TheFormat = Annotated[Format, Depends(_format)]
Step = Annotated[str | None, Query(description="15m, 1h, shift, day, week, month, quarter or year.", examples=["1h"])]


def only(request: Request, *names: str) -> None:
    """Refuses any other parameter than these and the common ones: a misspelt filter would widen the answer."""
    known = ("from", "to", "step", "format", *names)
    if (unknown := next((name for name in request.query_params if name not in known), None)) is not None:
        raise InputError(f"there is no parameter '{unknown[:40]}' here; {suggest(unknown, known)}")


def listed(text: str | None) -> list[str]:
    return [word.strip() for word in (text or "").split(",") if word.strip()]


def must_exist(what: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise HTTPException(404, f"there is no {what} '{name[:100]}'; {suggest(name, known)}")


async def read_body(request: Request, limit: int) -> bytes:
    body = bytearray()
    async for chunk in chunks(request, limit, LimitError(f"the body can have {limit:,} bytes at most")):
        body += chunk
    return bytes(body)


async def chunks(request: Request, limit: int, refusal: LimitError) -> AsyncIterator[bytes]:
    """The body as it comes, refused once it is known to have more than `limit` bytes."""
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > limit:
        raise refusal
    size = 0
    async for chunk in request.stream():
        size += len(chunk)
        if size > limit:
            raise refusal
        yield chunk
