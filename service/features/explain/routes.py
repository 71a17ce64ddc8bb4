"""From a product's figure to its orders, intervals, readings and factors."""

from contextlib import AbstractAsyncContextManager
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response

from calc.accounting.closing.explain import ExplainedInterval
from calc.core.periods import bound
from service.features.explain import service
from service.features.explain.schemas import IntervalPage, ProductExplanation, ReadingsExplanation
from service.http.access import READ, StoreDep
from service.http.answers import json_answer, table_answer
from service.http.params import REFUSE_UNKNOWN_PARAMETERS, Cursor, FormatDep, Limit, Version
from service.queries import Figures, parameters

router = APIRouter(prefix="/v1/explain", tags=["explain"], dependencies=[READ, REFUSE_UNKNOWN_PARAMETERS])


async def _ledger(
    store: StoreDep,
    period: Annotated[str | None, Query(description="A closed period, instead of `from` and `to`.")] = None,
    version: Version = None,
    start: Annotated[str | None, Query(alias="from", description="A time or a local date.")] = None,
    end: Annotated[str | None, Query(alias="to", description="Not included.")] = None,
) -> AbstractAsyncContextManager[Figures]:
    return service.open_ledger(store, period, version, start or None, end or None)


LedgerDep = Annotated[AbstractAsyncContextManager[Figures], Depends(_ledger)]


@router.get(
    "",
    summary="A product's figure by step and order, with its factors",
    response_model=ProductExplanation,
)
async def explain_product(ledger: LedgerDep, product: Annotated[str, Query(description="The product.")]) -> Response:
    async with ledger as figures:
        return json_answer(await service.product(figures, product))


@router.get(
    "/intervals",
    summary="The quarter-hours behind one step: amount bought × factor = carbon",
    response_model=IntervalPage,
)
async def explain_intervals(
    ledger: LedgerDep,
    form: FormatDep,
    process: Annotated[str, Query(description="The process of the step.")],
    product: Annotated[str | None, Query(description="Without it, the energy that the process shares out.")] = None,
    order: Annotated[str | None, Query(description="Only this order.")] = None,
    unbooked: Annotated[bool, Query(description="Only what has no order.")] = False,
    cursor: Cursor = None,
    limit: Limit = 500,
) -> Response:
    async with ledger as figures:
        after = parameters.read_cursor(cursor) or 0
        page = await service.intervals(
            figures, process, product or None, order, after, form.row_limit(limit), unbooked=unbooked
        )
    return table_answer(page, form, "intervals", ExplainedInterval)


@router.get(
    "/readings",
    summary="The readings, events, bookings and allocation steps of one meter's quarter-hour",
    response_model=ReadingsExplanation,
)
async def explain_readings(
    ledger: LedgerDep,
    meter: Annotated[str, Query(description="The meter.")],
    at: Annotated[str, Query(description="The start of the quarter-hour.")],
) -> Response:
    async with ledger as figures:
        return json_answer(await service.readings(figures, meter, bound("at", at, figures.plant.timezone)))
