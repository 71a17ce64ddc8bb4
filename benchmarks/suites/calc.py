"""Energy by machine and status for 10 million simulated readings, against pandas `merge_asof` and `groupby`.

Both start from arrays in memory, sorted as each needs them. Wattprint does more: it calculates the whole ledger, by
quarter-hour, with carbon and coverage, and then adds that up. It runs the same functions as a pass of the calculator.
"""

import numpy as np
import pandas as pd

from benchmarks.harness import Bench, Target, check, interleave, seconds
from calc.core.times import HOUR, SECOND, ceil_to
from calc.kpis.sums import by_period
from calc.ledger.calculation import balance_and_value
from calc.metering.accounts import Measure
from calc.metering.event_table import EventTable
from calc.metering.raw import RawData, Readings, StateChange
from calc.metering.stage import meter_plant
from calc.plant.build import build

TARGETS = {"calc_vs_pandas": Target(at_least=5)}

MACHINES = 100
START = 1_772_409_600 * SECOND
STATUSES = ["working", "idle", "setup", "standby"]
READINGS_PER_CHANGE = 300  # one reading a second, so a status lasts five minutes on average


def run(bench: Bench) -> dict[str, float]:
    each = bench.size(10_000_000, quick=200_000) // MACHINES
    rng, names = np.random.default_rng(1), [f"m{number}" for number in range(MACHINES)]
    ts = START + np.arange(each) * SECOND
    power_kw = rng.uniform(0, 30, (MACHINES, each))
    # Changes fall on readings, since merge_asof cannot cut a step in two.
    changed = [np.append(0, np.sort(rng.choice(np.arange(1, each), each // READINGS_PER_CHANGE, False))) for _ in names]
    status = [rng.integers(len(STATUSES), size=len(own)) for own in changed]

    plant = build(
        {
            "site": {"timezone": "UTC"},
            "factors": [{"value": 0.4, "unit": "kg/kWh"}],
            "machines": dict.fromkeys(names),
            "meters": {name: {"kind": "power", "unit": "kW", "machine": name} for name in names},
        }
    )
    changes = {
        name: [StateChange(int(ts[i]), "status", STATUSES[code]) for i, code in zip(at, codes, strict=True)]
        for name, at, codes in zip(names, changed, status, strict=True)
    }
    raw = RawData(
        {name: Readings(ts.copy(), own) for name, own in zip(names, power_kw, strict=True)}, EventTable.of(changes)
    )
    readings = pd.DataFrame(
        {"ts": ts.repeat(MACHINES), "machine": np.tile(range(MACHINES), each), "kw": power_kw.T.ravel()}
    )
    events = pd.DataFrame(
        {
            "ts": ts[np.concatenate(changed)],
            "machine": np.repeat(range(MACHINES), [len(own) for own in changed]),
            "status": np.concatenate(status),
        }
    ).sort_values("ts")
    found = {}

    def ours() -> None:
        span = START, ceil_to(int(ts[-1]))
        metered = meter_plant(plant, raw, *span, now=span[1]).ledger
        balances = by_period(balance_and_value(plant, metered, span, {}).ledger, np.array(span))[0]
        found["ours"] = {(a.machine, a.status): values[Measure.KWH] for a, values in balances.items() if a.meter}

    def pandas() -> None:
        merged = pd.merge_asof(readings, events, on="ts", by="machine")
        merged["kwh"] = merged["kw"] * (merged.groupby("machine")["ts"].shift(-1) - merged["ts"]) / HOUR
        found["pandas"] = merged.groupby(["machine", "status"])["kwh"].sum()

    medians = interleave({"ours": lambda: seconds(ours), "pandas": lambda: seconds(pandas)}, bench.rounds)
    for (machine, code), kwh in found["pandas"].items():
        check(abs(found["ours"].get((names[machine], STATUSES[code]), 0) - kwh) < 1e-6, "the two disagree")
    ratio = medians["pandas"] / medians["ours"]
    return {"calc_vs_pandas": ratio, "calc_s": medians["ours"], "calc_pandas_s": medians["pandas"]}
