"""The stored data that the health checks look at."""

from collections.abc import Collection
from dataclasses import replace

from calc.core.times import LATEST
from calc.metering.health import ClockOffset, MeterEvidence
from service.db.queries import Queries
from service.ledger import counter_store, fault_store
from service.store import Db, PlantVersion

SQL = Queries(__name__)


async def clock_offsets(db: Db, start: int, end: int) -> dict[str, ClockOffset]:
    return {name: ClockOffset(*clock) for name, *clock in await db.fetch(SQL.clock_offsets, start, end)}


async def load_evidence(
    db: Db, plant_version: PlantVersion, start: int, end: int, now: int, files_only: Collection[str]
) -> dict[str, MeterEvidence]:
    evidence = await fault_store.quarter_hours(db, plant_version.plant, start, end)
    breaks = await counter_store.breaks(db, start, end)
    clocks = await clock_offsets(db, start, end)
    # A meter whose clock is ahead is not silent.
    until = LATEST if end >= now else end
    ids = [plant_version.meter_ids[name] for name in evidence]
    return {
        name: replace(
            evidence[name],
            last_reading=last,
            offline_since=offline,
            breaks=breaks.get(name, 0),
            clock=clocks.get(name),
            gets_only_files=name in files_only,
        )
        for name, last, offline in await db.fetch(SQL.last_readings, list(evidence), ids, until)
    }
