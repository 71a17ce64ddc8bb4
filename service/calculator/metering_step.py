"""The first half of a pass: loads a span's raw data, meters it, and stores the rows."""

import asyncio
from collections.abc import Collection
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from calc.core.times import BUCKET, DAY, MINUTE, Span, floor_to
from calc.metering.array_metering import ArrayMetering
from calc.metering.partial import NeedsAllMetersError, meter_scope, metering_scope
from calc.metering.raw import RawData
from calc.metering.stage import MeteredSpan, meter_plant
from calc.plant.model import Plant
from service.calculator.carry_over import store_idle_spans
from service.calculator.raw_cache import RawCache
from service.db.pool import Lock, Pool, lock
from service.ledger import metering_store, raw_store, stream_store
from service.ledger.event_store import TooManyEventsError
from service.store import Db, PlantVersion

# A span of more than one quarter-hour may hold no more than these.
READINGS_A_PASS = 1_500_000
EVENTS_A_PASS = 600_000


class TooMuchDataError(Exception):
    """The span does not fit in memory."""


class MeteringResult(NamedTuple):
    span: Span
    metered: MeteredSpan
    machines: Collection[str]  # those that were metered
    meters: Collection[str] | None  # whose rows may differ from the stored ones; None for all


class MeteringStep:
    def __init__(self) -> None:
        self.cache = RawCache()
        self._is_dense = False  # whether a meter of the last span came near its share of READINGS_A_PASS

    async def run(
        self, db: Db, plant_version: PlantVersion, span: Span, changed: Collection[str] | None, now: int
    ) -> MeteringResult:
        """`changed` are the meters that have changed, if nothing else has."""
        plant = plant_version.plant
        if self.cache.keeps(span, now):
            raw, curves = await self.cache.load(db, plant_version, span, now)
            metered = await asyncio.to_thread(
                meter_plant, plant, raw, *span, now, method=ArrayMetering.remembering(curves)
            )
            return MeteringResult(span, metered, plant.machines, None)
        if changed is not None and span[1] <= floor_to(now):
            with suppress(NeedsAllMetersError):
                return await self._meter_some(db, plant_version, span, changed, now)
        raw = await self._load(db, plant_version, span, plant.meters, plant.machines)
        return MeteringResult(span, await asyncio.to_thread(meter_plant, plant, raw, *span, now), plant.machines, None)

    async def _meter_some(
        self, db: Db, plant_version: PlantVersion, span: Span, changed: Collection[str], now: int
    ) -> MeteringResult:
        scope = metering_scope(plant_version.plant, changed, span)
        raw = await self._load(db, plant_version, span, sorted(scope.readings), sorted(scope.machines))
        stored = await metering_store.load_rows(db, [span])
        metered = await asyncio.to_thread(meter_scope, plant_version.plant, raw, span, now, scope, stored)
        return MeteringResult(span, metered, scope.machines, scope.meters)

    async def _load(
        self, db: Db, plant_version: PlantVersion, span: Span, meters: Collection[str], machines: Collection[str]
    ) -> RawData:
        load = partial(raw_store.load, db, plant_version, *span, meters=meters, machines=machines)
        if span[1] - span[0] <= BUCKET:
            return await load()
        share = READINGS_A_PASS // max(1, len(meters))
        try:
            # Counting takes a third as long as loading. It is not needed if no meter has over its share.
            raw = None if self._is_dense else await load(max_events=EVENTS_A_PASS, readings_each=share + 1)
            if raw is None or _most_readings(raw) > share:
                raw, self._is_dense = None, True
                if await stream_store.more_than(db, plant_version, list(meters), *span, READINGS_A_PASS):
                    raise TooMuchDataError
                raw = await load(max_events=EVENTS_A_PASS)
        except TooManyEventsError:
            raise TooMuchDataError from None
        self._is_dense = _most_readings(raw) > share / 3
        return raw


async def store_metering(db: Db, pool: Pool, plant: Plant, result: MeteringResult, now: int) -> list[Span]:
    """Returns the spans that must now be metered again."""
    start, end = result.span
    # The present is metered in every pass, so only a buffer's day needs its rows. The minute allows for others' clocks.
    if not start <= now < end - MINUTE or end - start > BUCKET or plant.is_buffered(start - 2 * DAY, end + 2 * DAY):
        await metering_store.replace_rows(db, pool, result.span, result.metered.ledger)
    if not result.machines:
        return []
    await lock(db, Lock.CARRY_OVER)
    return await store_idle_spans(db, plant, result.machines, result.span, result.metered)


def _most_readings(raw: RawData) -> int:
    return max((len(readings.ts) for readings in raw.readings.values()), default=0)
