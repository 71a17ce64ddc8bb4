"""Storing and listing bookings, and the figures of orders."""

import asyncio
import math
from collections.abc import Sequence
from datetime import tzinfo
from typing import cast, get_args

from calc.accounting.orders.bookings import BookingRecord
from calc.accounting.orders.figures import OrderStatus
from calc.core.errors import InputError, unknown_filter_warnings
from calc.core.times import EARLIEST, LATEST, Span, iso
from calc.kpis.sums import ratio, round_figure
from calc.plant.model import Plant
from ingest.records.bookings import read_bookings
from ingest.records.parsing import Upload
from service.db.pool import Lock, lock
from service.db.record_store import record_fields, upload_result
from service.features.orders import store as order_store
from service.features.orders.refresher import wait_for_refresh
from service.features.orders.schemas import (
    BookingPage,
    BookingRow,
    BookingUploadResult,
    OrderPage,
    OrderRow,
    UnbookedReport,
)
from service.ledger import booking_store
from service.queries import open_figures
from service.queries.parameters import read_cursor
from service.store import Db, Store


async def add_bookings(store: Store, upload: Upload, author: str) -> BookingUploadResult:
    timezone = (await store.plant_version()).plant.timezone
    sent = await asyncio.to_thread(read_bookings, upload.content, upload.name, timezone, store.now(), **upload.options)
    async with store.transaction(dry_run=upload.dry_run) as db:
        await lock(db, Lock.PLANT, shared=True)
        counts = await booking_store.write(db, await store.plants.current(db), sent, author, upload.name)
    return {**upload_result(counts, upload, sent.summary, counts["warnings"]), "reversed": counts["reversed"]}


async def booking_page(
    store: Store, span: Span, order: str | None, cursor: str, limit: int, *, as_stated: bool = False
) -> BookingPage:
    async with store.connect() as db:
        plant = (await store.plants.current(db)).plant
        found = await booking_store.page(db, span, order=order, after=cursor, limit=limit + 1)
        warnings = [] if found else await filter_warnings(db, plant, order, None)
    rows = booking_rows(found[:limit], plant.timezone, None if as_stated else 1.0)
    page = BookingPage(rows=rows, cursor=rows[-1]["id"] if rows else cursor, more=len(found) > limit)
    return {**page, "warnings": warnings} if warnings else page


def booking_rows(
    bookings: Sequence[tuple[BookingRecord, bool]], timezone: tzinfo, no_share: float | None = 1.0
) -> list[BookingRow]:
    return [
        cast(BookingRow, record_fields(each, timezone) | {"share": each.share or no_share, "reversed": reversed_})
        for each, reversed_ in bookings
    ]


async def order_page(
    store: Store,
    span: Span,
    cursor: str | None,
    limit: int,
    *,
    order: str | None = None,
    product: str | None = None,
    status: str | None = None,
) -> OrderPage:
    """The figures include all that was stored before this call, or else a warning says so."""
    if status not in (None, *get_args(OrderStatus)):
        raise InputError(f"`status` is one of {', '.join(get_args(OrderStatus))}")
    after = read_cursor(cursor) or 0
    async with open_figures(store, EARLIEST, LATEST) as figures:
        plant, warnings = figures.plant, figures.warnings
    if not warnings and not await wait_for_refresh(store):
        warnings.append("The orders are still being calculated, so some may be missing and these figures may change.")
    async with store.connect() as db:
        if after > await order_store.last_revision(db):
            raise InputError(
                "this database never gave that `cursor`, as when it was restored from a backup; leave it out to pull "
                "all orders again"
            )
        found = await order_store.page(db, span, after, limit + 1, order=order, product=product, status=status)
        warnings += [] if found else await filter_warnings(db, plant, order, product)
    rows: list[OrderRow] = [
        {
            "order": name,
            "start": iso(start, plant.timezone) if start else None,
            "end": iso(end, plant.timezone) if end else None,
            **figures,
        }
        for name, _, start, end, figures in found[:limit]
    ]
    last = found[len(rows) - 1].revision if rows else after
    return OrderPage(rows=rows, cursor=str(last), more=len(found) > limit, currency=plant.currency, warnings=warnings)


async def filter_warnings(db: Db, plant: Plant, order: str | None, product: str | None) -> list[str]:
    """For an order or a product that neither the plant file, a booking nor a machine has named."""
    warnings = []
    if order is not None and not await order_store.order_exists(db, order):
        warnings += unknown_filter_warnings("order", [order], ())
    products = {name for layout in plant.layouts for name in (*layout.spec.products, *layout.spec.joint_products)}
    if product is not None and product not in products:
        warnings += unknown_filter_warnings("product", [product], products | await order_store.products(db))
    return warnings


async def unbooked(store: Store, span: Span) -> UnbookedReport:
    """What the machines of processes used with no order, the largest first."""
    async with open_figures(store, *span) as figures:
        machines = [name for name, machine in figures.plant.machines.items() if machine.process]
        report = await figures.energy(["machine", "status", "order"], {"machine": machines})
    rows = sorted((row for row in report["rows"] if not row.pop("order")), key=lambda row: -row["kwh"])
    kwh = round_figure(math.fsum(row["kwh"] for row in rows))
    return {**report, "rows": rows, "total": {"kwh": kwh, "share": ratio(kwh, report["total"]["kwh"])}}
