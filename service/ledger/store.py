"""Adding up the stored ledger, and its days' revisions."""

from collections.abc import AsyncIterator, Collection, Sequence

import numpy as np

from calc.core.times import Ints, Span
from calc.kpis.missing_time import MAX_SUMS, too_many_sums
from calc.kpis.sums import Filters
from calc.metering.accounts import Ledger, LedgerRows
from service.db.pool import Db
from service.db.queries import Queries
from service.ledger import account_store, period_store, recent_sums
from service.ledger.account_store import StoredRows
from service.ledger.block_store import QUARTER_HOURS, Block, BlockTable
from service.ledger.grouping import grouping

SQL = Queries(__name__)


async def revision(db: Db, day: int) -> int | None:
    found: int | None = await db.fetchval(SQL.revision, day)
    return found


async def is_summed(db: Db, day: int) -> bool:
    return bool(await db.fetchval(SQL.is_summed, day))


async def revise(db: Db, day: Span, *, summed: bool) -> int:
    """Notes that the day's ledger has changed, and whether its sums agree with it. Gives its new revision."""
    return int(await db.fetchval(SQL.revise, *day, summed))


async def sums(
    db: Db, edges: Ints, spans: Sequence[Span], keys: Collection[str], filters: Filters, *, now: int | None = None
) -> Ledger:
    """The whole buckets of `spans`, summed for each period between `edges` and each combination of `keys`.

    With `now`, the hours of a short window are read only if they have changed since the same was last asked.
    """
    summed, left = await period_store.sources(db, edges, spans, {*keys, *filters})
    blocks = {table: await table.blocks(db, own) for table, own in {**summed, QUARTER_HOURS: left}.items()}
    groups, parts = grouping(keys, filters), []
    if now is not None and len(blocks[QUARTER_HOURS]) <= recent_sums.MOST_BLOCKS:
        parts = await recent_sums.parts(db, groups, blocks.pop(QUARTER_HOURS), edges, now)
    stored = _read(db, blocks, filters, with_labels=groups.needs_labels)
    rows = await recent_sums.add_up(db, groups, stored, edges, MAX_SUMS)
    if parts and len((rows := LedgerRows.sum_of([rows, *parts], edges)).starts) > MAX_SUMS:
        raise too_many_sums()
    return groups.ledger(rows)


async def _read(
    db: Db, blocks: dict[BlockTable, list[Block]], filters: Filters, *, with_labels: bool
) -> AsyncIterator[StoredRows]:
    labels = await account_store.labels_of_orders(db, filters["order"]) if "order" in filters else None
    for table, own in blocks.items():
        wanted = own if labels is None else await _with_labels(db, table, own, labels)
        async for rows in table.read(db, wanted, labels=with_labels):
            yield rows


async def _with_labels(db: Db, table: BlockTable, blocks: list[Block], labels: Ints) -> list[Block]:
    """An order is in few of a long window's blocks, so only their measures are read."""
    starts = set[int]()
    async for rows in table.read(db, blocks if len(labels) else [], ()):
        starts.update(rows.starts[np.isin(rows.labels, labels)].tolist())
    return [block for block in blocks if block.start in starts]
