"""One pass over a queued day: metering where the raw data has changed, then balancing and valuation."""

import asyncio
from dataclasses import dataclass, replace

from calc.core.periods import local_day
from calc.core.times import BUCKET, DAY, EARLIEST, LATEST, Span, without
from calc.ledger.calculation import balanced_span
from calc.metering.accounts import Ledger
from calc.metering.stage import MeteredSpan, meter_plant
from service.calculator.carry_over import store_idle_spans
from service.calculator.ledger_writer import revalue_day, sum_month, write_ledger
from service.db import work_store
from service.db.pool import Lock, lock
from service.db.work_store import ClaimedDay
from service.ledger import metering_store, raw_store, stream_store
from service.ledger import store as ledger
from service.ledger.raw_store import ReadingCache
from service.store import Db, PlantVersion, Store

# A pass takes as many buckets as stay within both, and at least one.
READINGS_A_PASS = 1_500_000
METER_BUCKETS_A_PASS = 12_000


@dataclass(frozen=True)
class _CachedDay:
    """The open bucket's readings, which would otherwise be loaded again for each new one."""

    day: int
    revision: int  # they are good while no other calculator has calculated this day
    version: int
    cache: ReadingCache


class Recalculation:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._cached: _CachedDay | None = None
        self._size = DAY

    async def run_next(self, *, latest: bool) -> bool:
        """Calculates the latest or the earliest queued span. False if there was none."""
        cached = None
        async with self._store.transaction() as db:
            await lock(db, Lock.PLANT, shared=True)
            plant_version, now = await self._store.plants.current(db), self._store.now()
            plant = plant_version.plant
            # A battery's past is calculated in time order, or each earlier day would redo the later ones.
            recent = now - 2 * DAY if plant.batteries else EARLIEST
            if not (claim := await work_store.claim_day(db, latest_since=recent if latest else LATEST)):
                return False
            if claim.to_meter or not await revalue_day(db, plant, local_day(claim.day, plant.timezone)):
                cached = await self._calculate(db, plant_version, claim, now, latest=latest and claim.day >= recent)
        self._cached = cached or self._cached
        await sum_month(self._store, plant, claim.day)
        return True

    async def _calculate(
        self, db: Db, plant_version: PlantVersion, claim: ClaimedDay, now: int, *, latest: bool
    ) -> _CachedDay | None:
        """Calculates as much of the claim as fits in a pass. Returns what to keep in memory once it has committed."""
        plant, day = plant_version.plant, local_day(claim.day, plant_version.plant.timezone)
        if plant.batteries:
            await lock(db, Lock.CARRY_OVER)
        cache = await self._valid_cache(db, plant_version, claim)
        chosen = await self._choose(db, plant_version, claim, cache, latest=latest)
        to_meter, balanced = _within(claim.to_meter, chosen), balanced_span(plant, *chosen)

        metered = None
        if to_meter:
            metered, cache = await self._meter(db, plant_version, to_meter, cache, now)
        stored = await metering_store.load_rows(db, without([balanced], [to_meter] if to_meter else []))
        rows = Ledger.join([stored, metered.ledger]) if metered else stored

        left_to_meter, left_to_value = without(claim.to_meter, [chosen]), without(claim.spans, [balanced])
        is_complete = day[1] <= now and not (left_to_meter or left_to_value)
        revision, later = await write_ledger(db, plant, rows, balanced, day, is_complete=is_complete)
        left_to_value += later
        if metered and to_meter:
            await metering_store.replace_rows(db, to_meter, metered.ledger)
            if plant.machines:
                await lock(db, Lock.CARRY_OVER)
                left_to_meter += await store_idle_spans(db, plant, to_meter, metered)
        await _queue_again(db, plant_version, claim, left_to_meter, without(left_to_value, left_to_meter))
        return _CachedDay(claim.day, revision, plant_version.version, cache) if cache else None

    async def _meter(
        self, db: Db, plant_version: PlantVersion, span: Span, cache: ReadingCache | None, now: int
    ) -> tuple[MeteredSpan, ReadingCache | None]:
        """The span's metering, and the readings to keep in memory."""
        start, end = span
        usable = (
            replace(cache, start=start, end=min(end, cache.end)) if cache and cache.start <= start < cache.end else None
        )
        data = await raw_store.load(db, plant_version, start, end, cache=usable)
        if start <= now < end + BUCKET:
            cache = ReadingCache(start, end, data.readings)
        return await asyncio.to_thread(meter_plant, plant_version.plant, data, start, end, now), cache

    async def _valid_cache(self, db: Db, plant_version: PlantVersion, claim: ClaimedDay) -> ReadingCache | None:
        """What is in memory of this day and is still true. It is given up until the pass has committed."""
        cached = self._cached
        if not cached or cached.day != claim.day:
            return None
        self._cached = None
        if (cached.version, cached.revision) != (plant_version.version, await ledger.revision(db, claim.day)):
            return None
        return replace(cached.cache, end=min(cached.cache.end, claim.since))

    async def _choose(
        self, db: Db, plant_version: PlantVersion, claim: ClaimedDay, cache: ReadingCache | None, *, latest: bool
    ) -> Span:
        """The span to calculate now: as much of the first or last queued one as fits in memory."""
        first, last = claim.spans[-1 if latest else 0]
        names = list(plant_version.plant.meters)
        size = min(last - first, 2 * self._size, max(1, METER_BUCKETS_A_PASS // max(1, len(names))) * BUCKET)
        while True:
            span = (last - size, last) if latest else (first, first + size)
            in_memory = cache is not None and cache.start <= span[0] and size <= 2 * BUCKET
            if size == BUCKET or in_memory or not (to_meter := _within(claim.to_meter, span)):
                break
            if not await stream_store.more_than(db, plant_version, names, *to_meter, READINGS_A_PASS):
                break
            size = max(1, size // BUCKET // 2) * BUCKET
        if size < last - first:
            self._size = size
        return span


def _within(spans: list[Span], window: Span) -> Span | None:
    """From the first to the last instant of `spans` that lies in the window."""
    inside = [
        (max(start, window[0]), min(end, window[1])) for start, end in spans if start < window[1] and end > window[0]
    ]
    return (inside[0][0], inside[-1][1]) if inside else None


async def _queue_again(
    db: Db, plant_version: PlantVersion, claim: ClaimedDay, to_meter: list[Span], to_value: list[Span]
) -> None:
    for spans, is_metered in ((to_meter, False), (to_value, True)):
        kept = without(spans, [(EARLIEST, plant_version.horizon)])
        await work_store.queue_days(
            db,
            plant_version.plant.timezone,
            kept,
            created=claim.created,
            awaited=bool(claim.created),
            is_metered=is_metered,
        )
