"""Calculates a period again from its raw data, in memory, and compares the stored ledger with the result."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from calc.core.errors import InputError
from calc.core.periods import local_days, local_month
from calc.core.times import BUCKET, EARLIEST, Floats, Ints, Span, ceil_to, floor_to, iso, merge_spans, without
from calc.kpis.sums import keep_keys, regroup
from calc.ledger.labels import LabelledLedger
from calc.metering.accounts import COLUMNS, Account, Ledger, Measure
from calc.metering.meters import Metering
from calc.plant.model import Plant
from calc.plant.schema import MACHINE_TOTALS
from service.db import work_store
from service.db.pool import Lock, lock
from service.features.verification import store as verification_store
from service.ledger import meter_sum_store, stream_store
from service.ledger import store as ledger
from service.ledger.calculation import ledger_from_raw_data
from service.ledger.meter_sum_store import MEASURES, QuarterHourSums
from service.ledger.period_store import SUMMARIES
from service.store import Db, PlantVersion, Store

# Sums of floats depend on where a time span was cut. A millionth of a kWh, a kg or a second is far from any real fault.
RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE = 1e-9, 1e-6
MAX_DIFFERENCES = 20
CALCULATOR_WAIT_S = 30
_READINGS_AT_ONCE = 1_500_000
_METER_BUCKETS_AT_ONCE = 12_000

_RowKey = tuple[int, Account]


class LedgerDifference(NamedTuple):
    """Of one account in one bucket, or in the sums of a whole day or month: the first measure that differs."""

    start: int
    end: int
    account: Account
    measure: str
    stored: float
    recomputed: float


@dataclass
class VerificationResult:
    start: int
    end: int
    buckets: int = 0  # that were compared
    entries: int = 0
    waiting: list[Span] = field(default_factory=list)  # not compared, since the calculator has not finished them
    wrong: list[Span] = field(default_factory=list)
    differences: list[LedgerDifference] = field(default_factory=list)  # the first few

    def add(self, other: "VerificationResult") -> None:
        self.buckets += other.buckets
        self.entries += other.entries
        self.waiting = merge_spans(self.waiting + other.waiting)
        self.wrong = merge_spans(self.wrong + other.wrong)
        self.differences = (self.differences + other.differences)[:MAX_DIFFERENCES]


async def verify(store: Store, start: int, end: int) -> VerificationResult:
    """Compares the whole buckets of the period that have ended and still have their readings. It changes nothing."""
    async with store.connect() as db:
        plant_version, clock = await store.plants.current(db), await verification_store.calculated_until(db)
    timezone, ended = plant_version.plant.timezone, _final_until(plant_version.plant, clock)
    result = VerificationResult(max(floor_to(start), plant_version.horizon), min(ceil_to(end), ended))
    if result.start >= result.end:
        first = f"from {iso(plant_version.horizon, timezone)} " if plant_version.horizon > EARLIEST else ""
        known = (
            f"only the time {first}up to {iso(ended, timezone)} can be" if ended > EARLIEST else "no calculator has run"
        )
        raise InputError(f"nothing in this period can be verified: {known}")
    for day in local_days(result.start, result.end, timezone):
        result.add(await _verify_day(store, day, (max(day[0], result.start), min(day[1], result.end))))
        month = local_month(day[0], timezone)
        is_complete = result.start <= month[0] and day[1] == month[1] <= result.end
        if is_complete and all(end <= month[0] for _, end in result.wrong):  # or a repair sums it again anyway
            result.add(await _verify_month(store, month, list(local_days(*month, timezone))))
    return result


async def repair(store: Store, spans: list[Span]) -> None:
    """Has the calculator calculate these spans again, as if all their readings had just arrived."""
    async with store.transaction() as db:
        await lock(db, Lock.PLANT, shared=True)
        plant = (await store.plants.current(db)).plant
        streams = [work_store.StreamSpan(name, work_store.VALUE, a, b) for name in plant.meters for a, b in spans]
        totals = [(name, total) for name in plant.machines for total in MACHINE_TOTALS]
        streams += [work_store.StreamSpan(*total, *span) for total in totals for span in spans]
        await work_store.invalidate(db, streams + [work_store.ledger_span(*span) for span in spans])


def _final_until(plant: Plant, clock: int) -> int:
    """A status from power may still be revised within a few times its dwell."""
    dwell = max((m.thresholds.dwell for m in plant.at(clock).machines.values() if m.thresholds), default=0)
    return floor_to(clock - 3 * dwell - 1)


async def _verify_day(store: Store, day: Span, span: Span) -> VerificationResult:
    """New readings may explain a difference, so it counts only if it remains after they have been calculated."""
    result, last_stale = await _compare(store, day, span)
    if not result.wrong or last_stale is None:
        return result
    deadline = time.monotonic() + CALCULATOR_WAIT_S
    while await verification_store.is_still_stale(store.pool, last_stale):
        if time.monotonic() > deadline:
            return VerificationResult(*span, waiting=[span])
        await asyncio.sleep(0.1)
    again, _ = await _compare(store, day, span)
    if not any(a < d and c < b for a, b in result.wrong for c, d in again.wrong):
        again.waiting, again.wrong, again.differences = again.waiting + again.wrong, [], []
    return again


async def _verify_month(store: Store, month: Span, days: list[Span]) -> VerificationResult:
    """The longest windows read the month's sums. They must be those of its days, which have been verified."""
    async with store.connect() as db, db.transaction(isolation="repeatable_read", readonly=True):
        result = VerificationResult(0, 0)
        for summary in SUMMARIES:
            stored = await ledger.sums(db, np.array(month), [month], summary.keys, {})
            by_day = await ledger.sums(db, np.array(month), days, summary.keys, {})
            result.add(_compare_sums(_by_key(stored), _by_key(by_day), month[1] - month[0]))
    return result


