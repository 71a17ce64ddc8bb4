"""Closing and restating months."""

from typing import Annotated

from fastapi import APIRouter, Path, Response

from service.features.closing import service
from service.features.closing.schemas import (
    ClosingList,
    ClosingResult,
    PendingReport,
    PendingRow,
    PeriodReport,
    RestatementResult,
    period_tables,
)
from service.http.access import READ, BooksCaller, StoreDep
from service.http.answers import json_answer, table_answer, tables_answer
from service.http.params import REFUSE_UNKNOWN_PARAMETERS, FormatDep, Reason, Version

router = APIRouter(prefix="/v1/periods", tags=["periods"])

Period = Annotated[str, Path(description="2026-03, 2026-Q1, 2026 or 2026-04..2027-03.", examples=["2026-03"])]


@router.get("", summary="Every version of every closed month", dependencies=[READ], response_model=ClosingList)
async def list_periods(store: StoreDep) -> Response:
    return json_answer(await service.closed_periods(store))


@router.get(
    "/{period}",
    summary="A period's figures as they were closed, or a preview while it is open",
    dependencies=[READ, REFUSE_UNKNOWN_PARAMETERS],
    response_model=PeriodReport,
)
async def period_figures(store: StoreDep, period: Period, form: FormatDep, version: Version = None) -> Response:
    report = await service.period_figures(store, period, version)
    return tables_answer(report, form, period, period_tables(report))


@router.post("/{period}/close", summary="Freeze a period's figures", response_model=ClosingResult)
async def close_period(caller: BooksCaller, store: StoreDep, period: Period, reason: Reason = None) -> Response:
    return json_answer(await service.close(store, period, caller.name, reason))


@router.get(
    "/{period}/pending",
    summary="How today's figures differ from the closed ones, by data, factor and plant",
    dependencies=[READ, REFUSE_UNKNOWN_PARAMETERS],
    response_model=PendingReport,
)
async def pending(store: StoreDep, period: Period, form: FormatDep, version: Version = None) -> Response:
    return table_answer(await service.pending(store, period, version), form, "pending", PendingRow)


@router.post(
    "/{period}/restate",
    summary="Add a version of each closed month that has a pending difference",
    response_model=RestatementResult,
)
async def restate_period(caller: BooksCaller, store: StoreDep, period: Period, reason: Reason = None) -> Response:
    return json_answer(await service.restate(store, period, caller.name, reason))
