"""Removing old readings, where the plant file asks for it. The ledger and the events stay."""

from calc.periods import local_day
from service.store import Store, raw, schema
from service.store.database import Lock, lock
from service.store.queries import Queries

SQL = Queries("retention")


async def remove_old_readings(store: Store) -> None:
    site = await store.site()
    if not (retention := site.plant.spec.site.retention):
        return
    horizon = local_day(store.now() - retention, site.plant.zone)[0]
    if horizon <= site.horizon:
        return
    async with store.transaction() as db:
        await lock(db, Lock.PLANT)
        await db.execute(SQL.hold_writers)
        if (await store.plants.current(db)).version != site.version or await db.fetchval(SQL.unposted, horizon):
            return  # what is about to become final must be right first
        # The steps across the horizon still need their first readings.
        parts = await raw.reach(db, site, horizon, horizon, site.plant.meters)
        ids, firsts = [site.meter_ids[part.meter] for part in parts], [part.first for part in parts]
        anchors = await db.fetch(SQL.anchors, ids, firsts, horizon)
        if await schema.timescale_version(db):
            await db.execute(SQL.drop_chunks, horizon)
        await db.execute(SQL.remove, horizon)
        await db.copy_records_to_table("readings", records=anchors, columns=["meter", "ts", "value", "span"])
        await db.execute(SQL.set_horizon, horizon)
