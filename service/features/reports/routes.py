"""Energy, process, product, machine and idle figures for a window."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from calc.kpis.energy import KEYS
from calc.kpis.products import ProductRow
from service.features.reports.service import shared_report
from service.features.reports.shifts import ShiftReport, products_by_shift
from service.http.access import READ, StoreDep
from service.http.answers import table_answer, tables_answer
from service.http.params import (
    REFUSE_STEP,
    REFUSE_UNKNOWN_PARAMETERS,
    FormatDep,
    SharedDep,
    Step,
    WindowDep,
    comma_separated,
)
from service.queries import open_figures
from service.queries.reports import EnergyReport, IdleReport, MachineReport, ProcessReport, ProductReport

router = APIRouter(prefix="/v1", tags=["figures"], dependencies=[READ, REFUSE_UNKNOWN_PARAMETERS])

_FILTERS = [
    {
        "name": key,
        "in": "query",
        "description": f"Only this {key}. Repeat the parameter for several.",
        "schema": {"type": "array", "items": {"type": "string"}},
    }
    for key in KEYS
]


@router.get(
    "/energy",
    summary="Energy, carbon and cost by any keys and steps",
    response_model=EnergyReport,
    openapi_extra={"parameters": _FILTERS},
)
async def energy(
    request: Request,
    store: StoreDep,
    shared: SharedDep,
    window: WindowDep,
    form: FormatDep,
    by: Annotated[str | None, Query(description=f"Any of {', '.join(KEYS)}.", examples=["machine,status"])] = None,
    step: Step = None,
) -> Response:
    query = request.query_params
    keys = comma_separated(",".join(query.getlist("by"))) if by else []
    filters = {key: query.getlist(key) for key in KEYS if key in query}
    report, table = await shared_report(shared, store, "energy", window, step or None, keys, filters)
    return tables_answer(report, form, table.name, [table])


@router.get(
    "/kpis/processes",
    summary="Energy and carbon of each process, in total and per good unit",
    response_model=ProcessReport,
)
async def processes(
    store: StoreDep, shared: SharedDep, window: WindowDep, form: FormatDep, step: Step = None
) -> Response:
    report, table = await shared_report(shared, store, "processes", window, step or None)
    return tables_answer(report, form, table.name, [table])


@router.get(
    "/kpis/products",
    summary="Energy and carbon per unit of each product, along its routing",
    response_model=ProductReport,
)
async def products(
    store: StoreDep, shared: SharedDep, window: WindowDep, form: FormatDep, step: Step = None
) -> Response:
    report, table = await shared_report(shared, store, "products", window, step or None)
    return tables_answer(report, form, table.name, [table])


@router.get(
    "/kpis/shifts",
    summary="The figures per unit of each product and step, for each named shift",
    response_model=ShiftReport,
    dependencies=[REFUSE_STEP],
)
async def shifts(store: StoreDep, window: WindowDep, form: FormatDep) -> Response:
    async with open_figures(store, *window) as figures:
        return table_answer(await products_by_shift(figures), form, "shifts", ProductRow, ["shift", "product"])


@router.get(
    "/kpis/machines",
    summary="Which machines to work on first, by their carbon in total and per good part",
    response_model=MachineReport,
    dependencies=[REFUSE_STEP],
)
async def machines(store: StoreDep, shared: SharedDep, window: WindowDep, form: FormatDep) -> Response:
    report, table = await shared_report(shared, store, "machines", window)
    return tables_answer(report, form, table.name, [table])


@router.get("/idle", summary="What machines used while off, in standby or idle", response_model=IdleReport)
async def idle(
    store: StoreDep,
    shared: SharedDep,
    window: WindowDep,
    form: FormatDep,
    by: Annotated[str, Query(description="Any of machine, shift and process.")] = "machine,shift",
    step: Step = None,
) -> Response:
    report, table = await shared_report(shared, store, "idle", window, step or None, comma_separated(by))
    return tables_answer(report, form, table.name, [table])
