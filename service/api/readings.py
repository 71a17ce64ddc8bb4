"""Readings and events over HTTP, in the payloads that MQTT takes."""

import asyncio
from typing import Any

from fastapi import APIRouter, Request, Response
from typing_extensions import TypedDict

from ingest.mqtt import MAX_PAYLOAD_BYTES, Message
from ingest.native import MACHINES, METERS
from service import intake, metrics
from service.api.access import WRITE, TheStore
from service.api.answers import as_json, example
from service.api.asking import must_exist, read_body
from service.api.problems import problem
from service.store import Site, Store

MAX_REJECTS_TOLD = 20

router = APIRouter(prefix="/v1", tags=["data"], dependencies=[WRITE])


class Refusal(TypedDict):
    reason: str
    detail: str


class Receipt(TypedDict):
    stored: int
    duplicates: int
    rejected: int
    rejects: list[Refusal]


_RECEIPT = example(Receipt(stored=1, duplicates=0, rejected=0, rejects=[]))


def _body(item: object) -> dict[str, Any]:
    schema = {"anyOf": [{"type": "object"}, {"type": "array", "items": {}}, {"type": "number"}]}
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema, "example": [item]}}}}


@router.post(
    "/meters/{meter}/readings",
    summary="Store a reading, or a list of them",
    response_model=Receipt,
    responses=_RECEIPT,
    openapi_extra=_body({"ts": "2026-03-02T08:00:00Z", "value": 12.5}),
)
async def add_readings(meter: str, request: Request, store: TheStore) -> Response:
    site = await store.site()
    must_exist("meter", meter, site.plant.meters)
    return await _take(request, store, site, METERS + meter)


@router.post(
    "/machines/{machine}/events",
    summary="Store a machine's event, or a list of them",
    response_model=Receipt,
    responses=_RECEIPT,
    openapi_extra=_body({"ts": "2026-03-02T08:00:00Z", "status": "working", "product": "bracket"}),
)
async def add_events(machine: str, request: Request, store: TheStore) -> Response:
    site = await store.site()
    must_exist("machine", machine, site.plant.machines)
    return await _take(request, store, site, MACHINES + machine)


async def _take(request: Request, store: Store, site: Site, topic: str) -> Response:
    message = Message(topic, await read_body(request, MAX_PAYLOAD_BYTES), False, store.now())
    batch = await asyncio.to_thread(intake.decode, site, [message])
    async with store.connect() as db:
        written = await intake.store_batch(db, site, batch, message.received)
    metrics.RECEIVED.labels("http").inc()
    rejects = batch.rejects + written.conflicts
    told = [Refusal(reason=reject.reason, detail=reject.detail) for reject in rejects[:MAX_REJECTS_TOLD]]
    receipt = Receipt(stored=written.stored, duplicates=written.duplicates, rejected=len(rejects), rejects=told)
    if batch.rejects and not (batch.ts or batch.events):
        return problem(422, told[0]["detail"], None, **receipt)
    return as_json(receipt)
