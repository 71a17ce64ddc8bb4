"""Readings and events over HTTP, in the payloads that MQTT takes."""

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Path, Request, Response

from calc.core.errors import require_known
from ingest.formats.native import MACHINES, METERS
from ingest.mqtt import MAX_PAYLOAD_BYTES, Message
from service import metrics
from service.features.readings.schemas import IngestReceipt, RejectedItem, SentEvent, SentReading
from service.http.access import SEND, StoreDep
from service.http.answers import json_answer
from service.http.bodies import read_body
from service.http.errors import problem
from service.http.openapi import request_body
from service.ingestion import pipeline
from service.store import PlantVersion, Store

MAX_REJECTS_LISTED = 20

router = APIRouter(prefix="/v1", tags=["data"], dependencies=[SEND])


def _body(item_type: type, example: object, *other_schemas: object) -> dict[str, Any]:
    """A list of items, or a single one."""
    body = request_body(item_type, [example])
    content = body["requestBody"]["content"]["application/json"]
    content["schema"] = {"anyOf": [content["schema"], content["schema"]["items"], *other_schemas]}
    return body


@router.post(
    "/meters/{meter}/readings",
    summary="Store a reading, or a list of them",
    response_model=IngestReceipt,
    openapi_extra=_body(
        SentReading,
        {"ts": "2026-03-02T08:00:00Z", "value": 12.5},
        {"type": "number", "description": "A reading of the present, in the meter's `unit`."},
    ),
)
async def add_readings(
    meter: Annotated[str, Path(description="The meter's name.")], request: Request, store: StoreDep
) -> Response:
    plant_version = await store.plant_version()
    meter = plant_version.plant.former_names["meters"].get(meter, meter)
    require_known("meter", meter, plant_version.plant.meters)
    return await _store_body(request, store, plant_version, METERS + meter)


@router.post(
    "/machines/{machine}/events",
    summary="Store a machine's event, or a list of them",
    response_model=IngestReceipt,
    openapi_extra=_body(SentEvent, {"ts": "2026-03-02T08:00:00Z", "status": "working", "product": "bracket"}),
)
async def add_events(
    machine: Annotated[str, Path(description="The machine's name.")], request: Request, store: StoreDep
) -> Response:
    plant_version = await store.plant_version()
    machine = plant_version.plant.former_names["machines"].get(machine, machine)
    require_known("machine", machine, plant_version.plant.machines)
    return await _store_body(request, store, plant_version, MACHINES + machine)


async def _store_body(request: Request, store: Store, plant_version: PlantVersion, topic: str) -> Response:
    message = Message(topic, await read_body(request, MAX_PAYLOAD_BYTES), False, store.now())
    batch = await asyncio.to_thread(pipeline.decode, plant_version, [message])
    async with store.connect() as db:
        written = await pipeline.store_batch(db, plant_version, batch, message.received)
    metrics.RECEIVED.labels("http").inc()
    rejects = batch.rejects + written.conflicts
    listed = [RejectedItem(reason=reject.reason, detail=reject.detail) for reject in rejects[:MAX_REJECTS_LISTED]]
    receipt = IngestReceipt(stored=written.stored, duplicates=written.duplicates, rejected=len(rejects), rejects=listed)
    if batch.rejects and not (batch.ts or batch.events):
        return problem(422, listed[0]["detail"], None, **receipt)
    return json_answer(receipt)
