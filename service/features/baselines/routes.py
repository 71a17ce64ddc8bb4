"""Baselines and their drivers."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Path, Query, Response

from calc.accounting.baselines.periods import PeriodSaving
from calc.core.schema import validate
from service.db.record_store import UploadResult
from service.features.baselines import service
from service.features.baselines.schemas import (
    BaselineDefinition,
    BaselineList,
    BaselineSavings,
    DriverInput,
    DriverList,
    FrozenBaseline,
)
from service.http.access import BOOKS, READ, BooksCaller, StoreDep, WriteCaller
from service.http.answers import json_answer, table_answer
from service.http.bodies import JsonDep, UploadDep
from service.http.openapi import request_body
from service.http.params import REFUSE_UNKNOWN_PARAMETERS, FormatDep, Reason

router = APIRouter(prefix="/v1", tags=["baselines"])

BaselineName = Annotated[str, Path(description="The baseline's name.")]

_DEFINITION = {"name": "site-2025", "from": "2025-01-01", "to": "2026-01-01", "drivers": ["product:bracket"]}


@router.post(
    "/baselines",
    summary="Fit a baseline and freeze it",
    response_model=FrozenBaseline,
    dependencies=[BOOKS, REFUSE_UNKNOWN_PARAMETERS],
    openapi_extra=request_body(BaselineDefinition, _DEFINITION),
)
async def fit_baseline(
    caller: BooksCaller,
    store: StoreDep,
    sent: JsonDep,
    dry_run: Annotated[bool, Query(description="Fit it, and store nothing.")] = False,
) -> Response:
    return json_answer(await service.create(store, validate(BaselineDefinition, sent), caller.name, dry_run=dry_run))


@router.get("/baselines", summary="The frozen baselines", dependencies=[READ], response_model=BaselineList)
async def list_baselines(store: StoreDep) -> Response:
    return json_answer(await service.list_baselines(store))


@router.get(
    "/baselines/{name}",
    summary="Expected against actual, and the cumulative saving",
    dependencies=[READ, REFUSE_UNKNOWN_PARAMETERS],
    response_model=BaselineSavings,
)
async def baseline_savings(
    store: StoreDep,
    name: BaselineName,
    form: FormatDep,
    start: Annotated[date | None, Query(alias="from", description="Default: the baseline's end.")] = None,
    end: Annotated[date | None, Query(alias="to", description="Not included. Default: today.")] = None,
) -> Response:
    return table_answer(await service.savings(store, name, start, end), form, "savings", PeriodSaving)


@router.delete("/baselines/{name}", summary="Remove a baseline; the audit trail keeps it", status_code=204)
async def remove_baseline(caller: BooksCaller, store: StoreDep, name: BaselineName, reason: Reason = None) -> None:
    await service.remove(store, name, caller.name, reason)


@router.post(
    "/drivers/{series}",
    summary="Store daily values that a baseline can use, from JSON, CSV or a workbook",
    response_model=UploadResult,
    openapi_extra=request_body(DriverInput, [{"date": "2026-03-02", "value": 4.5}], files=True),
)
async def add_driver(
    caller: WriteCaller,
    store: StoreDep,
    series: Annotated[str, Path(description="The series' name.")],
    upload: UploadDep,
) -> Response:
    return json_answer(await service.add_driver(store, series, upload, caller.name))


@router.get(
    "/drivers",
    summary="The uploaded series",
    dependencies=[READ],
    response_model=DriverList,
)
async def list_drivers(store: StoreDep) -> Response:
    return json_answer(await service.list_drivers(store))
