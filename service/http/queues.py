"""Requests take turns, so that a burst of heavy ones leaves connections and processor time to ingest and the probes."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress

from fastapi import Depends, FastAPI, Request
from starlette.requests import ClientDisconnect

from service.http.errors import problem
from service.http.gate import EarlyAnswerError, check_access

QUERIES_AT_ONCE = 6
CHANGES_AT_ONCE = 4
MAX_WAITING = 100  # in each queue
MAX_WAIT_S = 30
RETRY_AFTER_S = 5
# For an API process. What the queues, imports and studies cannot take is left to the routes that never wait.
CONNECTIONS = 20

NEVER_QUEUED = {
    "/v1/meters/{meter}/readings",
    "/v1/machines/{machine}/events",
    "/v1/live",  # all viewers share one calculation
    "/v1/live/stream",
    "/v1/status",
    "/v1/me",  # every page asks it first
    "/v1/sites",  # and then this
    "/v1/imports",  # an upload can take an hour, and has a limit of its own once it has arrived
    "/v1/studies",  # they have a queue of their own
    "/v1/studies/files",
}


class RequestQueue:
    """First come, first served."""

    def __init__(self, at_once: int, what: str) -> None:
        self._slots, self._what = asyncio.Semaphore(at_once), what
        self.waiting = 0

    @property
    def is_busy(self) -> bool:
        return self._slots.locked()

    async def enter(self) -> None:
        if self.waiting >= MAX_WAITING:
            raise self._refusal(429, f"{MAX_WAITING} {self._what} are waiting already")
        self.waiting += 1
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(MAX_WAIT_S):
                    await self._slots.acquire()
                return
        finally:
            self.waiting -= 1
        raise self._refusal(503, f"this has waited {MAX_WAIT_S} s behind other {self._what}")

    def leave(self) -> None:
        self._slots.release()

    def _refusal(self, status: int, cause: str) -> EarlyAnswerError:
        detail = f"Wattprint is busy: {cause}; nothing was done, so send it again in {RETRY_AFTER_S} s"
        headers = {"Retry-After": str(RETRY_AFTER_S)}
        return EarlyAnswerError(problem(status, detail, headers, busy=True, retry_after_s=RETRY_AFTER_S))


def install(app: FastAPI) -> None:
    app.state.queries = RequestQueue(QUERIES_AT_ONCE, "queries")
    app.state.changes = RequestQueue(CHANGES_AT_ONCE, "changes")


async def _take_turn(request: Request) -> AsyncIterator[None]:
    route = request.scope["route"]
    if route.path in NEVER_QUEUED or not route.path.startswith("/v1/"):
        yield
        return
    is_query = request.method == "GET"
    queue: RequestQueue = request.app.state.queries if is_query else request.app.state.changes
    if must_wait := queue.is_busy:
        await check_access(request, route.dependant.dependencies)  # strangers get no place in the queue
    await queue.enter()
    try:
        if must_wait and is_query and await request.is_disconnected():
            raise ClientDisconnect
        yield
    finally:
        queue.leave()


TAKE_TURN = Depends(_take_turn)
