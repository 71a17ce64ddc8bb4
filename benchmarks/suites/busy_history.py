"""The busy plant's history: calculating it, asking for it, and changing a factor and a meter's scale in it.

The whole service runs, as `up`. Each time ends when the calculator's queues are empty. The figures are checked against
the simulation's own sums after every stage.
"""

import asyncio
import subprocess
import sys
import time
from collections.abc import Awaitable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.busy import loading
from benchmarks.busy.loading import DAY_S
from benchmarks.busy.plant import KG_PER_KWH, BusyPlant, price_per_kwh
from benchmarks.busy.simulation import HISTORY, STATUSES, Period, Simulation
from benchmarks.harness import Bench, Target, check, check_close, until
from benchmarks.load import iso
from benchmarks.processes import Wattprint, calculator_peak_mb, servers, wattprint
from calc.core.times import SECOND
from service.db import work_store
from service.store import Store, open_store

TARGETS = {
    "busy_90_day_query_s": Target(at_most=2),
    "busy_findings_s": Target(at_most=10),
    "busy_backfill_meter_days_per_s": Target(at_least=250),
    "busy_backfill_vs_pandas": Target(at_least=2),
    "busy_factor_change_vs_backfill": Target(at_most=0.1),
    "busy_meter_change_vs_backfill": Target(at_most=0.1),
    "busy_calculator_peak_mb": Target(at_most=500),
}
NEW_KG_PER_KWH, SCALED_MACHINE, NEW_SCALE = 0.35, 1, 1.05


@dataclass
class Truth:
    """The simulation's own sums."""

    plant: BusyPlant
    start_s: int
    days: int
    bought_kwh: float = 0
    solar_kwh: float = 0
    cost: float = 0
    indirect_kwh: float = 0
    machine_kwh: np.ndarray = field(init=False)  # by day, machine and status
    direct_kwh: np.ndarray = field(init=False)  # by process, like `good`
    good: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.machine_kwh = np.zeros((self.days, self.plant.size, len(STATUSES)))
        self.direct_kwh, self.good = np.zeros((2, len(self.plant.processes)))

    def add(self, period: Period) -> None:
        kwh, day = period.kwh, (period.epoch_s[0] - self.start_s) // DAY_S
        of_meter = dict(zip(self.plant.meters, kwh, strict=True))
        self.bought_kwh += of_meter["main"].sum()
        self.solar_kwh += of_meter["solar"].sum()
        self.cost += of_meter["main"] @ price_per_kwh(period.epoch_s)
        self.indirect_kwh += sum(own.sum() for name, own in of_meter.items() if name.startswith(("lights", "compr")))
        for code in range(len(STATUSES)):
            self.machine_kwh[day, :, code] += kwh[: self.plant.size].sum(axis=1, where=period.status == code)
        self.direct_kwh += period.direct_kwh().sum(axis=1)
        self.good += period.good_by_process(after_s=self.start_s)

    @property
    def window(self) -> dict[str, str]:
        return {"from": iso(self.start_s), "to": iso(self.start_s + self.days * DAY_S)}


async def run(bench: Bench) -> dict[str, float]:
    plant, days = BusyPlant(bench.machines or bench.size(200, quick=40)), bench.days or bench.size(90, quick=2)
    end_s = int(time.time()) // DAY_S * DAY_S
    start_s = end_s - days * DAY_S
    path, truth = plant.write(bench.folder, start_s, end_s), Truth(plant, start_s, days)
    with servers(bench) as on:
        async with open_store(on.database_url, now=lambda: end_s * SECOND) as store:
            await _load(store, path, truth)
            bench.say(f"loaded {days} days of {len(plant.meters):,} meters")
            pandas_s = await _pandas(store, on.database_url, path, truth)
            bench.say(f"pandas took {pandas_s:.1f} s")
            async with wattprint(bench, on, path, shift_s=end_s + 60 - int(time.time())) as service:
                await until(service.is_calculating, "the calculator to start", every_s=0.2)
                timer = CalculatorTimer(store, service)

                async def change(**changes: object) -> float:
                    (folder := bench.folder / "changed").mkdir(exist_ok=True)  # where the service does not see it
                    return await timer.seconds(loading.apply(store, plant.write(folder, start_s, end_s, **changes)))

                backfill_s = await timer.seconds(loading.invalidate(store, plant, start_s, end_s))
                bench.say(f"the backfill took {backfill_s:.1f} s")
                await _check_site(service, truth, KG_PER_KWH)
                await store.pool.execute("ANALYZE")  # as autovacuum does within a minute
                queries = await _queries(service, truth)
                bench.say("the queries took " + ", ".join(f"{each:.2f} s" for each in queries.values()))
                findings_s = await _findings(service, truth)
                factor_s = await change(kg_per_kwh=NEW_KG_PER_KWH)
                await _check_site(service, truth, NEW_KG_PER_KWH)
                scaled = plant.machines[SCALED_MACHINE]
                meter_s = await change(kg_per_kwh=NEW_KG_PER_KWH, scales={scaled: NEW_SCALE})
                await _check_site(service, truth, NEW_KG_PER_KWH)
                kwh = (await service.get("/v1/energy", meter=scaled, **truth.window))["total"]["kwh"]
                check_close(kwh, NEW_SCALE * truth.machine_kwh[:, SCALED_MACHINE].sum(), "the scaled meter's energy")
    return {
        "busy_90_day_query_s": max(queries.values()),
        **queries,
        "busy_findings_s": findings_s,
        "busy_backfill_meter_days_per_s": len(plant.meters) * days / backfill_s,
        "busy_backfill_vs_pandas": pandas_s / backfill_s,
        "busy_factor_change_vs_backfill": factor_s / backfill_s,
        "busy_meter_change_vs_backfill": meter_s / backfill_s,
        "busy_calculator_peak_mb": timer.peak_mb,
        "busy_backfill_s": backfill_s,
        "busy_backfill_pandas_s": pandas_s,
    }


