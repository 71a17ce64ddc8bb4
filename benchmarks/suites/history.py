"""A year's KPIs for 200 machines, and what a calculator pass costs as history grows.

The simulated plant has 20 processes, 10 products, three shifts, a main meter and shared lights. Each machine changes
its status every two hours and its order and product every shift. Five days are calculated from readings; for the
year, their ledger and daily sums are copied. The time is that of both requests, one after the other.
"""

import time
from collections.abc import Awaitable
from datetime import UTC
from typing import Any

import httpx
import numpy as np

from benchmarks.harness import Bench, Target, check, interleave_async
from calc.core.periods import local_month
from calc.core.times import BUCKET, DAY, HOUR, MINUTE, SECOND, iso
from calc.metering.accounts import COLUMNS
from ingest.batch import Batch, Event
from service.api.app import create_app
from service.auth import store as keys
from service.calculator import Calculator
from service.ingestion import batch_store
from service.ledger.block_store import QUARTER_HOURS
from service.ledger.period_store import SUMMARIES, sum_month
from service.plants import store as plants
from service.store import Store, open_store

TARGETS = {"year_query_s": Target(at_most=1), "pass_cost_at_10x_history": Target(at_most=1.5)}

MACHINES, PROCESSES, PRODUCTS = 200, 20, 10
START = 1_735_689_600 * SECOND  # 2025-01-01
STATUSES = ("working", "idle", "working", "setup")
NAMES = [f"m{number}" for number in range(MACHINES)]
PLANT = {
    "site": {"timezone": "UTC"},
    "factors": [{"value": 0.4, "unit": "kg/kWh"}],
    "shifts": {"night": "00:00-08:00", "early": "08:00-16:00", "late": "16:00-24:00"},
    "zones": {"hall": {"allocate_by": "run_time"}},
    "processes": {f"p{number}": {"zone": "hall"} for number in range(PROCESSES)},
    "machines": {name: {"process": f"p{number % PROCESSES}"} for number, name in enumerate(NAMES)},
    "products": {f"part{n}": {"routing": [f"p{step}" for step in range(PROCESSES)]} for n in range(PRODUCTS)},
    "meters": {
        "main": {"kind": "counter", "unit": "kWh"},
        "lights": {"kind": "power", "unit": "kW", "zone": "hall", "parent": "main"},
        **{name: {"kind": "power", "unit": "kW", "machine": name, "parent": "main"} for name in NAMES},
    },
}
CYCLE_DAYS = 5  # in which every machine makes every product
SITE_KW = 2100  # 10 kW on each sub-meter, and a remainder


async def run(bench: Bench) -> dict[str, float]:
    return await _year(bench) | await _pass_cost(bench)


async def _year(bench: Bench) -> dict[str, float]:
    days = bench.size(365, quick=2 * CYCLE_DAYS)
    async with open_store(bench.database(), now=lambda: START + CYCLE_DAYS * DAY) as store:
        await _fill(store, CYCLE_DAYS * DAY, every=BUCKET)
        bench.say(f"copying the ledger to {days} days")
        await _repeat(store, days)
        store.now = lambda: START + days * DAY
        async with store.connect() as db:
            headers = {"Authorization": f"Bearer {await keys.create(db, 'bench', ['read'])}"}
        transport, window = httpx.ASGITransport(create_app(store)), {"from": iso(START), "to": iso(store.now())}
        async with httpx.AsyncClient(
            transport=transport, base_url="http://bench", headers=headers, params=window
        ) as web:

            async def both() -> float:
                took, processes = await _timed(web.get("/v1/kpis/processes"))
                took_too, products = await _timed(web.get("/v1/kpis/products"))
                kwh, made = sum(row["kwh"] for row in processes.json()["rows"]), products.json()
                check(abs(kwh / (10 * (MACHINES + 1) * 24 * days) - 1) < 1e-9, "the processes' energy is wrong")
                check(abs(sum(row["kwh"] for row in made["rows"]) / kwh - 1) < 1e-9, "the products' energy is wrong")
                return took + took_too

            return {"year_query_s": (await interleave_async({"both": both}, max(3, bench.rounds)))["both"]}


async def _pass_cost(bench: Bench) -> dict[str, float]:
    short = bench.size(6 * HOUR, quick=BUCKET * 2)
    async with open_store(bench.database()) as small, open_store(bench.database()) as large:
        passes = {"short": await _live(small, short), "long": await _live(large, 10 * short)}
        medians = await interleave_async(passes, 7 * bench.rounds)
    return {"pass_cost_at_10x_history": medians["long"] / medians["short"], "pass_s": medians["short"]}


async def _live(store: Store, history: int) -> Any:
    """A function that stores the next second's readings, and times the calculator's work on them."""
    clock = [START + history]
    store.now = lambda: clock[0]
    calculator = await _fill(store, history, every=MINUTE)
    await store.pool.execute("VACUUM ANALYZE")

    async def one_pass() -> float:
        clock[0] += SECOND
        await _write(store, _readings(np.array(clock)))
        return (await _timed(calculator.catch_up()))[0]

    return one_pass


async def _fill(store: Store, length: int, every: int) -> Calculator:
    async with store.connect() as db:
        await plants.publish(db, "", PLANT, {}, "benchmark", store.now())
    batch = _readings(np.arange(START, START + length + 1, every))
    for number, name in enumerate(NAMES):
        for turn, ts in enumerate(range(START, START + length, 2 * HOUR)):
            texts = {"status": STATUSES[turn % 4], "order": f"{name}-{turn // 4}"}
            texts["product"] = f"part{(number // PROCESSES + turn // 4) % PRODUCTS}"
            batch.events += [Event(name, field, ts, text) for field, text in texts.items()]
            batch.events.append(Event(name, "good", ts + BUCKET, number=50))
    await _write(store, batch)
    calculator = Calculator(store)
    await calculator.catch_up()
    return calculator


def _readings(ts: np.ndarray) -> Batch:
    powers = ["lights", *NAMES]
    values = [*(SITE_KW * (ts - START) / HOUR).tolist(), *[10.0] * (len(powers) * len(ts))]
    return Batch(np.repeat(["main", *powers], len(ts)).tolist(), ts.tolist() * (len(powers) + 1), values)


async def _write(store: Store, batch: Batch) -> None:
    site = await store.plant_version()
    async with store.connect() as db:
        await batch_store.write(db, site, batch, store.now())


async def _repeat(store: Store, days: int) -> None:
    """Copies the calculated days until there are this many, and has their months summed as the calculator does."""
    later, copies = f"n * interval '{24 * CYCLE_DAYS} hours'", days // CYCLE_DAYS - 1
    columns = ", ".join(["size", "accounts", "labels", *COLUMNS])
    async with store.transaction() as db:
        for table in (QUARTER_HOURS, *(summary.days for summary in SUMMARIES)):
            await db.execute(
                f"INSERT INTO {table.name} (bucket, {columns}) SELECT bucket + {later}, {columns} "
                f"FROM generate_series(1, $2) AS n, {table.name} WHERE bucket >= $1",
                START,
                copies,
            )
        await db.execute(
            f"INSERT INTO days SELECT day + {later}, ends + {later}, revision, summed "
            "FROM generate_series(1, $2) AS n, days WHERE day >= $1 AND summed "
            "ON CONFLICT (day) DO UPDATE SET summed = true",
            START,
            copies,
        )
        for month in {local_month(START + day * DAY, UTC) for day in range(days)}:
            await sum_month(db, store.pool, month)
    await store.pool.execute("VACUUM ANALYZE")


async def _timed(work: Awaitable[Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = await work
    return time.perf_counter() - began, result
