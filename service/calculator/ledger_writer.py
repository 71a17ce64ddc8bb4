"""The second half of a pass: balances and values metering's rows, and stores the ledger and its sums."""

import asyncio
from typing import NamedTuple

from calc.core.periods import local_month
from calc.core.times import Span, without
from calc.ledger.calculation import balance_and_value
from calc.ledger.labels import LabelledLedger
from calc.ledger.revaluation import can_revalue, have_one_rate, measures_to_read, revalue
from calc.ledger.valuation import value_rows
from calc.metering.accounts import Ledger, Measure
from calc.plant.model import Plant
from service.calculator.carry_over import store_stocks
from service.db.pool import Lock, Pool, lock
from service.ledger import fault_store, meter_sum_store, metering_store, period_store
from service.ledger import store as ledger
from service.ledger.account_store import StoredRows, with_ids, with_names
from service.ledger.block_store import QUARTER_HOURS
from service.ledger.grouping import grouping
from service.ledger.period_store import SUMMARIES, DaySums
from service.store import Db, Store


class WrittenSpan(NamedTuple):
    revision: int  # of its day
    left_to_value: list[Span]  # later spans that were calculated with other stocks in the batteries


async def write_ledger(
    db: Db, pool: Pool, plant: Plant, rows: Ledger, span: Span, day: Span, *, is_complete: bool
) -> WrittenSpan:
    """`rows` are all of metering's in `span`. A complete day has ended, and has no work left."""
    opening = await metering_store.stocks_at(db, plant, span[0])
    labelled, stock_changes = await asyncio.to_thread(balance_and_value, plant, rows, span, opening)
    await QUARTER_HOURS.replace(db, span, await with_ids(pool, labelled))
    revision = await ledger.revise(db, day, summed=is_complete)
    if is_complete:
        await _finish_day(db, pool, plant, day, labelled, without([day], [span]))
    later = await store_stocks(db, plant, span, opening, stock_changes) if plant.batteries else []
    return WrittenSpan(revision, later)


async def _finish_day(db: Db, pool: Pool, plant: Plant, day: Span, written: LabelledLedger, others: list[Span]) -> None:
    """Stores the day's sums and its meters' faults, from the rows just written and the stored ones of `others`."""
    sums, by_meter = DaySums(pool, day), meter_sum_store.QuarterHourSums(plant, day)
    sums.add(written)
    by_meter.add(written)
    async for rows in QUARTER_HOURS.read(db, await QUARTER_HOURS.blocks(db, others)):
        sums.add(part := await with_names(db, rows))
        by_meter.add(part)
    await sums.replace(db)
    await meter_sum_store.replace_day(db, day[0], by_meter)
    await fault_store.check_day(db, plant, day, by_meter)


async def revalue_day(db: Db, pool: Pool, plant: Plant, day: Span) -> bool:
    """Applies new factors and prices to a summed day, and writes only the measures that change.

    False if that is not enough, and the day must be balanced again.
    """
    if not (can_revalue(plant, day) and await ledger.is_summed(db, day[0])):
        return False
    blocks, changed = await QUARTER_HOURS.blocks(db, [day]), set[Measure]()
    async for rows in QUARTER_HOURS.read(db, blocks, measures_to_read(plant, day), labels=False):
        if (measures := revalue(plant, day, await _by_carrier(db, rows))) is None:
            return False
        if measures:
            await QUARTER_HOURS.update(db, rows, measures)
        changed.update(measures)
    if changed and not await _revalue_sums(db, pool, plant, day, sorted(changed)):
        return False
    await ledger.revise(db, day, summed=True)
    return True


async def _revalue_sums(db: Db, pool: Pool, plant: Plant, day: Span, measures: list[Measure]) -> bool:
    if have_one_rate(plant, day, measures):
        for table in (summary.days for summary in SUMMARIES):
            async for rows in table.read(db, await table.blocks(db, [day]), measures_to_read(plant, day), labels=False):
                value_rows(plant, plant.at(day[0]), await _by_carrier(db, rows))
                await table.update(db, rows, measures)
        return True
    sums = DaySums(pool, day)
    async for rows in QUARTER_HOURS.read(db, await QUARTER_HOURS.blocks(db, [day]), measures):
        sums.add(await with_names(db, rows))
    return await sums.update(db, measures)


async def _by_carrier(db: Db, rows: StoredRows) -> Ledger:
    """Valuation needs only an account's kind and carrier."""
    return await grouping(["carrier"], {}).without_labels(db, rows)


async def sum_month(store: Store, plant: Plant, day: int) -> None:
    """Call it after a pass has committed. Of two calculators that finish a month, only then does one see it done."""
    if (month := local_month(day, plant.timezone))[1] <= store.now():
        async with store.transaction() as db:
            await lock(db, Lock.PLANT, shared=True)
            await period_store.sum_month(db, store.pool, month)


async def sum_missed_months(store: Store) -> None:
    """Those whose last pass was followed by a crash, or ended while the month was being summed. Queries of such a month
    are right meanwhile, but read its days.
    """
    async with store.connect() as db:
        plant = (await store.plants.current(db)).plant
        months = await period_store.months_without_sums(db, plant.timezone)
    for start, _ in months:
        await sum_month(store, plant, start)
