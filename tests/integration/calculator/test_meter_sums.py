"""A meter's quarter-hours are the same from a summed day's own rows as from the ledger."""

from datetime import UTC

import numpy as np
import pytest

from calc.core.times import BUCKET, DAY, HOUR, parse_instant
from calc.metering.accounts import Measure
from service.ledger.retention_store import remove_old_readings
from service.queries import open_figures

PLANT = """
site: {timezone: Europe/Berlin, retention: 35d}
meters: {%s, idle: {kind: counter, unit: kWh}}
"""
MAIN = "main: {kind: counter, unit: kWh, max_gap: 1h}"
START = parse_instant("2026-03-28T00:00:00+01:00", UTC)  # the next day has 23 hours
QUARTERS = 3 * 96


@pytest.fixture
async def service(start_service):
    """Quarter-hour n has n kWh. The last day has not ended."""
    service = await start_service(PLANT % MAIN, now="2026-03-31T06:00:00Z")
    totals = np.arange(-1, QUARTERS).clip(min=0).cumsum().tolist()
    await service.readings("main", [(START + n * BUCKET, 1000 + total) for n, total in enumerate(totals)])
    await service.calculator.catch_up()
    return service


async def kwh_of(service, meter, first, after):
    span = START + first * BUCKET, START + after * BUCKET
    async with open_figures(service.store, *span) as figures:
        idle, own = await figures.meter_series(span, ["idle", meter], [Measure.METERED_KWH, Measure.KNOWN_SECONDS])
    assert not idle.any()
    assert own[1].tolist() == [900] * (after - first)
    return own[0].tolist()


@pytest.mark.parametrize("days_without", ["false", "true", "day = '2026-03-29T00:00+01:00'"])
async def test_any_span_has_its_own_quarter_hours(service, days_without):
    assert await service.store.pool.fetchval("SELECT count(*) FROM meter_sums") == 3
    await service.store.pool.execute(f"DELETE FROM meter_sums WHERE {days_without}")  # as after an upgrade
    for first, after in [(0, QUARTERS), (5, 6), (95, 190), (100, 286)]:
        assert await kwh_of(service, "main", first, after) == pytest.approx(range(first, after))


async def test_the_stored_layout_is_that_of_earlier_databases(service):
    stored = await service.store.pool.fetchval("SELECT sums FROM meter_sums ORDER BY day LIMIT 1")
    amount, seconds, kwh, estimated, used = np.frombuffer(stored, "<f8").reshape(5, 96)[:, 7]
    assert (amount, seconds, kwh, estimated, used) == (7, 900, 7, 0, 7)


async def test_a_corrected_day_is_not_read_from_its_old_sums(service):
    await service.apply(PLANT % MAIN.replace("}", ", scale: 2}"))
    await service.calculator.catch_up()
    assert await kwh_of(service, "main", 0, QUARTERS) == pytest.approx(range(0, 2 * QUARTERS, 2))


@pytest.mark.parametrize("days_without", ["false", "true"])
async def test_a_renamed_meter_keeps_its_final_time(service, days_without):
    now = START + 37 * DAY + HOUR
    service.store.now = lambda: now
    await service.calculator.catch_up()
    await remove_old_readings(service.store)
    assert (await service.store.plant_version()).horizon > START + DAY
    await service.apply(PLANT % "grid: {kind: counter, unit: kWh, max_gap: 1h, formerly: [main]}")
    await service.calculator.catch_up()
    await service.store.pool.execute(f"DELETE FROM meter_sums WHERE {days_without}")
    assert await kwh_of(service, "grid", 0, QUARTERS) == pytest.approx(range(QUARTERS))