async def _compare(store: Store, day: Span, span: Span) -> tuple[VerificationResult, int | None]:
    """Return the result at one instant, and the id of the latest stale span that was waiting then."""
    async with store.connect() as db, db.transaction(isolation="repeatable_read", readonly=True):
        plant_version, clock = await store.plants.current(db), await verification_store.calculated_until(db)
        queued = await verification_store.queued_spans(db, span)
        result = VerificationResult(*span, waiting=queued)
        whole_day = Ledger.join([])
        async for start, end in _pieces(db, plant_version, span, queued):
            calculated = await ledger_from_raw_data(db, plant_version, (start, end), clock, method=Metering)
            recomputed = _by_key(calculated)
            edges = np.arange(start, end + 1, BUCKET)
            stored = _by_key(await ledger.sums(db, edges, [(start, end)], Account._fields, {}))
            differences = _compare_sums(stored, recomputed, BUCKET)
            result.add(
                differences if differences.wrong else await _compare_meters(db, plant_version, edges, calculated)
            )
            result.buckets += (end - start) // BUCKET
            result.entries += len(stored.keys() | recomputed.keys())
            whole_day = regroup([whole_day, calculated], np.array(day), lambda account: account)
        if span == day and not queued and not result.wrong:  # long windows read the day's sums, and not its buckets
            for summary in SUMMARIES:
                stored = _by_key(await ledger.sums(db, np.array(day), [day], summary.keys, {}))
                expected = regroup([whole_day], np.array(day), partial(keep_keys, keys=summary.keys))
                result.add(_compare_sums(stored, _by_key(expected), day[1] - day[0]))
        return result, await verification_store.last_stale_id(db)


async def _compare_meters(db: Db, plant_version: PlantVersion, edges: Ints, calculated: Ledger) -> VerificationResult:
    """Bills and load profiles read each meter's own sums, and not the ledger's rows."""
    span, names = (int(edges[0]), int(edges[-1])), list(plant_version.plant.meters)
    (sums := QuarterHourSums(plant_version.plant, span)).add(LabelledLedger.split(calculated))
    stored = await meter_sum_store.series(db, span, names, MEASURES, plant_version.former_names.get("meters", {}))

    def by_key(series: Iterable[Floats]) -> dict[_RowKey, Floats]:
        values = np.zeros((len(names), len(edges) - 1, len(Measure)))
        values[:, :, MEASURES] = (
            np.array(list(series)).reshape(len(names), len(MEASURES), len(edges) - 1).swapaxes(1, 2)
        )
        return {
            (int(edges[at]), Account("meter", names[n])): values[n, at] for n, at in np.argwhere(values.any(axis=2))
        }

    return _compare_sums(by_key(stored), by_key(sums.by_meter().values()), BUCKET)


async def _pieces(db: Db, plant_version: PlantVersion, span: Span, holes: list[Span]) -> AsyncIterator[Span]:
    """The span without its holes, in pieces that fit in memory."""
    names = list(plant_version.plant.meters)
    size = max(1, _METER_BUCKETS_AT_ONCE // max(1, len(names) + len(plant_version.plant.machines))) * BUCKET
    for start, last in without([span], holes):
        while start < last:
            end = min(start + size, last)
            if size > BUCKET and await stream_store.more_than(db, plant_version, names, start, end, _READINGS_AT_ONCE):
                size = max(BUCKET, floor_to((end - start) // 2))
                continue
            yield start, end
            start = end


def _by_key(entries: Ledger) -> dict[_RowKey, Floats]:
    starts, accounts, values = entries.rows
    keys = zip(starts.tolist(), map(entries.accounts.__getitem__, accounts.tolist()), strict=True)
    return dict(zip(keys, values.T, strict=True))


def _compare_sums(stored: dict[_RowKey, Floats], recomputed: dict[_RowKey, Floats], length: int) -> VerificationResult:
    found = sorted(_differences(stored, recomputed, length), key=lambda difference: difference.start)
    return VerificationResult(0, 0, wrong=merge_spans([difference[:2] for difference in found]), differences=found)


def _differences(
    stored: dict[_RowKey, Floats], recomputed: dict[_RowKey, Floats], length: int
) -> Iterator[LedgerDifference]:
    keys, none = list(recomputed | stored), np.zeros(len(Measure))
    was, now = (
        np.array([side.get(key, none) for key in keys]).reshape(-1, len(Measure)) for side in (stored, recomputed)
    )
    differs = ~np.isclose(was, now, rtol=RELATIVE_TOLERANCE, atol=ABSOLUTE_TOLERANCE)
    for row in np.flatnonzero(differs.any(axis=1)).tolist():
        (start, account), column = keys[row], int(differs[row].argmax())
        yield LedgerDifference(
            start, start + length, account, COLUMNS[column], float(was[row, column]), float(now[row, column])
        )
