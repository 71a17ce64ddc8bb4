"""The first half of a pass: loads a span's raw data, meters it, and stores the rows."""

import asyncio
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from calc.core.times import BUCKET, DAY, MINUTE, Span, floor_to
from calc.metering.array_metering import ArrayMetering
from calc.metering.partial import NeedsAllMetersError, meter_scope, metering_scope
from calc.metering.raw import RawData
from calc.metering.stage import MeteredSpan, meter_plant
from calc.plant.model import Plant
from service.calculator.carry_over import store_idle_spans
from service.calculator.raw_cache import RawCache
from service.db.pool import Lock, lock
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
                return await _meter_some(db, plant_version, span, changed, now)
        raw = await _load(db, plant_version, span, plant.meters, plant.machines)
        return MeteringResult(span, await asyncio.to_thread(meter_plant, plant, raw, *span, now), plant.machines, None)


async def store_metering(db: Db, plant: Plant, result: MeteringResult, now: int) -> list[Span]:
    """Returns the spans that must now be metered again."""
    start, end = result.span
    # The present is metered in every pass, so only a buffer's day needs its rows. The minute allows for others' clocks.
    if not start <= now < end - MINUTE or end - start > BUCKET or plant.is_buffered(start - 2 * DAY, end + 2 * DAY):
        await metering_store.replace_rows(db, result.span, result.metered.ledger)
    if not result.machines:
        return []
    await lock(db, Lock.CARRY_OVER)
    return await store_idle_spans(db, plant, result.machines, result.span, result.metered)


async def _meter_some(
    db: Db, plant_version: PlantVersion, span: Span, changed: Collection[str], now: int
) -> MeteringResult:
    scope = metering_scope(plant_version.plant, changed, span)
    raw = await _load(db, plant_version, span, sorted(scope.readings), sorted(scope.machines))
    stored = await metering_store.load_rows(db, [span])
    metered = await asyncio.to_thread(meter_scope, plant_version.plant, raw, span, now, scope, stored)
    return MeteringResult(span, metered, scope.machines, scope.meters)


async def _load(
    db: Db, plant_version: PlantVersion, span: Span, meters: Collection[str], machines: Collection[str]
) -> RawData:
    can_shrink = span[1] - span[0] > BUCKET
    if can_shrink and await stream_store.more_than(db, plant_version, list(meters), *span, READINGS_A_PASS):
        raise TooMuchDataError
    try:
        limit = EVENTS_A_PASS if can_shrink else None
        return await raw_store.load(db, plant_version, *span, meters=meters, machines=machines, max_events=limit)
    except TooManyEventsError:
        raise TooMuchDataError from None
