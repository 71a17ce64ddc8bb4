"""For supervisors and Prometheus. No key is needed."""

import asyncio

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from service.api.access import TheStore
from service.api.problems import problem
from service.store.database import UNAVAILABLE
from service.store.plants import NoPlantError

DATABASE_TIMEOUT_S = 3

router = APIRouter(tags=["service"])


@router.get("/healthz", summary="Whether the process is alive")
async def healthz() -> dict[str, str]:
    return {"status": "alive"}


@router.get("/readyz", summary="Whether it is migrated, subscribed and able to store", response_model=dict[str, str])
async def readyz(request: Request, store: TheStore) -> Response | dict[str, str]:
    troubles = list(request.app.state.troubles())
    # A query that takes too long is left to end by itself, since cancelling it would wait for the database too.
    asking = asyncio.create_task(store.site())
    asking.add_done_callback(lambda done: done.cancelled() or done.exception())
    try:
        await asyncio.wait_for(asyncio.shield(asking), DATABASE_TIMEOUT_S)
    except NoPlantError as error:
        troubles.append(str(error))
    except UNAVAILABLE:
        troubles.insert(0, "the database does not answer")
    return problem(503, "; ".join(troubles)) if troubles else {"status": "ready"}


@router.get("/metrics", summary="Prometheus metrics", response_class=Response)
async def metrics() -> Response:
    return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)
