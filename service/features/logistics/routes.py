"""Warehouse and transport KPIs, and their records."""

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Response

from service.db.record_store import UploadResult
from service.features.logistics import service
from service.features.logistics import store as logistics_store
from service.features.logistics.schemas import (
    FuelInput,
    FuelReport,
    ShipmentCarbon,
    ShipmentInput,
    ShipmentReport,
    StoredFuelRecord,
)
from service.http.access import READ, StoreDep, WriteCaller
from service.http.answers import json_answer, table_answer
from service.http.bodies import UploadDep
from service.http.openapi import request_body
from service.http.params import REFUSE_STEP, REFUSE_UNKNOWN_PARAMETERS, FormatDep, Reason, WindowDep
from service.queries import open_figures
from service.results.answers import ResultFormat, TableName, result_answer
from service.results.schemas import StudyResult

router = APIRouter(prefix="/v1", tags=["logistics and value streams"])

DefaultLeg = Annotated[str | None, Query(description="The leg of the records that name none.")]
_READ_ONE_PERIOD = [READ, REFUSE_STEP, REFUSE_UNKNOWN_PARAMETERS]
_NO_NUL = r"^[^\x00]+$"
_SHIPMENT = {"id": "S-1", "leg": "trucks", "date": "2026-03-02", "quantity": 12, "unit": "t", "customer": "Acme"}
_FUEL = {"id": "F-1", "leg": "trucks", "date": "2026-03-02", "fuel": "diesel", "amount": 80, "unit": "L"}


@router.get("/logistics", summary="The Lean & Green report", response_model=StudyResult, dependencies=_READ_ONE_PERIOD)
async def logistics(
    store: StoreDep, window: WindowDep, form: ResultFormat = "json", table: TableName = None
) -> Response:
    async with open_figures(store, *window) as figures:
        result = await service.logistics_report(figures)
    return await result_answer(result, form, table, "logistics")


@router.get(
    "/logistics/shipments",
    summary="Carbon per shipment and leg",
    response_model=ShipmentReport,
    dependencies=_READ_ONE_PERIOD,
)
async def shipments(
    store: StoreDep,
    window: WindowDep,
    form: FormatDep,
    leg: Annotated[str | None, Query(description="Only this leg.")] = None,
    customer: Annotated[str | None, Query(description="Only this customer's shipments.")] = None,
    id_: Annotated[str | None, Query(alias="id", description="Only this shipment.")] = None,
) -> Response:
    async with open_figures(store, *window) as figures:
        report = await service.shipment_report(figures, leg, customer, id_)
    return table_answer(report, form, "shipments", ShipmentCarbon)


@router.get("/logistics/fuel", summary="Fuel records", response_model=FuelReport, dependencies=_READ_ONE_PERIOD)
async def fuel(store: StoreDep, window: WindowDep, form: FormatDep) -> Response:
    return table_answer(await service.fuel_report(store, window), form, "fuel", StoredFuelRecord)


@router.post(
    "/logistics/shipments",
    summary="Store shipments or outbound units",
    response_model=UploadResult,
    openapi_extra=request_body(ShipmentInput, [_SHIPMENT | {"distance": "120 km"}], files=True),
)
async def add_shipments(store: StoreDep, caller: WriteCaller, upload: UploadDep, leg: DefaultLeg = None) -> Response:
    return json_answer(await service.import_records(store, "shipments", upload, caller.name, leg))


@router.post(
    "/logistics/fuel",
    summary="Store fuel records",
    response_model=UploadResult,
    openapi_extra=request_body(FuelInput, [_FUEL], files=True),
)
async def add_fuel(store: StoreDep, caller: WriteCaller, upload: UploadDep, leg: DefaultLeg = None) -> Response:
    return json_answer(await service.import_records(store, "fuel", upload, caller.name, leg))


@router.delete("/logistics/{kind}", summary="Remove a shipment or a fuel record", status_code=204)
async def remove(
    kind: Annotated[Literal["shipments", "fuel"], Path(description="The kind of record.")],
    store: StoreDep,
    caller: WriteCaller,
    leg: Annotated[str, Query(pattern=_NO_NUL, description="The record's leg.")],
    id_: Annotated[str, Query(alias="id", pattern=_NO_NUL, description="The record's id.")],
    reason: Reason = None,
) -> None:
    async with store.transaction() as db:
        await logistics_store.remove(db, logistics_store.TABLES[kind], leg, id_, caller.name, reason)
