"""The routes for choosing status thresholds."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Response

from service.features.thresholds import service
from service.features.thresholds.schemas import PowerHistory, ThresholdReport
from service.http.access import READ, StoreDep
from service.http.answers import json_answer

router = APIRouter(prefix="/v1", tags=["onboarding"], dependencies=[READ])

Machine = Annotated[str, Path(description="The machine's name.")]
From = Annotated[
    str | None,
    Query(alias="from", description="A time or a local date. Default: a week before `to`.", examples=["2026-03-02"]),
]
To = Annotated[str | None, Query(alias="to", description="Not included. Default: the present.")]
Meter = Annotated[str | None, Query(description="The meter to read. Default: the machine's own.")]


@router.get(
    "/machines/{machine}/thresholds",
    summary="Status thresholds proposed from a machine's power, by default in the last week",
    response_model=ThresholdReport,
)
async def propose_thresholds(
    machine: Machine, store: StoreDep, start: From = None, end: To = None, meter: Meter = None
) -> Response:
    return json_answer(await service.threshold_report(store, machine, start, end, meter))


@router.get(
    "/machines/{machine}/power",
    summary="Samples of a machine's power with its thresholds, by default in the last week that has readings",
    response_model=PowerHistory,
)
async def power_history(
    machine: Machine, store: StoreDep, start: From = None, end: To = None, meter: Meter = None
) -> Response:
    return json_answer(await service.power_history(store, machine, start, end, meter))
