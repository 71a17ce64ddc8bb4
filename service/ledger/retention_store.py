"""Removing old readings, where the plant file asks for it. The ledger and the events stay.

One short transaction moves the horizon. The readings behind it then go in small steps, which hold up no writer.
"""

from calc.core.periods import local_day
from calc.core.times import EARLIEST
from service.db import migrate
from service.db.pool import Db, Lock, lock
from service.db.queries import Queries
from service.ledger import raw_store
from service.store import PlantVersion, Store

SQL = Queries(__name__, "retention_queries.sql")
READINGS_A_STEP = 20_000
QUARTER_HOURS_A_STEP = 96


async def remove_old_readings(store: Store) -> None:
    """If it is interrupted, the next call finishes the work."""
    await _move_horizon(store)
    async with store.connect() as db:
        plant_version = await store.plants.current(db)
        if await db.fetchval(SQL.removed_before) >= plant_version.horizon:
            return
        firsts = await _first_needed(db, plant_version, plant_version.horizon)
        for (meter,) in await db.fetch(SQL.meters):
            start, end = EARLIEST, min(firsts.get(meter, plant_version.horizon), plant_version.horizon)
            while start < end:
                start = await db.fetchval(SQL.remove_readings, meter, start, end, READINGS_A_STEP)
        while await db.fetchval(SQL.remove_metering, plant_version.horizon, QUARTER_HOURS_A_STEP):
            pass
        await db.execute(SQL.set_removed_before, plant_version.horizon)


async def _move_horizon(store: Store) -> None:
    plant_version = await store.plant_version()
    if not (retention := plant_version.plant.spec.site.retention):
        return
    horizon = local_day(store.now() - retention, plant_version.plant.timezone)[0]
    if horizon <= plant_version.horizon:
        return
    async with store.transaction() as db:
        await lock(db, Lock.PLANT)
        await db.execute(SQL.hold_writers)
        if (await store.plants.current(db)).version != plant_version.version or await db.fetchval(
            SQL.work_is_left, horizon
        ):
            return  # what is about to become final must be right first
        if await migrate.timescale_version(db):
            firsts = await _first_needed(db, plant_version, horizon)
            anchors = await db.fetch(SQL.anchors, list(firsts), list(firsts.values()), horizon)
            await db.execute(SQL.drop_chunks, horizon)
            if anchors:
                await db.execute(SQL.put_back, *zip(*anchors, strict=True))
        await db.execute(SQL.set_horizon, horizon)


async def _first_needed(db: Db, plant_version: PlantVersion, horizon: int) -> dict[int, int]:
    """By meter id, the time of the earliest reading that the steps across the horizon still need."""
    spans = await raw_store.needed_spans(db, plant_version, horizon, horizon, plant_version.plant.meters)
    return {plant_version.meter_ids[span.meter]: span.first for span in spans}