async def _load(store: Store, path: Path, truth: Truth) -> None:
    await loading.apply(store, path)
    simulation, end_s = Simulation(truth.plant, truth.start_s), truth.start_s + truth.days * DAY_S
    for period in loading.history(simulation, end_s):
        truth.add(period)
        await loading.load(store, period)
    last = simulation.advance(end_s + HISTORY.reading_s, HISTORY)  # its readings and counts complete the last day
    truth.good += last.good_by_process(after_s=truth.start_s)
    await loading.load(store, last)
    await store.pool.execute("VACUUM ANALYZE")


async def _pandas(store: Store, url: str, path: Path, truth: Truth) -> float:
    command = [sys.executable, Path(peers.__file__).with_name("pandas_backfill.py"), url, path]
    done = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True)
    check(done.returncode == 0, f"the pandas script failed: {done.stderr[-1000:]}")
    sums = "SELECT status, sum(kwh) FROM pandas_energy WHERE meter = ANY($1) GROUP BY status"
    kwh = dict(map(tuple, await store.pool.fetch(sums, truth.plant.machines)))
    check_close([kwh[status] for status in STATUSES], truth.machine_kwh.sum(axis=(0, 1)), "pandas' energy by status")
    await store.pool.execute("DROP TABLE pandas_energy")
    return float(done.stdout)


class CalculatorTimer:
    """Times the calculator's work, and keeps the peak memory of all its processes together."""

    def __init__(self, store: Store, service: Wattprint) -> None:
        self._store, self._up = store, service.children[0]
        self.peak_mb = 0.0

    async def seconds(self, cause: Awaitable[None]) -> float:
        began = time.perf_counter()
        await cause
        await until(self._is_done, "the calculator", every_s=0.1, limit_s=1800)
        return time.perf_counter() - began

    async def _is_done(self) -> bool:
        self._up.check_alive()
        self.peak_mb = max(self.peak_mb, calculator_peak_mb(self._up.process))
        async with self._store.connect() as db:
            return (await work_store.waiting_since(db))[0] is None


async def _check_site(service: Wattprint, truth: Truth, kg_per_kwh: float) -> None:
    total = (await service.get("/v1/energy", **truth.window))["total"]
    expected = truth.bought_kwh + truth.solar_kwh, truth.bought_kwh * kg_per_kwh, truth.cost, 1
    check_close([total[key] for key in ("kwh", "kg_co2e", "cost", "coverage")], expected, "the site's totals")


async def _findings(service: Wattprint, truth: Truth) -> float:
    """The plant is sound, so all its machines must be looked at and nothing found."""
    began = time.perf_counter()
    answer = await service.http.get("/v1/findings", params=truth.window, timeout=600)
    seconds = time.perf_counter() - began
    check(answer.is_success and not answer.json()["rows"], f"the findings of a sound plant are {answer.text[:500]}")
    check(not any("part" in needs for needs in answer.json()["not_checked"]), "energy per part was not checked")
    return seconds


async def _queries(service: Wattprint, truth: Truth) -> dict[str, float]:
    """Each is asked for once, so no answer can come from a cache. The time ends with the answer's last byte."""
    seconds, plant = {}, truth.plant

    async def ask(name: str, path: str, **parameters: str) -> dict:
        began = time.perf_counter()
        answer = await service.http.get(path, params=truth.window | parameters, timeout=600)
        seconds[f"busy_query_{name}_s"] = time.perf_counter() - began
        check(answer.is_success, f"{path} answered {answer.status_code}: {answer.text[:500]}")
        return answer.json()

    rows = {row["process"]: row for row in (await ask("processes", "/v1/kpis/processes"))["rows"]}
    check_close([rows[name]["direct_kwh"] for name in plant.processes], truth.direct_kwh, "direct energy")
    check_close([rows[name]["good_units"] for name in plant.processes], truth.good, "good parts")
    made = await ask("products", "/v1/kpis/products")
    kwh = sum(row["kwh"] for row in made["rows"]) + made["unassigned_kwh"]
    check_close(kwh, truth.direct_kwh.sum() + truth.indirect_kwh, "the products' energy")
    found, numbers = np.zeros_like(truth.machine_kwh), {name: number for number, name in enumerate(plant.machines)}
    days = {iso(truth.start_s + day * DAY_S)[:10]: day for day in range(truth.days)}
    for row in (await ask("energy", "/v1/energy", by="machine,status", step="day"))["rows"]:
        if row["machine"] in numbers and row["kwh"]:
            found[days[row["start"][:10]], numbers[row["machine"]], STATUSES.index(row["status"])] = row["kwh"]
    check_close(found, truth.machine_kwh, "energy by day, machine and status")
    return seconds
