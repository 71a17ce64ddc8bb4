"""Health checks and Prometheus metrics. They need no key."""

import asyncio
from contextlib import suppress

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import Metric

from service.db.pool import UNAVAILABLE
from service.features.live.routes import live_view
from service.features.monitoring import gauges
from service.features.monitoring.schemas import ProbeStatus
from service.features.system.gauges import system_gauges
from service.http.access import StoreDep, identify, require
from service.http.answers import headers
from service.http.errors import problem
from service.plants.store import NoPlantError
from service.store import Store

DATABASE_TIMEOUT_S = 3

router = APIRouter(tags=["service"])


@router.get("/healthz", summary="Whether the process is alive")
async def healthz() -> ProbeStatus:
    return {"status": "alive"}


@router.get("/readyz", summary="Whether the process is ready for work", response_model=ProbeStatus)
async def readyz(request: Request, store: StoreDep) -> Response | ProbeStatus:
    problems = list(request.app.state.problems(store.site))
    # A query that takes too long is left to end by itself, since cancelling it would wait for the database too.
    query = asyncio.create_task(store.plant_version())
    query.add_done_callback(lambda done: done.cancelled() or done.exception())
    try:
        await asyncio.wait_for(asyncio.shield(query), DATABASE_TIMEOUT_S)
    except NoPlantError as error:
        problems.append(str(error))
    except UNAVAILABLE:
        problems.insert(0, "the database does not answer")
    return problem(503, "; ".join(problems)) if problems else {"status": "ready"}


async def _service_gauges(store: Store) -> list[Metric]:
    return await gauges.service_gauges(store) + await system_gauges(store)


@router.get("/metrics", summary="Prometheus metrics", response_class=PlainTextResponse)
async def metrics(request: Request, store: StoreDep) -> Response:
    """The service's own metrics need no key. With a key that can read, the plant's live gauges are added."""
    try:
        found = await asyncio.wait_for(asyncio.shield(_service_gauges(store)), DATABASE_TIMEOUT_S)
        if "authorization" in request.headers:
            require(await identify(request), "read")
            with suppress(NoPlantError):
                found += gauges.plant_gauges(await live_view(request).get())
                found.append(await gauges.files_gauge(store))
        found.append(gauges.database_up(is_up=True))
    except UNAVAILABLE:  # the process's own metrics are still sent
        found = [gauges.database_up(is_up=False)]
    text = generate_latest() + generate_latest(gauges.GaugeCollector(found))
    return Response(text, headers=headers(), media_type=CONTENT_TYPE_LATEST)
