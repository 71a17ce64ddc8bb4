"""The busy plant running, late in a quarter-hour, while three dashboards watch."""

import asyncio
import time
from contextlib import suppress

import numpy as np

from benchmarks.busy import loading, traffic
from benchmarks.busy.loading import DAY_S
from benchmarks.busy.plant import BusyPlant
from benchmarks.busy.simulation import Period, Simulation, live_pace
from benchmarks.harness import Bench, check, check_close, until
from benchmarks.load import Publisher, iso
from benchmarks.processes import Wattprint, calculator_peak_mb, peak_memory_mb, servers, wattprint
from calc.core.times import SECOND, Floats
from service.calculator import Calculator
from service.features.orders.refresher import OrderRefresher
from service.store import open_store

QUARTER_AT_S = 9 * 3600 + 45 * 60  # the measured quarter-hour's time of day
STARTS_AT_S = 12 * 60 + 30  # into that quarter-hour
WARM_UP_S, POLL_S = 5, 0.1
DASHBOARDS, DASHBOARD_EVERY_S = 3, 5


async def measure(bench: Bench, machines: int, days: int) -> dict[str, float]:
    """Freshness, the dashboards' times and memory. The plant has run for `days` before today.

    The dashboards are timed first, since the freshness probe's own requests are no part of the load. They go on asking
    while freshness is measured.
    """
    plant, measured_s = BusyPlant(machines), bench.seconds or bench.size(30, quick=5)
    today_s, pace = int(time.time()) // DAY_S * DAY_S, live_pace(plant)
    start_s, quarter_s = today_s - days * DAY_S, today_s + QUARTER_AT_S
    path, simulation = plant.write(bench.folder, start_s, quarter_s), Simulation(plant, start_s)
    with servers(bench) as on:
        async with open_store(on.database_url, now=lambda: (quarter_s + STARTS_AT_S) * SECOND) as store:
            await loading.apply(store, path)
            for earlier in loading.history(simulation, quarter_s):
                await loading.load(store, earlier)
            period = simulation.advance(quarter_s + 1200 + 2 * measured_s, pace)
            await loading.load(store, period, end_s=quarter_s + STARTS_AT_S)
            await store.pool.execute("VACUUM ANALYZE")
            bench.say(f"calculating the history of {machines:,} machines")
            await loading.invalidate(store, plant, start_s, quarter_s + STARTS_AT_S)
            await Calculator(store, [OrderRefresher(store)]).catch_up()
            await store.pool.execute("VACUUM ANALYZE")
        shift_s = quarter_s + STARTS_AT_S - int(time.time())
        async with wattprint(bench, on, path, shift_s=shift_s) as service, Publisher(on.broker.port) as publisher:
            await until(service.is_calculating, "the calculator to start", every_s=0.2)
            first = int(period.epoch_s.searchsorted(time.time() + shift_s + 1))
            warm, steps = WARM_UP_S // pace.reading_s, -(-measured_s // pace.reading_s)
            timed_from, probe_from, fresh_from, end = first + np.cumsum([warm, steps, warm, steps])
            check(end < len(period.epoch_s), "Wattprint took minutes to start")
            await traffic.send_at_once(publisher, period, range(STARTS_AT_S // pace.reading_s, first))
            bench.say(f"measuring from {iso(int(period.epoch_s[timed_from]))[11:19]}")
            probe, due = FreshnessProbe(service, period), period.epoch_s - shift_s
            timed, up = (due[timed_from], due[probe_from]), service.children[0].process
            published, _, *waits = await asyncio.gather(
                traffic.send_on_time(publisher, period, range(first, end), shift_s),
                probe.watch(due[probe_from], end - 1, limit_s=measured_s + 150),
                *(_dashboard(service, timed, due[end], turn / DASHBOARDS) for turn in range(DASHBOARDS)),
            )
            await check_figures(service, period, end)
            memory = {"up_peak_mb": peak_memory_mb(up), "calculator_peak_mb": calculator_peak_mb(up)}
            memory["calculator_alone_peak_mb"] = peak_memory_mb(up.children()[0])
    delays = (probe.seen[first:end] - published)[fresh_from - first :]
    return {
        "freshness_p50_s": float(np.median(delays)),
        "freshness_p99_s": float(np.percentile(delays, 99)),
        "dashboard_p50_s": float(np.median(np.concatenate(waits))),
        "dashboard_p95_s": float(np.percentile(np.concatenate(waits), 95)),
        **memory,
    }


class FreshnessProbe:
    """Derives from each process's direct energy how far its readings have come into the KPIs."""

    def __init__(self, service: Wattprint, period: Period) -> None:
        self._service, self._period = service, period
        kwh = period.direct_kwh().T
        self._kwh_before = kwh.cumsum(axis=0) - kwh - 5e-5  # a reading completes the step before it
        self.seen: Floats = np.full(kwh.shape, np.inf)  # by step and process

    async def watch(self, start: float, last_step: int, limit_s: float) -> None:
        await asyncio.sleep(start - time.time())
        await until(lambda: self._has_seen(last_step), "the last reading", every_s=POLL_S, limit_s=limit_s)

    async def _has_seen(self, step: int) -> bool:
        rows = await _processes(self._service, self._period)
        reached = self._kwh_before <= np.array([row["direct_kwh"] for row in rows])
        self.seen[reached & np.isinf(self.seen)] = time.time()
        return bool(reached[step].all())


async def _processes(service: Wattprint, period: Period) -> list[dict]:
    start_s = int(period.epoch_s[0])
    rows = (await service.get("/v1/kpis/processes", from_=iso(start_s), to=iso(start_s + 3600)))["rows"]
    by_name = {row["process"]: row for row in rows}
    return [by_name[name] for name in period.plant.processes]


async def _dashboard(service: Wattprint, timed: tuple[float, float], end: float, phase: float) -> list[float]:
    """The seconds that each request within `timed` took, from when it was due."""
    waits, reports = [], 0

    async def watch() -> None:
        nonlocal reports
        async with service.http.stream("GET", "/v1/live/stream") as answer:
            async for line in answer.aiter_lines():
                reports += line.startswith("data:")

    async def ask(path: str, field: str, due: float) -> None:
        check((await service.get(path))[field], f"{path} has no {field}")
        if timed[0] <= due < timed[1]:
            waits.append(time.time() - due)

    stream = asyncio.create_task(watch())
    async with asyncio.TaskGroup() as requests:
        for due in np.arange(timed[0] + (phase - 1) * DASHBOARD_EVERY_S, end, DASHBOARD_EVERY_S).tolist():
            await asyncio.sleep(due - time.time())
            requests.create_task(ask("/v1/kpis/products", "rows", due))
            requests.create_task(ask("/v1/today", "rows", due))
    check(reports and not stream.done(), "the live stream ended, or sent nothing")
    stream.cancel()
    with suppress(asyncio.CancelledError):
        await stream
    return waits


async def check_figures(service: Wattprint, period: Period, end: int) -> None:
    await until(service.is_up_to_date, "the calculator", every_s=0.2)
    rows = await _processes(service, period)
    check_close([row["direct_kwh"] for row in rows], period.direct_kwh()[:, : end - 1].sum(axis=1), "direct energy")
    good = period.good_by_process(*period.epoch_s[[0, end]])
    check_close([row["good_units"] for row in rows], good, "good parts")
    check(not (await service.get("/v1/rejects"))["rows"], "messages were rejected")
