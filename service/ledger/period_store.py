"""The ledger's sums by local day and month, from which long windows are read."""

from collections.abc import Collection, Iterable, Sequence
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from calc.core.periods import local_month
from calc.core.times import BUCKET, EARLIEST, LATEST, Ints, Span, without
from calc.ledger.labels import LabelledLedger, RunningSums
from calc.metering.account_table import LABEL_KEYS
from calc.metering.accounts import Account, Measure
from service.db.arrays import ArrayFormat
from service.db.pool import Db, Lock, Pool, try_lock
from service.db.queries import Queries
from service.ledger.account_store import StoredRows, with_ids, with_names
from service.ledger.block_store import BlockTable

SQL = Queries(__name__, "period_queries.sql")


class Summary(NamedTuple):
    """Sums that keep some of the keys."""

    keys: frozenset[str]
    days: BlockTable
    months: BlockTable


def _summary(name: str, left_out: Collection[str]) -> Summary:
    keys = frozenset(Account._fields).difference(left_out)
    return Summary(keys, *(BlockTable(f"{each}_by_{name}", ArrayFormat.BYTES) for each in ("daily", "monthly")))


_DETAILS = ("function", "status", "shift", "counts_ahead")
BY_METER = _summary("meter", (*_DETAILS, *LABEL_KEYS, "mode"))
BY_STATUS = _summary("status", LABEL_KEYS)
BY_PRODUCT = _summary("product", (*_DETAILS, "order"))
SUMMARIES = (BY_METER, BY_STATUS, BY_PRODUCT)  # a query reads the first that has its keys


class DaySums:
    """Adds up a day's quarter-hours for each summary."""

    def __init__(self, pool: Pool, day: Span) -> None:
        self._pool, self._day = pool, day
        self._by_status, self._by_product = self._running(BY_STATUS), self._running(BY_PRODUCT)

    def add(self, part: LabelledLedger) -> None:
        self._by_status.add(part)
        self._by_product.add(part)

    async def replace(self, db: Db) -> None:
        for summary, sums in self._sums().items():
            await summary.days.replace(db, self._day, await _in_stored_order(self._pool, sums))

    async def update(self, db: Db, measures: Sequence[Measure]) -> bool:
        """Changes only these measures. False if the stored sums have other accounts, and must be replaced."""
        for summary, sums in self._sums().items():
            new, blocks = await _in_stored_order(self._pool, sums), await summary.days.blocks(db, [self._day])
            stored = [rows async for rows in summary.days.read(db, blocks, ())]
            if not np.array_equal([(rows.accounts, rows.labels) for rows in stored], [(new.accounts, new.labels)]):
                return False
            await summary.days.update(db, new, measures)
        return True

    def _running(self, summary: Summary) -> RunningSums:
        return RunningSums(np.array(self._day), summary.keys)

    def _sums(self) -> dict[Summary, RunningSums]:
        by_meter = self._running(BY_METER)
        by_meter.add(self._by_product.merge())
        return {BY_METER: by_meter, BY_STATUS: self._by_status, BY_PRODUCT: self._by_product}


async def _in_stored_order(pool: Pool, sums: RunningSums) -> StoredRows:
    rows = await with_ids(pool, sums.merge())
    return rows.select(np.lexsort((rows.labels, rows.accounts)))


async def sum_month(db: Db, pool: Pool, month: Span) -> None:
    """Sums a month that has ended, unless some of it is still to be calculated."""
    if not (await db.fetchval(SQL.month_is_ready, *month) and await try_lock(db, Lock.DAY, -month[0] // BUCKET)):
        return
    # The revisions are noted first. If a day changes while it is read, they are out of date, and so are the sums.
    await db.execute(SQL.forget_month, month[0])
    if not await db.fetchval(SQL.note_month, *month):
        return
    for summary in SUMMARIES:
        sums = RunningSums(np.array(month), summary.keys)
        async for rows in summary.days.read(db, await summary.days.blocks(db, [month])):
            sums.add(await with_names(db, rows))
        await summary.months.replace(db, month, await with_ids(pool, sums.merge()))


async def months_without_sums(db: Db, timezone: tzinfo) -> list[Span]:
    """The months that have a ledger, and no sums that are up to date."""
    months = {local_month(day, timezone) for (day,) in await db.fetch(SQL.days)}
    return sorted(months - set(map(tuple, await db.fetch(SQL.summed_months, EARLIEST, LATEST))))


async def sources(
    db: Db, edges: Ints, spans: Sequence[Span], keys: Collection[str]
) -> tuple[dict[BlockTable, list[Span]], list[Span]]:
    """The whole months and days of `spans` that can be read from sums with these keys, and the spans that are left."""
    left = list(spans)
    summary = next((each for each in SUMMARIES if each.keys.issuperset(keys)), None)
    found = dict[BlockTable, list[Span]]()
    if summary and left:
        bounds = left[0][0], left[-1][1]
        for table, query in ((summary.months, SQL.summed_months), (summary.days, SQL.summed_days)):
            found[table] = _fitting(await db.fetch(query, *bounds), edges, left)
            left = without(left, found[table])
    return found, left


def _fitting(summed: Iterable[Sequence[int]], edges: Ints, spans: list[Span]) -> list[Span]:
    """Those that lie within one span and one period."""
    return [
        (start, end)
        for start, end in summed
        if edges.searchsorted(start, side="right") == edges.searchsorted(end)
        and any(first <= start and end <= last for first, last in spans)
    ]
