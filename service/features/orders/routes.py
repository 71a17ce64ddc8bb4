"""Bookings in, and figures per order out."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from calc.accounting.orders.figures import OrderStatus
from calc.kpis.energy import EnergyRow
from service.features.orders import service
from service.features.orders.schemas import (
    BookingInput,
    BookingPage,
    BookingRow,
    BookingUploadResult,
    OrderPage,
    OrderRow,
    UnbookedReport,
)
from service.http.access import READ, OperateCaller, StoreDep
from service.http.answers import json_answer, table_answer
from service.http.bodies import UploadDep
from service.http.openapi import request_body
from service.http.params import REFUSE_UNKNOWN_PARAMETERS, Cursor, FormatDep, Limit, OpenWindowDep, WindowDep

router = APIRouter(prefix="/v1", tags=["orders"])

OrderFilter = Annotated[str | None, Query(description="Only this order.")]

_TIMES = {"start": "2026-03-02T06:00:00+01:00", "end": "2026-03-02T14:30:00+01:00"}
_BOOKING = {"id": "C-1001", "order": "WO-17", "product": "bracket", "machine": "press1", **_TIMES, "good": 1200}


@router.post(
    "/bookings",
    summary="Store, correct or reverse bookings, from JSON, CSV or a workbook",
    response_model=BookingUploadResult,
    openapi_extra=request_body(BookingInput, [_BOOKING], files=True),
)
async def add_bookings(caller: OperateCaller, store: StoreDep, upload: UploadDep) -> Response:
    return json_answer(await service.add_bookings(store, upload, caller.name))


@router.get(
    "/bookings",
    summary="The stored bookings, by id",
    dependencies=[READ, REFUSE_UNKNOWN_PARAMETERS],
    response_model=BookingPage,
)
async def list_bookings(
    store: StoreDep,
    span: OpenWindowDep,
    form: FormatDep,
    order: OrderFilter = None,
    cursor: Cursor = None,
    limit: Limit = 500,
    as_stated: Annotated[bool, Query(description="List a `share` that was not stated as null, and not as 1.")] = False,
) -> Response:
    page = await service.booking_page(store, span, order, cursor or "", form.row_limit(limit), as_stated=as_stated)
    return table_answer(page, form, "bookings", BookingRow)


@router.get(
    "/orders",
    summary="Energy, carbon and cost of each order; with a cursor, of those that have changed",
    dependencies=[READ, REFUSE_UNKNOWN_PARAMETERS],
    response_model=OrderPage,
)
async def list_orders(
    store: StoreDep,
    span: OpenWindowDep,
    form: FormatDep,
    order: OrderFilter = None,
    product: Annotated[str | None, Query(description="Only orders of this product.")] = None,
    status: Annotated[OrderStatus | None, Query(description="Only orders with this status.")] = None,
    cursor: Cursor = None,
    limit: Limit = 500,
) -> Response:
    page = await service.order_page(
        store, span, cursor, form.row_limit(limit), order=order, product=product, status=status
    )
    return table_answer(page, form, "orders", OrderRow)


@router.get(
    "/unbooked",
    summary="What machines used with no order",
    dependencies=[READ, REFUSE_UNKNOWN_PARAMETERS],
    response_model=UnbookedReport,
)
async def unbooked(store: StoreDep, window: WindowDep, form: FormatDep) -> Response:
    return table_answer(await service.unbooked(store, window), form, "unbooked", EnergyRow, ["machine", "status"])
