import asyncio
from datetime import UTC

import numpy as np
import pytest

from calc.core.errors import InputError
from calc.core.times import BUCKET, DAY, EARLIEST, LATEST, parse_instant
from calc.metering.accounts import Measure
from service.features.verification import service as verification
from service.features.verification.service import repair, verify
from service.ledger.period_store import SUMMARIES
from tests.fixtures import worked_case
from tests.fixtures.processes import run
from tests.fixtures.worked_case import HOUR, at

EIGHT = parse_instant(HOUR[0], UTC)
DAYS = EIGHT - DAY, EIGHT + DAY
SECOND_QUARTER = (EIGHT + BUCKET, EIGHT + 2 * BUCKET)
THEN = f"bucket = '{at(15)}'"
WRONG_KWH = f"""
    UPDATE ledger SET kwh = ARRAY(
        SELECT CASE WHEN meter = 'press1' THEN 5.001 ELSE old END
        FROM unnest(ledger.accounts, kwh) WITH ORDINALITY AS r (id, old, place) JOIN accounts USING (id) ORDER BY place
    ) WHERE {THEN}
"""


async def set_carbon_of_the_press(service, table):
    async with service.store.connect() as db:
        [rows] = [rows async for rows in table.read(db, await table.blocks(db, [(EARLIEST, LATEST)]))]
        is_press = np.isin(
            rows.accounts, await db.fetchval("SELECT array_agg(id) FROM accounts WHERE meter = 'press1'")
        )
        rows.values[Measure.KG_CO2E, is_press & (rows.values[Measure.KWH] > 0)] = 1
        await table.replace(db, (EARLIEST, LATEST), rows)


@pytest.fixture
async def service(start_service):
    service = await start_service(worked_case.PLANT, now="2026-03-04T00:00:00Z")
    await worked_case.send(service)
    await service.calculator.catch_up()
    return service


async def test_a_true_ledger_agrees_also_in_small_pieces(service, monkeypatch):
    monkeypatch.setattr(verification, "_READINGS_AT_ONCE", 20)
    result = await verify(service.store, *DAYS)
    assert (result.buckets, result.wrong, result.waiting) == (192, [], [])
    assert result.entries >= await service.store.pool.fetchval("SELECT count(*) FROM ledger_rows WHERE kwh > 0")


@pytest.mark.parametrize(
    ("tampering", "stored", "recomputed"),
    [
        (WRONG_KWH, 5.001, 5),
        (f"DELETE FROM ledger WHERE {THEN}", 0, 5),
        (f"UPDATE readings SET value = 32 WHERE ts = '{at(20)}' AND value = 20", 5, 6),  # 12 kW more for 5 minutes
    ],
)
async def test_a_difference_is_found_and_repaired(service, tampering, stored, recomputed):
    await service.store.pool.execute(tampering)
    result = await verify(service.store, *DAYS)
    assert result.wrong == [SECOND_QUARTER]
    found = next(difference for difference in result.differences if difference.account.meter == "press1")
    assert found[3:] == ("kwh", pytest.approx(stored), pytest.approx(recomputed))

    await repair(service.store, result.wrong)
    await service.calculator.catch_up()
    assert not (await verify(service.store, *DAYS)).wrong


@pytest.mark.parametrize("table", [summary.days for summary in SUMMARIES], ids=lambda table: table.name)
async def test_the_daily_sums_are_checked_too(service, table):
    await set_carbon_of_the_press(service, table)
    result = await verify(service.store, *DAYS)
    assert {(found.end - found.start, found.measure) for found in result.differences} == {(DAY, "kg_co2e")}
    await repair(service.store, result.wrong)
    await service.calculator.catch_up()
    assert not (await verify(service.store, *DAYS)).wrong


async def test_a_meters_own_sums_are_checked_too(service):
    await service.store.pool.execute("DELETE FROM meter_sums WHERE meter = 'press1'")
    result = await verify(service.store, *DAYS)
    assert {(found.account.meter, found.stored) for found in result.differences} == {("press1", 0)}
    await repair(service.store, result.wrong)
    await service.calculator.catch_up()
    assert not (await verify(service.store, *DAYS)).wrong


@pytest.mark.parametrize("table", [summary.months for summary in SUMMARIES], ids=lambda table: table.name)
async def test_the_monthly_sums_are_checked_too(start_service, table):
    service = await start_service(worked_case.PLANT, now="2026-04-02T00:00:00Z")
    await worked_case.send(service)
    await service.calculator.catch_up()
    march = parse_instant("2026-03-01T00:00+01:00", UTC), parse_instant("2026-04-01T00:00+02:00", UTC)
    await set_carbon_of_the_press(service, table)
    result = await verify(service.store, *march)
    assert result.wrong == [march]
    assert {(found.measure, found.stored) for found in result.differences} == {("kg_co2e", 1)}
    await repair(service.store, result.wrong)
    await service.calculator.catch_up()
    assert not (await verify(service.store, *march)).wrong


async def test_a_reading_that_has_just_come_is_no_difference(service, monkeypatch):
    await service.readings("press1", [(at(22), 50)])
    with monkeypatch.context() as impatient:
        impatient.setattr(verification, "CALCULATOR_WAIT_S", 0)
        result = await verify(service.store, *SECOND_QUARTER)
    assert (result.buckets, result.wrong, result.waiting) == (0, [], [SECOND_QUARTER])

    verifying = asyncio.create_task(verify(service.store, *SECOND_QUARTER))
    await asyncio.sleep(0.2)
    await service.calculator.catch_up()
    assert not (await verifying).wrong


async def test_a_period_that_has_not_ended_is_not_called_verified(service):
    with pytest.raises(InputError, match="only the time up to 2026-03-04T00:45"):
        await verify(service.store, EIGHT + 2 * DAY, EIGHT + 3 * DAY)


async def test_the_command_shows_what_differs(service):
    await service.store.pool.execute(WRONG_KWH)
    result = run("verify", "--database", service.url, "--from", "2026-03-02", "--to", "2026-03-03")
    assert result.returncode == 1
    assert all(text in result.stdout for text in ("2026-03-02T09:15:00+01:00", "press1", "5.001", "--repair"))
