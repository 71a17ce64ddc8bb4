"""Each order's figures, stored with a revision so that an ERP can ask for what has changed."""

import asyncio
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from calc.accounting.orders.figures import BookingTotals, OrderFigures, OrderPlant, order_figures
from calc.core.times import BUCKET, Floats, Span
from calc.metering.accounts import COLUMNS, Account
from calc.plant.model import Plant
from service.db.pool import Db
from service.db.queries import Queries

SQL = Queries(__name__)
_NAMES = {"measures": ", ".join(COLUMNS), "sums": ", ".join(f"sum({column}) AS {column}" for column in COLUMNS)}
_ORDERS_AT_ONCE = 1000
_FEW_DAYS = 2  # today and yesterday keep changing


class StoredOrder(NamedTuple):
    order: str
    revision: int
    start: int | None
    end: int | None
    figures: OrderFigures


@dataclass
class _OrderData:
    reported: dict[Account, Floats] = field(default_factory=dict)
    live: dict[Account, Floats] = field(default_factory=dict)
    booked: list[BookingTotals] = field(default_factory=list)
    buckets: list[Span] = field(default_factory=list)
    bookings: list[Span] = field(default_factory=list)

    def span(self) -> tuple[int | None, int | None]:
        """The ledger knows times to the quarter-hour only, so a booking's own are preferred."""
        starts = [(start, start) for start, _ in self.bookings] + [(a + BUCKET, a) for a, _ in self.buckets]
        ends = [(end, end) for _, end in self.bookings] + [(b - BUCKET, b) for _, b in self.buckets]
        return (min(starts)[1], max(ends)[1]) if starts else (None, None)


async def refresh(db: Db, plant: Plant) -> None:
    """Calculates the orders whose bookings, plant or ledger days have changed. Needs `lock`."""
    order_plant, digest = _order_plant(plant)
    for day, end, revision in await db.fetch(SQL.changed_days):
        await _sum_day(db, day, end, revision)
    names = [row[0] for row in await db.fetch(SQL.take_stale, digest)]
    for at in range(0, len(names), _ORDERS_AT_ONCE):
        found = await _load(db, names[at : at + _ORDERS_AT_ONCE])
        await db.executemany(SQL.put, await asyncio.to_thread(_rows, order_plant, digest, found))


async def sum_one_of_many_days(db: Db) -> bool:
    """Does a piece of a long `refresh` ahead of it, and changes no order. False if it will be short. Needs `lock`."""
    if len(changed := await db.fetch(SQL.changed_days)) <= _FEW_DAYS:
        return False
    await _sum_day(db, *min(map(tuple, changed)))
    return True


async def _sum_day(db: Db, day: int, end: int, revision: int | None) -> None:
    await db.execute(SQL.forget_day, day)
    if revision is not None:
        await db.execute(SQL.sum_day.format(**_NAMES), day, end, revision)


async def lock(db: Db) -> None:
    """Blocks other writers, and no reader. Call it first in a repeatable-read transaction."""
    await db.execute(SQL.lock)


async def ledger_revision(db: Db) -> int:
    return int(await db.fetchval(SQL.ledger_revision))


async def is_stale(db: Db, plant: Plant, revision: int) -> bool:
    """Whether the orders lack a booking, a change of the plant, or a change of the ledger up to this revision."""
    return bool(await db.fetchval(SQL.is_stale, _order_plant(plant)[1], revision))


def _order_plant(plant: Plant) -> tuple[OrderPlant, str]:
    """With its digest."""
    found = OrderPlant.of(plant)
    return found, hashlib.sha256(repr(tuple(found)).encode()).hexdigest()[:16]


def _rows(plant: OrderPlant, digest: str, found: dict[str, _OrderData]) -> list[tuple[object, ...]]:
    return [(name, *f.span(), digest, order_figures(plant, f.reported, f.live, f.booked)) for name, f in found.items()]


async def _load(db: Db, names: Sequence[str]) -> dict[str, _OrderData]:
    found = {name: _OrderData() for name in names}
    for name, live, reported, kind, machine, process, product, first, last, *sums in await db.fetch(
        SQL.sums.format(**_NAMES), names
    ):
        own, account = found[name], Account(kind, machine=machine, process=process, product=product)
        for balances in [own.live] * live + [own.reported] * reported:
            balances[account] = balances.get(account, 0) + np.array(sums)
            own.buckets.append((first, last + BUCKET))
    for name, start, end, *booked in await db.fetch(SQL.booked, names):
        found[name].booked.append(BookingTotals(*booked))
        found[name].bookings.append((start, end))
    return found


async def freeze(db: Db, closing: int, span: Span) -> None:
    """From now on, orders take their figures in `span` from this closing."""
    await db.execute(SQL.sum_closing.format(**_NAMES), closing, span[0])
    await db.execute(SQL.invalidate_period, *span)


async def page(
    db: Db,
    span: Span,
    after: int,
    limit: int,
    *,
    order: str | None = None,
    status: str | None = None,
    product: str | None = None,
) -> list[StoredOrder]:
    """In the order in which they last changed."""
    return [StoredOrder(*row) for row in await db.fetch(SQL.page, after, order, status, product, *span, limit)]


async def last_revision(db: Db) -> int:
    return int(await db.fetchval(SQL.last_revision))


async def order_exists(db: Db, order: str) -> bool:
    return bool(await db.fetchval(SQL.order_exists, order))


async def products(db: Db) -> set[str]:
    """All that a booking or a machine has named."""
    return {row[0] for row in await db.fetch(SQL.products)}
