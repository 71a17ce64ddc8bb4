"""A quarter-hour that cannot be calculated, a calculator that is stuck, and a backlog that needs more processes."""

import asyncio
from types import SimpleNamespace

import pytest
from pytest import approx

from calc.core.times import BUCKET, DAY, HOUR, parse_instant
from service.calculator import backlog
from service.calculator.progress import ProgressWatch
from service.db import work_store
from service.db.pool import Lock, lock

START = parse_instant("2026-03-02T00:00:00Z", None)
PLANT = "{site: {timezone: UTC}, meters: {m: {kind: power, unit: kW}}}"
REFUSE = "ALTER TABLE metering ADD CONSTRAINT refused CHECK (bucket <> '2026-03-02T01:15:00Z')"


async def test_a_failing_quarter_hour_is_set_aside_shown_and_tried_again(start_service, caplog):
    service = await start_service(PLANT, now="2026-03-03T00:00:00Z")
    pool = service.store.pool
    await pool.execute(REFUSE)
    await service.readings("m", [(START + n * BUCKET, 4) for n in range(17)])

    async def failed():
        lines = (await service.client.get("/metrics")).text.splitlines()
        return next(float(line.split()[1]) for line in lines if line.startswith("wattprint_calculator_failed_buckets"))

    async def energy(start="2026-03-02"):
        answer = await service.get("/v1/energy", start, "2026-03-03")
        return answer["total"]["kwh"], [text for text in answer["warnings"] if "calculated" in text]

    kwh, (warning,) = await energy()
    assert (kwh, await failed()) == (approx(15), 1)
    assert warning.startswith("The quarter-hour from 2026-03-02T01:15:00Z could not be calculated")
    assert await energy("2026-03-02T01:30:00Z") == (approx(10), [])

    await pool.execute("UPDATE dirty SET retry_at = now()")
    assert await energy() == (approx(15), [warning])
    assert await pool.fetchval("SELECT array_agg(round(extract(epoch FROM retry_at - now()) / 60)) FROM dirty") == [2]
    assert caplog.text.count("2026-03-02T01:15:00Z cannot be calculated") == 1

    await pool.execute("ALTER TABLE metering DROP CONSTRAINT refused; UPDATE dirty SET retry_at = now()")
    assert (await energy(), await failed()) == ((approx(16), []), 0)


async def test_a_calculator_is_stuck_if_work_waits_and_none_is_finished(start_service):
    service = await start_service(PLANT, now="2026-03-03T00:00:00Z")
    watch = ProgressWatch(service.store)

    async def problem(statement="SELECT"):
        await service.store.pool.execute(statement)
        await watch.check()
        return watch.problem

    assert await problem("UPDATE installation SET last_progress = now() - interval '1 hour'") is None
    await service.readings("m", [(START + day * DAY // 2, 4) for day in range(-4, 2)])
    assert await problem() is None
    stuck = await problem("UPDATE stale SET created = now() - interval '10 minutes'")
    assert stuck == "work is waiting, and none has been finished for 10 min"
    async with service.store.transaction() as db:  # another calculator hangs with the stale spans
        await lock(db, Lock.INVALIDATION)
        await service.calculator.catch_up()
        assert await problem() == stuck
    await service.calculator.step()
    assert await work_store.lag_s(service.store.pool) > 600
    assert await problem() is None

    await service.calculator.catch_up()
    await service.store.pool.execute("ALTER TABLE ledger RENAME TO missing")
    service.set_time("2026-03-03T00:05:00Z")
    await service.calculator.catch_up()
    assert (await problem()).startswith("neither this quarter-hour nor the one before")


@pytest.mark.parametrize(
    "helper",
    [
        lambda store: backlog.BacklogProcesses(store, backlog.SpareCores()),
        lambda store: backlog.BacklogJob(store, asyncio.Lock()),
    ],
    ids=["new", "running"],
)
async def test_more_processes_work_off_the_days_that_have_ended(start_service, monkeypatch, helper):
    monkeypatch.setattr(backlog, "usable_cores", lambda: 2)
    monkeypatch.setattr(backlog, "CHECK_EVERY_S", 0.05)
    service = await start_service(PLANT.replace("kW", "kW, max_gap: 2h"), now="2026-03-12T00:00:00Z")
    await service.readings("m", [(START + n * HOUR, 2) for n in range(6 * 24 + 1)])
    await service.calculator.step()
    task = asyncio.create_task(helper(service.store).run())
    try:
        await service.until(lambda: service.store.pool.fetchval("SELECT count(*) = 0 FROM dirty"))
    finally:
        task.cancel()
        await asyncio.wait([task])
    assert (await service.get("/v1/energy", "2026-03-02", "2026-03-12"))["total"]["kwh"] == approx(6 * 24 * 2)


def test_a_process_takes_a_core_and_memory_while_it_runs(monkeypatch):
    monkeypatch.setattr(backlog, "usable_cores", lambda: 4)
    monkeypatch.setattr(backlog, "free_memory", lambda: 10 * backlog.MEMORY_EACH)
    cores, process = backlog.SpareCores(), SimpleNamespace(returncode=None)
    cores.take(process)
    assert cores.room() == 2
    monkeypatch.setattr(backlog, "free_memory", lambda: backlog.MEMORY_EACH)
    assert cores.room() == 0
    process.returncode = 0
    assert cores.room() == 1


def test_a_containers_limits_bound_the_processes(tmp_path):
    (tmp_path / "cpu.max").write_text("max 100000\n")
    assert backlog.usable_cores(tmp_path) == backlog.usable_cores(tmp_path / "none")
    for name, text in {"cpu.max": "150000 100000", "memory.max": "5000", "memory.stat": "anon 2000\nfile 9\n"}.items():
        (tmp_path / name).write_text(text)
    assert (backlog.usable_cores(tmp_path), backlog.free_memory(tmp_path)) == (1, 3000)
