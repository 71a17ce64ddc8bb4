"""The calculator rests between live passes, but no query waits for that, or for work that came after it."""

import asyncio

import pytest

from calc.core.times import HOUR, MINUTE, SECOND, floor_to
from service.calculator import loop
from service.db import work_store
from service.queries import open_figures

PLANT = """
site: {timezone: UTC}
meters: {m: {kind: counter, unit: kWh}}
"""


async def test_a_query_ends_the_rest(start_service, monkeypatch):
    monkeypatch.setattr(loop, "MAX_LIVE_REST_S", 600)
    monkeypatch.setattr(loop, "LIVE_REST_FACTOR", 1e6)
    service = await start_service(PLANT, now="2026-03-02T08:10:00Z")
    now = service.store.now()
    await service.readings("m", [(now - MINUTE, 100), (now - 2 * SECOND, 100.1)])
    await service.calculator.catch_up()
    await service.readings("m", [(now - SECOND, 100.2)])

    async def two_rounds():
        await service.calculator.work()
        await service.calculator.step()

    working = asyncio.create_task(two_rounds())
    while await service.store.pool.fetchval("SELECT EXISTS (TABLE stale) OR EXISTS (TABLE dirty)"):
        await asyncio.sleep(0.01)
    await service.readings("m", [(now, 100.3)])
    await asyncio.sleep(0.1)
    assert not working.done()
    async with open_figures(service.store, floor_to(now), floor_to(now) + HOUR, wait_s=60) as figures:
        assert ((await figures.energy())["total"]["kwh"], figures.warnings) == (0.3, [])
    await working


async def test_old_readings_are_calculated_when_they_stop_arriving(start_service, monkeypatch):
    monkeypatch.setattr(loop, "MAX_REST_S", 600)
    monkeypatch.setattr(loop, "BACKLOG_QUIET_S", 600)
    service = await start_service(PLANT, now="2026-03-02T08:10:00Z")
    start = service.store.now() - HOUR
    await service.calculator.catch_up()
    await service.readings("m", [(start, 100)])
    await service.calculator.step()
    await service.readings("m", [(start + MINUTE, 100.1)])

    waiting = asyncio.create_task(service.calculator._wait_during_backlog())
    await asyncio.sleep(0.3)
    assert not waiting.done()
    monkeypatch.setattr(loop, "BACKLOG_QUIET_S", 0)
    await asyncio.wait_for(waiting, 30)


async def test_a_query_ends_the_wait_for_more_old_readings(start_service, monkeypatch):
    monkeypatch.setattr(loop, "MAX_REST_S", 600)
    monkeypatch.setattr(loop, "BACKLOG_QUIET_S", 600)
    service = await start_service(PLANT, now="2026-03-02T08:10:00Z")
    start = floor_to(service.store.now() - HOUR)
    await service.readings("m", [(start, 100), (start + MINUTE, 100.1)])

    async def wait_and_work():
        await service.calculator._wait_during_backlog()
        await service.calculator.catch_up()

    working = asyncio.create_task(wait_and_work())
    async with open_figures(service.store, start, start + HOUR, wait_s=60) as figures:
        assert ((await figures.energy())["total"]["kwh"], figures.warnings) == (0.1, [])
    await working


THRESHOLDS = """
site: {timezone: UTC}
machines: {saw: {thresholds: {working: 1 kW, dwell: 10s}}}
meters: {m: {kind: power, unit: kW, machine: saw}, fast: {kind: power, unit: kW}, slow: {kind: power, unit: kW}}
"""


@pytest.mark.parametrize(
    ("now", "clock_errors_s"),
    [
        ("08:15:05", []),
        ("00:00:05", []),
        ("08:14:45", [60]),
        ("23:59:45", [60]),
        ("08:14:45", [60, -3600]),
        ("08:15:05", [0, -3600]),
        ("00:00:05", [0, -3 * 86400]),
    ],
)
async def test_no_change_waits_for_long_while_readings_queue_several_quarter_hours(start_service, now, clock_errors_s):
    """A status from power reaches back across the edge, and wrong clocks add more, so the queue is never empty."""
    service = await start_service(THRESHOLDS, now=f"2026-03-02T{now}Z")
    start, waited = service.store.now() - 2 * SECOND, []
    await service.calculator.catch_up()
    for number in range(12):
        for meter, error_s in zip(("m", "fast", "slow"), (0, *clock_errors_s), strict=False):
            await service.readings(meter, [(start + error_s * SECOND + number * 1000, 5)])
        await service.calculator.step()
        async with service.store.connect() as db:
            waited.append(await work_store.waiting_since(db))
    assert all(since is not None for since, _ in waited)
    assert all(since > before for (_, before), (since, _) in zip(waited, waited[4:], strict=False))
