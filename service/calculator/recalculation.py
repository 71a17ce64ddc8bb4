"""One pass over a queued day: chooses a span of it, calculates that, and queues what is left."""

import logging
from collections.abc import Collection
from dataclasses import replace

from calc.core.periods import local_day
from calc.core.times import BUCKET, DAY, EARLIEST, LATEST, Span, floor_to, iso, without
from calc.ledger.calculation import balanced_span
from calc.metering.account_table import AccountTable
from service.calculator.ledger_writer import revalue_day, sum_month, write_ledger
from service.calculator.metering_step import MeteringStep, TooMuchDataError, store_metering
from service.db import work_store
from service.db.pool import UNAVAILABLE, Lock, Pool, lock
from service.db.work_store import ClaimedDay
from service.ledger import metering_store
from service.store import Db, PlantVersion, Store

METER_BUCKETS_A_PASS = 12_000  # twice as many would make a backfill a tenth faster, and each process 50 MB larger

log = logging.getLogger("wattprint")


class Recalculation:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._metering = MeteringStep()
        self._size = DAY

    async def run_next(self, *, latest: bool, before: int = LATEST) -> bool:
        """Calculates the latest or the longest waiting span of the days before `before`. False if there was none."""
        try:
            return await self._run_next(latest, before)
        except BaseException:
            self._metering.cache.clear()  # it may have been left half updated
            raise

    async def _run_next(self, latest: bool, before: int) -> bool:
        async with self._store.transaction() as db:
            await work_store.begin_pass(db)
            plant_version, now = await self._store.plants.current(db), self._store.now()
            plant = plant_version.plant
            # A battery's past is calculated in time order, or each earlier day would redo the later ones.
            recent = now - 2 * DAY if plant.batteries else EARLIEST
            since = recent if latest else LATEST
            claim = await work_store.claim_day(db, latest_since=since, before=before, in_order=bool(plant.batteries))
            if not claim:
                return False
            if claim.to_meter or not await _revalue(db, self._store.pool, plant_version, claim.day):
                if plant.batteries:
                    await lock(db, Lock.CARRY_OVER)
                is_recent = claim.day >= recent
                span = _next_span(claim, now, latest=latest) if is_recent else claim.spans[0]
                left = await self._calculate_some(db, plant_version, claim, span, now, from_end=latest and is_recent)
                await _queue_again(db, plant_version, left, now)
        await sum_month(self._store, plant, claim.day)
        return True

    async def _calculate_some(
        self, db: Db, plant_version: PlantVersion, claim: ClaimedDay, queued: Span, now: int, *, from_end: bool
    ) -> ClaimedDay:
        """Takes as much of a queued span as fits in memory, and can be calculated. Returns the rest.

        A span that fails is halved. A single quarter-hour that fails is set aside.
        """
        first, last = queued
        most = max(1, METER_BUCKETS_A_PASS // max(1, len(plant_version.plant.meters))) * BUCKET
        size = min(last - first, 2 * self._size, most)
        while True:
            span = (last - size, last) if from_end else (first, first + size)
            if size < last - first:
                self._size = size
            try:
                async with db.transaction():
                    return await self._calculate(db, plant_version, claim, span, now)
            except UNAVAILABLE:
                raise
            except Exception as error:
                if not isinstance(error, TooMuchDataError):
                    self._metering.cache.clear()
                if size == BUCKET:
                    await _set_aside(db, plant_version, claim.day, span, error)
                    return _less(claim, span, span)
            size = max(BUCKET, floor_to(size // 2))

    async def _calculate(
        self, db: Db, plant_version: PlantVersion, claim: ClaimedDay, span: Span, now: int
    ) -> ClaimedDay:
        """Returns the work that is left."""
        plant = plant_version.plant
        to_meter, balanced = _within(claim.to_meter, span), balanced_span(plant, *span)
        if span[0] <= now < span[1]:
            to_meter = span  # its rows may not be stored
        result = await self._metering.run(db, plant_version, to_meter, claim.meters, now) if to_meter else None
        stored = await metering_store.load_rows(db, without([balanced], [to_meter] if to_meter else []))
        if result and not len(stored.rows.starts):
            rows = result.metered.ledger
        else:
            rows = AccountTable.join([stored, result.metered.ledger]) if result else stored

        left, day = _less(claim, span, balanced), local_day(claim.day, plant.timezone)
        is_complete = day[1] <= now and not left.spans
        written = await write_ledger(db, self._store.pool, plant, rows, balanced, day, is_complete=is_complete)
        since = claim.awaited_since(balanced)  # who waits for this span also waits for what it hands on
        await _queue(db, plant_version, written.left_to_value, since, is_metered=True)
        if result:
            if result.meters is None:
                await work_store.clear_failures(db, claim.day, result.span)
            await _queue(db, plant_version, await store_metering(db, self._store.pool, plant, result, now), since)
        return left


async def _revalue(db: Db, pool: Pool, plant_version: PlantVersion, day: int) -> bool:
    """False if the day must be balanced again. After a failure, that finds the quarter-hour which causes it."""
    plant = plant_version.plant
    try:
        async with db.transaction():
            return await revalue_day(db, pool, plant, local_day(day, plant.timezone))
    except UNAVAILABLE:
        raise
    except Exception:
        log.exception("New factors or prices cannot be applied to the day from %s at once", iso(day, plant.timezone))
        return False


def _next_span(claim: ClaimedDay, now: int, *, latest: bool) -> Span:
    """The span that has waited longest, or with `latest` one that has not ended, or else the last.

    A wrong clock queues its quarter-hour again before each pass, so the first and the last alone would never be done.
    """
    spans = _apart_from_present(claim.spans, now)
    if latest:
        spans = [span for span in spans if span[1] > now] or spans[-1:]
    return min(spans, key=lambda span: claim.awaited_since(span) or EARLIEST)


def _apart_from_present(spans: list[Span], now: int) -> list[Span]:
    """The same time, with the present quarter-hour as a span of its own, since its raw data is kept in memory."""
    present = floor_to(now), floor_to(now) + BUCKET
    return sorted(without(spans, [present]) + ([present] if _within(spans, present) else []))


def _within(spans: list[Span], window: Span) -> Span | None:
    """From the first to the last instant of `spans` that lies in the window."""
    inside = [
        (max(start, window[0]), min(end, window[1])) for start, end in spans if start < window[1] and end > window[0]
    ]
    return (inside[0][0], inside[-1][1]) if inside else None


def _less(claim: ClaimedDay, metered: Span, valued: Span) -> ClaimedDay:
    to_meter = without(claim.to_meter, [metered])
    return replace(claim, spans=to_meter + without(claim.spans, [valued, *to_meter]), to_meter=to_meter)


async def _queue_again(db: Db, plant_version: PlantVersion, left: ClaimedDay, now: int) -> None:
    """Each span keeps its own time of waiting. With the day's, two that take turns would never seem to be done."""
    for spans, is_metered in ((left.to_meter, False), (without(left.spans, left.to_meter), True)):
        by_time: dict[int | None, list[Span]] = {}
        for span in _apart_from_present(spans, now):
            by_time.setdefault(left.awaited_since(span), []).append(span)
        for since, own in by_time.items():
            await _queue(db, plant_version, own, since, meters=left.meters, is_metered=is_metered)


async def _queue(
    db: Db,
    plant_version: PlantVersion,
    spans: list[Span],
    since: int | None,
    *,
    meters: Collection[str] | None = None,
    is_metered: bool = False,
) -> None:
    kept = without(spans, [(EARLIEST, plant_version.horizon)])
    await work_store.queue_days(
        db, plant_version.plant.timezone, kept, meters=meters, created=since, awaited=bool(since), is_metered=is_metered
    )


async def _set_aside(db: Db, plant_version: PlantVersion, day: int, span: Span, error: Exception) -> None:
    text = f"{type(error).__name__}: {error}"[:500]
    if await work_store.set_aside(db, day, span, text):
        when = iso(span[0], plant_version.plant.timezone)
        log.error("The quarter-hour from %s cannot be calculated, and is tried again later", when, exc_info=error)
