"""A year's monthly bills from a year of quarter-hours: time of use, a demand charge with a ratchet, reactive energy.

Also the same year's load figures.
"""

import io
import time

import numpy as np

from benchmarks.harness import Bench, Target, check, check_close, interleave_async
from calc.core.times import from_epoch
from service.calculator import Calculator
from service.exports.tables import to_json
from service.features.costs.service import costs
from service.features.imports.service import ImportRequest, run_import
from service.features.load.service import load
from service.plants import store as plants
from service.store import open_store

TARGETS = {"costs_year_s": Target(at_most=1), "load_year_s": Target(at_most=1)}

_METER = {"kind": "interval", "interval": "15m", "stamp": "start"}
_CHARGES = [
    {"name": "Day", "kind": "energy", "price": "0.2 EUR/kWh", "window": "06:00-22:00"},
    {"name": "Night", "kind": "energy", "price": "0.1 EUR/kWh", "window": "other"},
    {"name": "Demand", "kind": "demand", "price": "12 EUR/kW", "ratchet": {"share": "80 %"}},
    {"name": "Reactive", "kind": "reactive", "price": "0.01 EUR/kvarh", "above": "50 %"},
]
_PLANT = {
    "site": {"timezone": "UTC"},
    "meters": {"main": _METER | {"unit": "kWh"}, "reactive": _METER | {"unit": "kvarh"}},
    "tariffs": {"main": {"charges": _CHARGES}},
}
_YEAR = from_epoch(1_735_689_600), from_epoch(1_767_225_600)  # 2025


async def run(bench: Bench) -> dict[str, float]:
    # The ratchet reads the year before too.
    times = np.arange(
        np.datetime64("2025-12-01" if bench.quick else "2024-02-01", "m"), np.datetime64("2026-01-01"), 15
    )
    kwh = np.random.default_rng(1).integers(20, 150, len(times))
    async with open_store(bench.database()) as store:
        async with store.connect() as db:
            await plants.publish(db, "", _PLANT, {}, "benchmark", store.now())
        for meter, unit, values in (("main", "kWh", kwh), ("reactive", "kvarh", kwh * 0.75)):
            rows = (f"{start}Z,{value}" for start, value in zip(times.astype(str), values.tolist(), strict=True))
            file = io.BytesIO("\n".join([f"start,value ({unit})", *rows]).encode())
            await run_import(store, file, ImportRequest(meter=meter), "benchmark")
        bench.say(f"calculating {len(times):,} quarter-hours")
        await Calculator(store).catch_up()

        async def year() -> float:
            began = time.perf_counter()
            report = await costs(store, _YEAR, "main")
            to_json(report)
            seconds = time.perf_counter() - began
            december = kwh[-31 * 96 :].reshape(31, 96)
            expected = 0.1 * december.sum() + 0.1 * december[:, 24:88].sum() + 48 * december.max()
            check_close(report["rows"][-1]["total"] or 0, expected + 0.0025 * december.sum(), "December's bill")
            check(bench.quick or report["total"]["complete"], "the year's bills are not complete")
            return seconds

        async def load_year() -> float:
            began = time.perf_counter()
            report = await load(store, _YEAR, "main")
            to_json(report)
            seconds, kw = time.perf_counter() - began, 4 * kwh[-365 * 96 :]
            check_close([report["peak_kw"], report["base_kw"]], [kw.max(), np.percentile(kw, 5)], "peak and base load")
            return seconds

        return await interleave_async({"costs_year_s": year, "load_year_s": load_year}, bench.rounds)
