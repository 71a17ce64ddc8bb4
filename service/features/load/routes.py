"""A meter's load, caps on its peak, and the outlook for the running demand interval."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from service.features.load import service
from service.features.load.outlook import peak_outlook
from service.features.load.schemas import CapReport, CapRow, LoadReport, PeakOutlook, load_tables
from service.http.access import READ, StoreDep
from service.http.answers import json_answer, table_answer, tables_answer
from service.http.params import REFUSE_STEP, REFUSE_UNKNOWN_PARAMETERS, FormatDep, GivenWindowDep

router = APIRouter(prefix="/v1/load", tags=["load"], dependencies=[READ, REFUSE_UNKNOWN_PARAMETERS, REFUSE_STEP])

MeterName = Annotated[str | None, Query(description="Default: the main meter.")]


@router.get("", summary="Peaks, base load, use out of hours, duration curve and heat map", response_model=LoadReport)
async def load(store: StoreDep, window: GivenWindowDep, form: FormatDep, meter: MeterName = None) -> Response:
    report = await service.load(store, window, meter)
    return tables_answer(report, form, "load", load_tables(report))


@router.get("/caps", summary="What capping the peak would save, and for how many hours", response_model=CapReport)
async def caps(
    store: StoreDep,
    window: GivenWindowDep,
    form: FormatDep,
    meter: MeterName = None,
    kw: Annotated[float | None, Query(description="The cap in kW. Default: several below the peak.")] = None,
) -> Response:
    return table_answer(await service.caps(store, window, meter, [] if kw is None else [kw]), form, "caps", CapRow)


@router.get("/outlook", summary="Whether the running demand interval will set a peak", response_model=PeakOutlook)
async def outlook(store: StoreDep, meter: MeterName = None) -> Response:
    return json_answer(await peak_outlook(store, meter))
