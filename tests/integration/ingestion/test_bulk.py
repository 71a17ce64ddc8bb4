"""Batches large enough for COPY store what small ones do."""

import asyncpg
import pytest

from calc.core.times import SECOND
from ingest.batch import Batch
from service.ingestion import batch_store, bulk_store

PLANT = {"site": {"timezone": "UTC"}, "meters": {name: {"kind": "power", "unit": "kW"} for name in ("a", "b")}}
EIGHT = 1_772_438_400 * SECOND


def readings(seconds, kw):
    return Batch(
        ["b", "a"] * len(seconds), [EIGHT + s * SECOND for s in seconds for _ in "ba"], [kw, 36] * len(seconds)
    )


@pytest.mark.parametrize("in_a_transaction", [False, True])
async def test_new_readings_then_repeats_and_conflicts(start_service, monkeypatch, in_a_transaction):
    monkeypatch.setattr(bulk_store, "_paused_until", 0.0)
    service = await start_service(PLANT)
    site, store = await service.store.plant_version(), service.store
    async with store.transaction() if in_a_transaction else store.connect() as db:
        assert (await batch_store.write(db, site, readings(range(401), 9), EIGHT)).stored == 802
        assert not bulk_store._paused_until
        again = await batch_store.write(db, site, readings(range(399, 901), 18), EIGHT)
        assert bulk_store._paused_until
    assert (again.stored, again.duplicates, len(again.conflicts)) == (1000, 2, 2)
    rows = (await service.get("/v1/energy", "2026-03-02", "2026-03-03", by="meter"))["rows"]
    assert {row["meter"]: row["kwh"] for row in rows} == pytest.approx({"a": 9, "b": (401 * 9 + 499 * 18) / 3600})


async def test_a_batch_in_two_halves_can_be_repeated_after_one_has_failed(start_service, monkeypatch):
    monkeypatch.setattr(bulk_store, "_paused_until", 0.0)
    service = await start_service(PLANT)
    site, store = await service.store.plant_version(), service.store
    batch = readings([*range(4001), 0], 9)
    batch.values[-2:] = [1, 2]  # other values for the first time
    await store.pool.execute(f"ALTER TABLE readings ADD CONSTRAINT refused CHECK (meter <> {site.meter_ids['a']})")
    async with store.connect() as db:
        with pytest.raises(asyncpg.CheckViolationError):
            await batch_store.write(db, site, batch, EIGHT, store.pool)
        await db.execute("ALTER TABLE readings DROP CONSTRAINT refused")
        again = await batch_store.write(db, site, batch, EIGHT, store.pool)
    assert (again.stored, again.duplicates, len(again.conflicts)) == (4001, 4001, 2)
    assert again.latest == dict.fromkeys("ab", EIGHT + 4000 * SECOND)
    rows = (await service.get("/v1/energy", "2026-03-02", "2026-03-03", by="meter"))["rows"]
    assert {row["meter"]: row["kwh"] for row in rows} == pytest.approx({"a": 40, "b": 10})
