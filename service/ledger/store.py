"""Adding up the stored ledger, and its days' revisions."""

from collections import OrderedDict
from collections.abc import Collection, Hashable, Sequence
from itertools import groupby

import numpy as np

from calc.core.times import BUCKET, HOUR, Floats, Ints, Span, ceil_to
from calc.kpis.missing_time import MAX_SUMS, too_many_sums
from calc.kpis.sums import Filters
from calc.ledger.labels import LABEL_KEYS, RunningSums
from calc.metering.accounts import Ledger, Measure
from service.db.pool import Db
from service.db.queries import Queries
from service.ledger import account_store, period_store
from service.ledger.block_store import QUARTER_HOURS, Block, BlockTable

SQL = Queries(__name__)
CACHED_SUMS = 150_000  # some 50 MB
_MOST_BLOCKS_CACHED = 200  # of one query: two days


async def revision(db: Db, day: int) -> int | None:
    found: int | None = await db.fetchval(SQL.revision, day)
    return found


async def is_summed(db: Db, day: int) -> bool:
    return bool(await db.fetchval(SQL.is_summed, day))


async def revise(db: Db, day: Span, *, summed: bool) -> int:
    """Notes that the day's ledger has changed, and whether its sums agree with it. Gives its new revision."""
    return int(await db.fetchval(SQL.revise, *day, summed))


async def sums(
    db: Db, edges: Ints, spans: Sequence[Span], keys: Collection[str], filters: Filters, *, use_cache: bool = False
) -> Ledger:
    """The whole buckets of `spans`, summed for each period between `edges` and each combination of `keys`.

    With `use_cache`, the hours of a short window are read only if they have changed since the same was last asked.
    """
    summed, left = await period_store.sources(db, edges, spans, {*keys, *filters})
    blocks = {table: await table.blocks(db, own) for table, own in {**summed, QUARTER_HOURS: left}.items()}
    if not (use_cache and 0 < len(blocks[QUARTER_HOURS]) <= _MOST_BLOCKS_CACHED):
        return await _read_sums(db, blocks, edges, keys, filters, MAX_SUMS)
    hours = await _CACHE.hours(db, blocks.pop(QUARTER_HOURS), edges, keys, filters)
    accounts, rows = Ledger.join([await _read_sums(db, blocks, edges, keys, filters, MAX_SUMS), *hours])
    if len((rows := rows.summed(edges)).starts) > MAX_SUMS:
        raise too_many_sums()
    return Ledger(accounts, rows)


async def meter_series(db: Db, span: Span, meters: Sequence[str], measures: Sequence[Measure]) -> Floats:
    """The sums by meter, measure and quarter-hour. Only these measures are read, and once for all the meters."""
    count, places = (span[1] - span[0]) // BUCKET, {name: place for place, name in enumerate(meters)}
    found = np.zeros((len(meters), len(measures), count))
    async for stored in QUARTER_HOURS.read(db, await QUARTER_HOURS.blocks(db, [span]), measures, labels=False):
        part = await account_store.with_names(db, stored)
        meter = np.array([places.get(account.meter or "", -1) for account in part.accounts])[part.rows.accounts]
        own = np.flatnonzero(meter >= 0)
        cells = meter[own] * count + (part.rows.starts[own] - span[0]) // BUCKET
        for place, measure in enumerate(measures):
            found[:, place] += np.bincount(cells, part.rows.values[measure, own], len(meters) * count).reshape(
                -1, count
            )
    return found


async def _read_sums(
    db: Db, blocks: dict[BlockTable, list[Block]], edges: Ints, keys: Collection[str], filters: Filters, limit: int
) -> Ledger:
    running = RunningSums(edges, keys, filters)
    labels = await account_store.labels_of_orders(db, filters["order"]) if "order" in filters else None
    for table, own in blocks.items():
        wanted = own if labels is None else await _with_labels(db, table, own, labels)
        async for rows in table.read(db, wanted, labels=bool({*keys, *filters} & {*LABEL_KEYS})):
            running.add(await account_store.with_names(db, rows))
            if running.size > limit:
                running.merge()
            if running.size > limit:
                raise too_many_sums()
    return running.merge().sorted().whole()


async def _with_labels(db: Db, table: BlockTable, blocks: list[Block], labels: Ints) -> list[Block]:
    """An order is in few of a long window's blocks, so only their measures are read."""
    starts = set[int]()
    async for rows in table.read(db, blocks if len(labels) else [], ()):
        starts.update(rows.starts[np.isin(rows.labels, labels)].tolist())
    return [block for block in blocks if block.start in starts]


class _HourCache:
    """The sums of single hours, by query and by the versions of their blocks. So nothing in it is ever out of date."""

    def __init__(self) -> None:
        self._sums: OrderedDict[Hashable, Ledger] = OrderedDict()  # the one that was used last is at the end
        self._size = 0

    async def hours(
        self, db: Db, blocks: list[Block], edges: Ints, keys: Collection[str], filters: Filters
    ) -> list[Ledger]:
        """The sums of each hour, or of each part of it that lies in one period."""
        query = frozenset(keys), frozenset((key, frozenset(wanted)) for key, wanted in filters.items())
        cuts = np.union1d(edges, [ceil_to(block.start + 1, HOUR) for block in blocks])
        places = cuts.searchsorted([block.start for block in blocks], side="right").tolist()
        groups = [tuple(block for _, block in own) for _, own in groupby(zip(places, blocks, strict=True), _first)]
        found = {group: self._get((query, group)) for group in groups}
        if missing := [group for group, ledger in found.items() if ledger is None]:
            starts = np.array([*(group[0].start for group in missing), cuts[-1]])
            wanted = {QUARTER_HOURS: [block for group in missing for block in group]}
            accounts, rows = await _read_sums(db, wanted, starts, keys, filters, 4 * MAX_SUMS)
            bounds = rows.starts.searchsorted(starts)
            for group, first, last in zip(missing, bounds, bounds[1:], strict=False):
                own = rows.select(np.arange(first, last))
                used, numbers = np.unique(own.accounts, return_inverse=True)
                found[group] = ledger = Ledger(
                    [accounts[each] for each in used.tolist()], own._replace(accounts=numbers)
                )
                self._put((query, group), ledger)
        return [ledger for ledger in found.values() if ledger is not None]

    def _get(self, key: Hashable) -> Ledger | None:
        if key in self._sums:
            self._sums.move_to_end(key)
        return self._sums.get(key)

    def _put(self, key: Hashable, ledger: Ledger) -> None:
        if key not in self._sums:
            self._sums[key] = ledger
            self._size += _weight(ledger)
        while self._size > CACHED_SUMS:
            self._size -= _weight(self._sums.popitem(last=False)[1])


def _first(pair: tuple[int, Block]) -> int:
    return pair[0]


def _weight(ledger: Ledger) -> int:
    return len(ledger.accounts) + 5  # an empty one takes memory too


_CACHE = _HourCache()
