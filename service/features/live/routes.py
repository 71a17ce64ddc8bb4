"""Live figures, once or as a stream, and a machine's power over time."""

import asyncio
import time
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Query, Request, Response
from fastapi.responses import StreamingResponse

from calc.core.errors import require_known
from calc.kpis.timeline import TimelineSlice
from service.db.pool import UNAVAILABLE
from service.exports.tables import to_json
from service.features.live.schemas import LiveReport, TimelineReport
from service.features.live.service import LiveView, timeline
from service.http.access import READ, StoreDep, identify, require
from service.http.answers import headers, json_answer, table_answer
from service.http.params import FormatDep, WindowDep
from service.queries import open_figures

STREAM_EVERY_S = 2

router = APIRouter(prefix="/v1", tags=["live"], dependencies=[READ])


def live_view(request: Request) -> LiveView:
    state = request.app.state
    if not hasattr(state, "live"):
        state.live = LiveView(state.store)
    view: LiveView = state.live
    return view


@router.get(
    "/live", summary="Each machine's power, status and carbon rate now, and today's totals", response_model=LiveReport
)
async def live(request: Request) -> Response:
    return json_answer(await live_view(request).get())


@router.get(
    "/live/stream",
    summary="The live figures every two seconds, as server-sent events",
    response_class=StreamingResponse,
    responses={
        200: {"content": {"text/event-stream": {"example": 'data: {"time": "2026-03-02T09:00:00+01:00", …}\n\n'}}}
    },
)
async def live_stream(request: Request) -> StreamingResponse:
    first = await live_view(request).get()  # before the stream starts, so that a failure gets an error answer
    unbuffered = headers() | {"X-Accel-Buffering": "no"}
    return StreamingResponse(_events(request, first), headers=unbuffered, media_type="text/event-stream")


async def _events(request: Request, report: LiveReport) -> AsyncIterator[bytes]:
    """Ends when the key or the session is revoked, the database fails or the service stops."""
    while True:
        yield b"data: %b\n\n" % to_json(report)
        due = (time.monotonic() // STREAM_EVERY_S + 1) * STREAM_EVERY_S  # the same for all, so they share a report
        while (left_s := due - time.monotonic()) > 0:
            if request.app.state.stopping:
                return
            await asyncio.sleep(min(0.25, left_s))
        try:
            require(await identify(request), "read")
            report = await live_view(request).get()
        except (HTTPException, *UNAVAILABLE):
            return


@router.get(
    "/machines/{machine}/timeline", summary="A machine's power and state over time", response_model=TimelineReport
)
async def machine_timeline(
    machine: Annotated[str, Path(description="The machine's name in the plant file.")],
    store: StoreDep,
    window: WindowDep,
    form: FormatDep,
    points: Annotated[
        int, Query(ge=1, le=5000, description="How many equal slices. Each change of state adds one.")
    ] = 600,
) -> Response:
    async with open_figures(store, *window) as figures:
        require_known("machine", machine, figures.plant.machines)
        report = TimelineReport(rows=await timeline(figures, machine, points))
    return table_answer(report, form, "timeline", TimelineSlice)
