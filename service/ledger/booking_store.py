"""The ERP's bookings: the last one sent under an id counts, and a reversal is permanent."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Annotated

from calc.accounting.orders.bookings import BookingRecord, Reversal
from calc.core.errors import first_names
from calc.core.fields import Warnings, described
from calc.core.times import Span
from calc.metering.bookings import GRACE
from calc.metering.raw import Booking
from service.db import audit_store, work_store
from service.db.pool import Db
from service.db.queries import Queries
from service.db.record_store import RecordCounts, RecordTable
from service.plants.store import PlantVersion

SQL = Queries(__name__, "booking_queries.sql")
BOOKINGS = RecordTable(
    "booking",
    "bookings",
    ("id", "order", "product", "machine", "starts", "ends", "good", "scrap", "rework", "share"),
    BookingRecord,
)
_CHECKED_FOR_LOADS = 5000


class BookingCounts(RecordCounts):
    reversed: Annotated[int, described("The number of new reversals.")]
    warnings: Warnings


async def around(db: Db, machines: Collection[str], start: int, end: int) -> dict[str, list[Booking]]:
    """The bookings that affect [start, end), without the reversed ones."""
    found: dict[str, list[Booking]] = {}
    for machine, *booking in await db.fetch(SQL.around, list(machines), start - GRACE, end) if machines else ():
        found.setdefault(machine, []).append(Booking(*booking))
    return found


async def shared_loads(db: Db, span: Span) -> list[tuple[str, str]]:
    """The machine and product of bookings that run together with another product's, where neither has a `share`."""
    return [(machine, product) for machine, product in await db.fetch(SQL.shared_loads, *span, _CHECKED_FOR_LOADS)]


async def page(
    db: Db,
    span: Span,
    *,
    order: str | None = None,
    machine: str | None = None,
    after: str = "",
    limit: int | None = None,
) -> list[tuple[BookingRecord, bool]]:
    """By id, each with whether it is reversed."""
    rows = await db.fetch(SQL.page, after, order, machine, *span, limit)
    return [(BookingRecord(*row[:-1]), row[-1]) for row in rows]


async def write(
    db: Db, plant_version: PlantVersion, sent: Sequence[BookingRecord | Reversal], author: str, origin: str
) -> BookingCounts:
    """Needs a transaction that holds the plant's lock."""
    today = plant_version.todays_name
    bookings = [
        replace(each, machine=today("machines", each.machine), product=today("products", each.product))
        for each in sent
        if isinstance(each, BookingRecord)
    ]
    changes = await BOOKINGS.put(db, bookings, author, origin)
    changed = changes.affected
    already_reversed = [row[0] for row in await db.fetch(SQL.reversed, [each.id for each in changed])]
    reversed_ids = [row[0] for row in await db.fetch(SQL.reverse, [e.id for e in sent if isinstance(e, Reversal)])]
    newly_reversed = await BOOKINGS.find(db, [(id_,) for id_ in reversed_ids])
    for id_ in reversed_ids:
        await audit_store.record(db, author, "booking.reversed", id_)

    touched = changed + newly_reversed
    if first := min(touched, key=lambda each: each.start, default=None):
        plant_version.refuse_if_final(first.start, "leave it out. Nothing was stored", f"the booking '{first.id}'")
    await work_store.invalidate(db, [work_store.ledger_span(each.start, each.end + GRACE) for each in touched])
    await db.execute(SQL.invalidate_orders, list({each.order for each in touched}))
    early = sorted(set(reversed_ids) - {each.id for each in newly_reversed})
    duplicates = await db.fetch(SQL.duplicates, [each.id for each in changed], list({each.order for each in changed}))
    return {
        **changes.counts(),
        "reversed": len(reversed_ids),
        "warnings": list(_warnings(plant_version, bookings, already_reversed, early, [row[0] for row in duplicates])),
    }


def _warnings(
    plant_version: PlantVersion,
    bookings: Sequence[BookingRecord],
    already_reversed: list[str],
    early: list[str],
    duplicates: list[str],
) -> Iterator[str]:
    products = {
        name for layout in plant_version.plant.layouts for name in (*layout.spec.products, *layout.spec.joint_products)
    }
    if unknown := sorted({each.machine for each in bookings} - set(plant_version.plant.machines)):
        yield f"These machines are not in the plant file, so their bookings get no energy: {first_names(unknown)}."
    if unknown := sorted({each.product for each in bookings} - products):
        yield f"These products are not in the plant file, so they get no figure per unit: {first_names(unknown)}."
    if bookings and all(each.good is None for each in bookings):
        yield "No booking states `good`, so only the parts that the machines report are counted."
    if duplicates:
        names = first_names(duplicates)
        yield f"These bookings differ only in their ids, and both count; reverse one if it is a copy: {names}."
    if already_reversed:
        yield f"These bookings were reversed and stay so; book them under new ids: {first_names(already_reversed)}."
    if early:
        yield f"These reversals name no booking yet, and will apply when it comes: {first_names(early)}."
