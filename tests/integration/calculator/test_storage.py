"""Monthly sums, retention and compressed chunks."""

import struct

import asyncpg
import pytest

from calc.core.errors import InputError
from calc.core.times import DAY, HOUR, parse_instant
from service.calculator import Calculator
from service.db import migrate
from service.ledger import retention_store, stream_store
from service.ledger.retention_store import remove_old_readings
from service.ledger.stream_store import MeterSpan

START = parse_instant("2026-01-01T00:00:00Z", None)
PLANT = """
site: {timezone: UTC%s}
factors: [{value: 0.5, unit: kg/kWh}]
meters: {m: {kind: counter, unit: kWh, max_power: 10 kW, max_gap: 1d}}
"""
JANUARY = "2026-01-01", "2026-02-01"


@pytest.fixture
async def service(start_service):
    service = await start_service(PLANT % "", now="2026-02-25T12:00:00Z")
    await service.readings("m", [(START + hour * HOUR, 100 + hour) for hour in range(0, 40 * 24, 7)])
    await service.calculator.catch_up()
    return service


async def kwh(service, *window):
    return (await service.get("/v1/energy", *window))["total"]["kwh"]


async def test_a_summed_month_follows_late_data(service):
    async with service.store.connect() as db:
        summed = await db.fetchval("SELECT kwh FROM monthly_by_meter WHERE bucket = $1", START)
        assert struct.unpack(">d", summed) == pytest.approx([744])
        # 31 January ends two hours into a step of 7 kWh, all of which now comes in its first hour.
        await service.readings("m", [(START + 743 * HOUR, 100 + 749)])
        while await db.fetchval("SELECT sum(kwh) FROM ledger_rows WHERE bucket < $1", START + 31 * DAY) < 748:
            assert await service.calculator.step()
    assert await kwh(service, *JANUARY) == 749
    await service.store.pool.execute("UPDATE days SET revision = revision + 1; UPDATE monthly_by_meter SET kwh = NULL")
    assert await kwh(service, *JANUARY) == 749  # sums that are out of date are passed over

    await service.calculator.catch_up()
    await service.store.pool.execute("UPDATE days SET revision = revision + 1; UPDATE monthly_by_meter SET kwh = NULL")
    await Calculator(service.store).work()  # as after a crash between a pass and its month's sums
    summed = await service.store.pool.fetchval("SELECT kwh FROM monthly_by_meter WHERE bucket = $1", START)
    assert struct.unpack(">d", summed) == pytest.approx([749])


async def test_retention_removes_readings_and_keeps_the_figures(service):
    await service.apply(PLANT % ", retention: 35 days")
    await remove_old_readings(service.store)
    assert (await service.get("/v1/status"))["final_before"] == "2026-01-21T00:00:00Z"
    assert await service.store.pool.fetchval("SELECT count(*) FROM readings WHERE ts < $1", START + 20 * DAY) == 1
    assert await kwh(service, *JANUARY) == 744

    # The step across the horizon can still be corrected on this side of it.
    await service.readings("m", [("2026-01-21T01:00:00Z", 100 + 481)])
    assert await kwh(service, *JANUARY) == 744
    late = await service.client.post("/v1/meters/m/readings", json={"ts": "2026-01-20T00:00:00Z", "value": 556})
    assert (late.status_code, late.json()["rejects"][0]["reason"]) == (422, "too_old")
    with pytest.raises(InputError, match="before 2026-01-21T00:00:00Z, which are final"):
        await service.apply((PLANT % ", retention: 35 days").replace("0.5", "0.4"))

    ragged = await service.get("/v1/energy", "2026-01-02T00:07:00Z", "2026-01-02T01:07:00Z")
    assert (ragged["from"], ragged["total"]["kwh"]) == ("2026-01-02T00:00:00Z", 1)
    assert "rounded to quarter-hours" in ragged["warnings"][0]

    await service.post("/v1/plant/edits", {"edits": [{"op": "rename", "path": ["meters", "m"], "to": "n"}]})
    rows = (await service.get("/v1/energy", *JANUARY, meter="n", by="meter"))["rows"]
    assert [(row["meter"], row["kwh"], row["coverage"]) for row in rows] == [("n", 744, 1)]


async def test_retention_deletes_in_small_steps_and_goes_on_after_a_failure(service, monkeypatch):
    monkeypatch.setattr(retention_store, "READINGS_A_STEP", 10)
    await service.apply(PLANT % ", retention: 35 days")
    pool, old = service.store.pool, "SELECT count(*) FROM readings WHERE ts < '2026-01-21Z'"
    if await migrate.timescale_version(pool):
        pytest.skip("TimescaleDB drops whole chunks")
    assert await pool.fetchval(old) == 69  # every 7 hours for 20 days
    await pool.execute(
        "CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN RAISE 'interrupted'; END$$;"
        "CREATE TRIGGER fail BEFORE DELETE ON readings FOR EACH ROW WHEN (old.value = 100 + 35 * 7) "
        "EXECUTE FUNCTION fail()"
    )
    with pytest.raises(asyncpg.RaiseError):
        await remove_old_readings(service.store)
    assert await pool.fetchval(old) == 69 - 30
    assert await kwh(service, *JANUARY) == 744
    await pool.execute("DROP TRIGGER fail ON readings")
    await remove_old_readings(service.store)
    assert await pool.fetchval(old) == 1
    assert await pool.fetchval("SELECT count(*) FROM metering WHERE bucket < '2026-01-21Z'") == 0


async def test_compressed_chunks_take_late_data_and_corrections(service):
    async with service.store.connect() as db:
        if not await migrate.timescale_version(db):
            pytest.skip("needs TimescaleDB: point WATTPRINT_TEST_DATABASE at one")
        assert await db.fetch("SELECT compress_chunk(chunk) FROM show_chunks('readings') AS chunk")
    assert await kwh(service, "2026-01-01T00:07:00Z", "2026-01-01T02:07:00Z") == 2
    receipt = await service.readings("m", [(START, 100), (START + HOUR, 106), (START + 7 * HOUR, 1)])
    assert (receipt["stored"], receipt["duplicates"], receipt["rejected"]) == (1, 1, 1)
    assert await kwh(service, "2026-01-01T00:00:00Z", "2026-01-01T01:00:00Z") == 6
    await service.apply((PLANT % "").replace("kind: counter", "scale: 2, kind: counter").replace("10 kW", "20 kW"))
    assert await kwh(service, *JANUARY) == 2 * 744


async def test_only_some_readings_name_their_intervals(start_service):
    service = await start_service(PLANT % "", now="2026-02-25T12:00:00Z")
    plant_version = await service.store.plant_version()
    rows = [(plant_version.meter_ids["m"], START + n * HOUR, span) for n, span in enumerate([None, -HOUR, None, DAY])]
    async with service.store.connect() as db:
        await db.executemany("INSERT INTO readings (meter, ts, span, value) VALUES ($1, $2, $3, 1)", rows)
        spans = [MeterSpan("m", START, START + DAY), MeterSpan("m", START, START)]
        mixed, plain = await stream_store.readings(db, plant_version, spans)
    assert (mixed.spans.tolist(), plain.spans) == ([0, -HOUR, 0, DAY], None)
