"""Costs under a tariff, and the tariffs themselves."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from ingest.config import urdb_files
from service.features.costs import service
from service.features.costs.invoices import invoice_report
from service.features.costs.schemas import (
    ComparisonInput,
    ComparisonRow,
    CostReport,
    InvoiceReport,
    ReadTariff,
    TariffComparison,
    TariffList,
    UrdbRecord,
    cost_tables,
    invoice_tables,
)
from service.http.access import READ, StoreDep
from service.http.answers import json_answer, table_answer, tables_answer
from service.http.bodies import JsonDep, read_body
from service.http.openapi import request_body
from service.http.params import REFUSE_STEP, REFUSE_UNKNOWN_PARAMETERS, FormatDep, GivenWindowDep, WindowDep

router = APIRouter(prefix="/v1", tags=["costs"])

MeterName = Annotated[str | None, Query(description="A meter through which kWh are bought. Default: the main meter.")]
_REPORT = [READ, REFUSE_UNKNOWN_PARAMETERS, REFUSE_STEP]
_TARIFF = {"charges": [{"name": "Demand", "kind": "demand", "price": "12 EUR/kW/month"}]}
_URDB = {"flatdemandstructure": [[{"rate": 12}]], "flatdemandmonths": [0] * 12}


@router.get("/costs", summary="Each month's bill, line by line", dependencies=_REPORT, response_model=CostReport)
async def costs(store: StoreDep, window: GivenWindowDep, form: FormatDep, meter: MeterName = None) -> Response:
    report = await service.costs(store, window, meter)
    return tables_answer(report, form, "costs", cost_tables(report))


@router.post(
    "/costs/compare",
    summary="The same load under another tariff; by default the last twelve months. Stores nothing",
    dependencies=_REPORT,
    response_model=TariffComparison,
    openapi_extra=request_body(ComparisonInput, {"other": _TARIFF}),
)
async def compare_tariffs(
    request: Request, store: StoreDep, window: WindowDep, form: FormatDep, sent: JsonDep, meter: MeterName = None
) -> Response:
    is_given = request.query_params.get("from") or request.query_params.get("to")
    report = await service.compare(store, window if is_given else await service.last_twelve_months(store), meter, sent)
    return table_answer(report, form, "comparison", ComparisonRow)


@router.get(
    "/costs/invoices",
    summary="The stored bills, checked line by line",
    dependencies=_REPORT,
    response_model=InvoiceReport,
)
async def check_invoices(
    store: StoreDep,
    window: WindowDep,
    form: FormatDep,
    meter: Annotated[str | None, Query(description="Default: all meters.")] = None,
) -> Response:
    report = await invoice_report(store, window, meter)
    return tables_answer(report, form, "invoices", invoice_tables(report))


@router.get("/tariffs", summary="The tariffs of each meter", dependencies=[READ], response_model=TariffList)
async def list_tariffs(store: StoreDep) -> Response:
    return json_answer(await service.list_tariffs(store))


@router.post(
    "/tariffs/urdb",
    summary="Rewrite a record of OpenEI's Utility Rate Database as a tariff. Stores nothing",
    dependencies=[READ],
    response_model=ReadTariff,
    openapi_extra=request_body(UrdbRecord, _URDB),
)
async def read_urdb(
    request: Request,
    store: StoreDep,
    file: Annotated[str, Query(max_length=200, description="The file's name, for messages.")] = "the request",
) -> Response:
    return json_answer(await service.read_urdb_file(store, await read_body(request, urdb_files.MAX_BYTES), file))
