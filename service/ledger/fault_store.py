"""The faults that the health checks find in each day's ledger. They are stored when the day is summed."""

import asyncio
from collections.abc import Mapping
from typing import NamedTuple
from weakref import WeakKeyDictionary

from calc.core.times import MINUTE, Span, floor_to
from calc.metering.health import MeterEvidence, MeterFault, RepeatedFault, find_faults
from calc.plant.model import Plant
from service.db.pool import Db
from service.db.queries import Queries
from service.ledger.block_store import QUARTER_HOURS, Block
from service.ledger.meter_sum_store import EVIDENCE, QuarterHourSums
from service.ledger.recent_sums import CHANGES_FOR

SQL = Queries(__name__, "fault_queries.sql")
_OPEN_DAYS = 2  # today, and a day with late data. With more, the report already says that it is being calculated.


class _OpenDay(NamedTuple):
    settled: list[Block]  # all but those that each new reading changes
    sums: QuarterHourSums  # of those
    minute: int
    faults: list[MeterFault]


_open_days: WeakKeyDictionary[Plant, dict[Span, _OpenDay]] = WeakKeyDictionary()


async def quarter_hours(db: Db, plant: Plant, start: int, end: int) -> dict[str, MeterEvidence]:
    """What the ledger has of each meter in the quarter-hours that [start, end) touches."""
    sums = QuarterHourSums(plant, (start, end), EVIDENCE)
    await sums.read(db, await QUARTER_HOURS.blocks(db, [(floor_to(start), end)]))
    return sums.evidence()


async def _find(plant: Plant, day: Span, evidence: Mapping[str, MeterEvidence]) -> list[MeterFault]:
    return await asyncio.to_thread(find_faults, plant, evidence, (floor_to(day[0]), day[1]))


async def _find_in_open_day(db: Db, plant: Plant, day: Span, now: int) -> list[MeterFault]:
    """Every report needs these. They are found again each minute, and when a quarter-hour that has settled changes."""
    blocks = await QUARTER_HOURS.blocks(db, [(floor_to(day[0]), day[1])])
    changing = [block for block in blocks if block.start <= now < block.start + CHANGES_FOR]
    settled, known = [block for block in blocks if block not in changing], _open_days.setdefault(plant, {})
    if (old := known.get(day)) and (old.settled, old.minute) == (settled, now // MINUTE):
        return old.faults
    if old and old.settled == settled[: len(old.settled)]:
        sums, more = old.sums.copy(), settled[len(old.settled) :]
    else:
        sums, more = QuarterHourSums(plant, day, EVIDENCE), settled
    await sums.read(db, more)
    await (whole := sums.copy()).read(db, changing)
    faults = await _find(plant, day, whole.evidence())
    known.pop(day, None)
    known[day] = _OpenDay(settled, sums, now // MINUTE, faults)
    if len(known) > _OPEN_DAYS:
        del known[next(iter(known))]
    return faults


async def check_day(db: Db, plant: Plant, day: Span, sums: QuarterHourSums) -> None:
    await db.execute(SQL.clear_day, *day)
    if found := await _find(plant, day, sums.evidence()):
        await db.execute(SQL.add, day[0], *zip(*found, strict=True))


async def during(db: Db, plant: Plant, start: int, end: int, now: int) -> list[RepeatedFault]:
    """For each meter and rule, the first fault that overlaps [start, end). Days that are not summed are checked now."""
    found = {
        (row[0], row[1]): RepeatedFault(MeterFault(*row[:5]), row[5]) for row in await db.fetch(SQL.stored, start, end)
    }
    for day, day_end in await db.fetch(SQL.open_days, start, min(end, now), _OPEN_DAYS):
        faults = await _find_in_open_day(db, plant, (day, day_end), now)
        overlapping = [f for f in faults if f.start < end and f.end > start]
        for key, fault in {fault[:2]: fault for fault in reversed(overlapping)}.items():
            first, days = found.get(key, (fault, 0))
            found[key] = RepeatedFault(min(first, fault), days + 1)
    return sorted(found.values())
