"""Today against a typical day, and where the energy goes."""

from fastapi import APIRouter, Response

from calc.kpis.typical_day import QuarterHourPower, TypicalDayComparison
from service.features.overview import service as overview
from service.features.overview.schemas import FlowReport
from service.http.access import READ, StoreDep
from service.http.answers import json_answer, table_answer
from service.http.params import REFUSE_UNKNOWN_PARAMETERS, FormatDep, SharedDep, WindowDep
from service.queries import open_figures

router = APIRouter(prefix="/v1", tags=["figures"], dependencies=[READ])


@router.get(
    "/today",
    summary="Today's power by quarter-hour, against the same weekday of the last four weeks",
    response_model=TypicalDayComparison,
)
async def today(store: StoreDep, shared: SharedDep, form: FormatDep) -> Response:
    return table_answer(await shared.get("today", lambda: overview.today(store)), form, "today", QuarterHourPower)


@router.get(
    "/flows",
    summary="Energy from each supply, through stores and converters, to each process and its purpose",
    response_model=FlowReport,
    dependencies=[REFUSE_UNKNOWN_PARAMETERS],
)
async def flows(store: StoreDep, window: WindowDep) -> Response:
    async with open_figures(store, *window) as figures:
        return json_answer(await overview.flows(figures))
