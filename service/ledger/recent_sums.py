"""Sums of short windows, such as today, from as few reads as possible.

All is kept under the versions of the blocks that it came from, so nothing here is ever out of date.
"""

from collections import OrderedDict
from collections.abc import AsyncIterator, Hashable, Sequence
from itertools import accumulate, groupby, pairwise
from typing import Generic, TypeVar

import numpy as np

from calc.core.times import BUCKET, HOUR, MINUTE, Ints
from calc.kpis.missing_time import MAX_SUMS, too_many_sums
from calc.metering.accounts import LedgerRows
from service.db.pool import Db
from service.ledger.account_store import StoredRows
from service.ledger.block_store import QUARTER_HOURS, ROWS_AT_ONCE, Block
from service.ledger.grouping import Grouping

MOST_BLOCKS = 200  # of one query: two days
CACHED_SUMS = 120_000  # some 20 MB
_MAX_CACHED_PER_HOUR = CACHED_SUMS // 48  # larger hours would push out the totals, which are needed far more often
CACHED_ROWS = 50_000  # of the blocks that still change
CHANGES_FOR = BUCKET + MINUTE  # after a block's start, since the next readings complete it

R = TypeVar("R", LedgerRows, StoredRows)
Hour = tuple[Block, ...]  # or the part of one that lies in one period


class _Cache(Generic[R]):
    def __init__(self, most_rows: int, most_entries: int) -> None:
        self._rows: OrderedDict[Hashable, R] = OrderedDict()  # the one that was used last is at the end
        self._size, self._most_rows, self._most_entries = 0, most_rows, most_entries

    def get(self, key: Hashable) -> R | None:
        if (rows := self._rows.get(key)) is not None:
            self._rows.move_to_end(key)
        return rows

    def put(self, key: Hashable, rows: R) -> R:
        if key not in self._rows and len(rows.starts) <= self._most_rows:
            self._rows[key] = rows
            self._size += len(rows.starts)
        while self._size > self._most_rows or len(self._rows) > self._most_entries:
            self._size -= len(self._rows.popitem(last=False)[1].starts)
        return rows


_SUMS, _CHANGING = _Cache[LedgerRows](CACHED_SUMS, 5000), _Cache[StoredRows](CACHED_ROWS, 40)


async def add_up(db: Db, grouping: Grouping, parts: AsyncIterator[StoredRows], edges: Ints, limit: int) -> LedgerRows:
    """For each group and each period between `edges`. Over `limit` sums are refused."""
    sums: list[LedgerRows] = []
    async for stored in parts:
        sums.append((await grouping.rows(db, stored)).summed(edges))
        if sum(len(each.starts) for each in sums) > limit:
            sums = [LedgerRows.sum_of(sums, edges)]
            if len(sums[0].starts) > limit:
                raise too_many_sums()
    return sums[0] if len(sums) == 1 else LedgerRows.sum_of(sums, edges)


async def parts(db: Db, grouping: Grouping, blocks: Sequence[Block], edges: Ints, now: int) -> list[LedgerRows]:
    """Rows that add up to the blocks' sums. Leave them unchanged."""
    settled = [block for block in blocks if block.start + CHANGES_FOR <= now]
    found = [await _total(db, grouping, settled, edges)] if settled else []
    for block in blocks[len(settled) :]:  # a report asks several things of them
        if (rows := _CHANGING.get(block)) is None:
            async for read in QUARTER_HOURS.read(db, [block]):
                rows = _CHANGING.put(block, read)
        found += [await grouping.rows(db, rows)] if rows else []
    return found


async def _total(db: Db, grouping: Grouping, blocks: Sequence[Block], edges: Ints) -> LedgerRows:
    """The total is kept, and so is that before the last hour, on which the next quarter-hour's total builds."""
    periods = edges[edges.searchsorted([block.start for block in blocks], side="right") - 1].tolist()
    period_of = dict(zip(blocks, periods, strict=True))
    hours = [tuple(own) for _, own in groupby(blocks, lambda block: (period_of[block], block.start // HOUR))]
    keys = [(period_of[hour[0]], hour) for hour in hours]

    def key(count: int) -> Hashable:
        return grouping.identity, "total", *keys[:count]

    tried = ((count, _SUMS.get(key(count))) for count in range(len(hours), 0, -1)[:3])
    done, total = next(((count, rows) for count, rows in tried if rows is not None), (0, LedgerRows.join([])))
    rest = hours[done:]
    for count, more in ((len(hours) - 1, rest[:-1]), (len(hours), rest[-1:])):
        for some in _fitting_in_memory(more):
            total = LedgerRows.sum_of([total, *await _hours(db, grouping, some)], edges)
            if len(total.starts) > MAX_SUMS:
                raise too_many_sums()
        if more:
            _SUMS.put(key(count), total)
    return total


def _fitting_in_memory(hours: Sequence[Hour]) -> list[list[Hour]]:
    rows_until = dict(zip(hours, accumulate(sum(block.size for block in hour) for hour in hours), strict=True))
    return [list(some) for _, some in groupby(hours, lambda hour: rows_until[hour] // ROWS_AT_ONCE)]


async def _hours(db: Db, grouping: Grouping, hours: Sequence[Hour]) -> list[LedgerRows]:
    found = {hour: _SUMS.get((grouping.identity, hour)) for hour in hours}
    if missing := [hour for hour, rows in found.items() if rows is None]:
        starts = np.array([*(hour[0].start for hour in missing), missing[-1][-1].start + BUCKET])
        stored = QUARTER_HOURS.read(db, [block for hour in missing for block in hour], labels=grouping.needs_labels)
        rows = await add_up(db, grouping, stored, starts, 4 * MAX_SUMS)
        for hour, bounds in zip(missing, pairwise(rows.starts.searchsorted(starts)), strict=True):
            found[hour] = own = rows.select(np.arange(*bounds))
            if len(own.starts) <= _MAX_CACHED_PER_HOUR:
                _SUMS.put((grouping.identity, hour), own)
    return [rows for rows in found.values() if rows is not None]
