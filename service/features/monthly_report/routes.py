"""The monthly report, and its schedule."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from calc.core.schema import validate
from service.features.monthly_report import mailing, service
from service.features.monthly_report.pdf import report_document
from service.features.monthly_report.schemas import MonthlyReport, ReportMonths, ReportSchedule, ScheduleRequest
from service.http.access import READ, PlantCaller, StoreDep
from service.http.answers import json_answer, pdf_answer
from service.http.bodies import JsonDep
from service.http.openapi import request_body
from service.http.params import REFUSE_UNKNOWN_PARAMETERS

router = APIRouter(prefix="/v1/reports", tags=["monthly report"])

_READ = [READ, REFUSE_UNKNOWN_PARAMETERS]


@router.get(
    "/monthly", summary="A month's report for a plant manager", dependencies=_READ, response_model=MonthlyReport
)
async def monthly_report(
    store: StoreDep,
    month: Annotated[
        str | None, Query(description="Default: the last finished one that has readings.", examples=["2026-03"])
    ] = None,
    form: Annotated[Literal["json", "pdf"], Query(alias="format", description="`pdf` is the document.")] = "json",
) -> Response:
    report = await service.monthly_report(store, month)
    if form == "pdf":
        return await pdf_answer(report_document(report), f"energy-report-{report['month']}")
    return json_answer(report)


@router.get("/months", summary="The months that have readings", dependencies=_READ, response_model=ReportMonths)
async def report_months(store: StoreDep) -> Response:
    return json_answer(await service.report_months(store))


@router.get("/schedule", summary="When the report is mailed", dependencies=_READ, response_model=ReportSchedule)
async def get_report_schedule(store: StoreDep) -> Response:
    return json_answer(await mailing.get_schedule(store))


@router.put(
    "/schedule",
    summary="Mail the report each month, or stop that",
    response_model=ReportSchedule,
    openapi_extra=request_body(ScheduleRequest, {"channels": [], "day": 3}),
)
async def set_report_schedule(caller: PlantCaller, store: StoreDep, sent: JsonDep) -> Response:
    return json_answer(await mailing.set_schedule(store, validate(ScheduleRequest, sent), caller.name))
