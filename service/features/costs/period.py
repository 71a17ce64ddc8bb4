"""The period that costs, load and findings are given for if none is named."""

from calc.core.periods import local_day, local_month
from calc.core.times import EARLIEST, Span
from calc.plant.model import Plant
from service.features.costs.load import billed_meters
from service.ledger import stream_store
from service.ledger.stream_store import MeterSpan
from service.store import Store

MANY_METERS = 50


def months_until(plant: Plant, end: int) -> Span:
    """Return the twelve months up to `end`. With over 50 meters it is three."""
    start = end
    for _ in range(12 if len(plant.meters) <= MANY_METERS else 3):
        start = local_month(start - 1, plant.timezone)[0]
    return start, end


async def period_with_data(store: Store, meter: str | None = None) -> Span:
    """Return the months up to the meter's last reading, from its first."""
    async with store.connect() as db:
        version, now = await store.plants.current(db), store.now()
        plant, timezone = version.plant, version.plant.timezone
        if not (name := meter if meter in plant.meters else next(iter(billed_meters(plant)), None)):
            return local_day(now, timezone)
        [(near_last, _)] = await stream_store.neighbours(db, version, [MeterSpan(name, now, now)])
        [latest] = await stream_store.readings(db, version, [MeterSpan(name, near_last or EARLIEST, now)])
        own = plant.meters[name]
        after, before = (own.interval or 0, 0) if own.stamp == "start" else (0, own.interval or 0)
        last = int(latest.ts[-1]) + after - 1 if len(latest.ts) else now
        start, end = months_until(plant, local_day(last, timezone)[1])
        [earliest] = await stream_store.readings(db, version, [MeterSpan(name, EARLIEST, now)], limit=1)
    if len(earliest.ts) and start >= version.horizon:
        start = max(start, local_day(min(int(earliest.ts[0]) - before, end - 1), timezone)[0])
    return start, end
