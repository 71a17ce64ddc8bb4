"""What one pass hands on to the quarter-hours around it: batteries' stocks, and how long machines have been idle.

Each function stores the new values, and returns the spans that were calculated with other ones. Those are queued, so a
change travels on only until the old values hold again. The caller holds `Lock.CARRY_OVER`.
"""

from collections.abc import Collection

from calc.core.periods import local_day
from calc.core.times import Span, without
from calc.ledger.calculation import StockChanges, Stocks
from calc.ledger.stores import BatteryStock
from calc.metering.idle import long_spans, replaced_within
from calc.metering.stage import MeteredSpan
from calc.plant.model import Plant
from service.ledger import metering_store
from service.store import Db


async def store_stocks(db: Db, plant: Plant, span: Span, opening: Stocks, changes: StockChanges) -> list[Span]:
    old, empty = await metering_store.stocks_at(db, plant, span[1]), BatteryStock()
    new = {**opening, **{meter: stock for (_, meter), stock in changes.items()}}
    await metering_store.replace_stocks(db, span, changes)
    if all(old.get(meter, empty).is_close(new.get(meter, empty)) for meter in {*old, *new}):
        return []
    following = await metering_store.next_stock_change(db, span[1])
    return [] if following is None else [(following, local_day(following, plant.timezone)[1])]


async def store_idle_spans(
    db: Db, plant: Plant, machines: Collection[str], span: Span, metered: MeteredSpan
) -> list[Span]:
    """Another calculator may have changed the neighbouring spans since this pass read them, so they are read again."""
    old = await metering_store.idle_spans(db, machines, *span)
    new = replaced_within(old, metered.idle_spans, span)
    await metering_store.replace_idle_spans(db, old, new)
    wrong: list[Span] = []
    for machine in {*old, *new}:
        inside = [(max(start, span[0]), min(end, span[1])) for start, end in metered.long_idle.get(machine, ())]
        taken_as_long = without(long_spans(plant, old.get(machine, ())), [span]) + inside
        long = long_spans(plant, new.get(machine, ()))
        wrong += without(taken_as_long, long) + without(long, taken_as_long)
    return wrong
