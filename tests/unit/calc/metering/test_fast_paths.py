"""On random plants and data, metering as arrays, and of only some meters, give the rows of the plain calculation."""

import random
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from calc.core.times import BUCKET, HOUR, MINUTE, SECOND, iso, parse_instant
from calc.metering import curves
from calc.metering.event_table import EventTable
from calc.metering.meters import Metering
from calc.metering.partial import NeedsAllMetersError, meter_scope, metering_scope
from calc.metering.raw import Booking, RawData, Readings, StateChange
from calc.metering.stage import meter_plant
from calc.plant import diff
from calc.plant.build import build

START = parse_instant("2026-03-02T05:00:00Z", None)
SPAN = START, START + 2 * HOUR
THRESHOLDS = {"meter": "a", "standby": "1 kW", "idle": "3 kW", "working": "10 kW", "dwell": "90s"}
STATES = {
    "status": ["working", "working", "idle", "idle", "off", "standby", "2", "unknown", None],
    "function": ["cutting", None],
    "order": ["A", "B", None],
    "product": ["p", "q", None],
}


def random_plant(rng):
    def meter(**place):
        kind = rng.choice(
            [
                {"kind": "power", "unit": "kW", "method": rng.choice(["hold", "linear", "average"])},
                {"kind": "counter", "unit": "kWh", "max_power": "900 kW"},
            ]
        )
        gap = rng.choice(["20m", "none"]) if kind.get("method", "hold") == "hold" else "20m"
        return kind | {"max_gap": gap, "invalid": rng.choice([[], [5]])} | place

    when = iso(START + rng.randrange(120) * MINUTE)
    return {
        "site": {"timezone": "UTC"},
        "shifts": {"early": "06:10-14:00"},
        "statuses": {"long_idle": "20m"},
        "processes": {"cut": None, "bake": {"batch": True}},
        "machines": {
            "saw": {"process": "cut", "thresholds": THRESHOLDS},
            "mill": {"process": "cut", "states": {"2": "setup"}},
            "drill": {"process": "cut", "rated_power": {"working": "4 kW", "idle": "1 kW"}, "parent": "board"},
            "oven": {"process": "bake"},
            "lathe": {"process": "cut"},
        },
        "meters": {
            "main": meter(),
            "board": meter(parent="main"),
            "a": {"kind": "power", "unit": "kW", "machine": "saw", "parent": "board"},
            "shaped": {"kind": "counter", "unit": "kWh", "machine": "saw", "shaped_by": "signal"},
            "signal": {"kind": "power", "unit": "kW", "machine": "saw"},
            "b": {"kind": "power", "unit": "kW", "machine": "mill", "parent": "board"},
            "pump": meter(machine="mill", function="cooling", parent=rng.choice(["b", "board"])),
            "c": meter(machine="oven", parent="main"),
            "d": meter(machine="lathe", parent="board"),
            "solar": meter(solar=True, parent="main"),
            "slots": {"kind": "interval", "unit": "kWh", "interval": "7m", "parent": "main"},
        },
        "changes": [{"from": when, "meters": {"d": {"scale": 3}}}] * rng.randrange(2),
    }


def random_data(rng, plant, steady=()):
    def times(count):
        """On a coarse grid, so that many fall on each other and on the edges."""
        return sorted(rng.sample(range(START - HOUR, START + 3 * HOUR, 30 * SECOND), count))

    readings = {}
    for name, meter in plant.meters.items():
        ts = times(400 if name in steady else rng.choice([0, 1, 12, 200, 200]))
        values = np.array([rng.choice([0, 2, 5, 20, 20] + [np.nan] * (name not in steady)) for _ in ts], float)
        if meter.measures == "counter":
            values = 10 + np.nancumsum(values) / 10
            values[rng.sample(range(len(ts)), min(len(ts), 2 * (name not in steady)))] = 0
        readings[name] = Readings(np.array(ts, np.int64), values)
    changes = {}
    for machine in rng.sample(list(plant.machines), len(plant.machines)):
        own = [StateChange(ts, f, rng.choice(STATES[f])) for f in STATES for ts in times(rng.choice([0, 6, 60]))]
        own += [StateChange(ts, "good", number=rng.choice([0, 1, 4])) for ts in times(rng.choice([0, 100]))]
        own += [StateChange(ts, "scrap_total", number=n % 17 * 10) for n, ts in enumerate(times(rng.choice([0, 40])))]
        changes[machine] = sorted(own, key=lambda change: change.ts)
    bookings = {"lathe": [Booking(START + 20 * MINUTE, START + 70 * MINUTE, "B", "q", 9)] * rng.randrange(2)}
    return RawData(readings, changes, bookings=bookings, idle_spans={"mill": [(START - HOUR, START)]})


def assert_same_rows(found, expected):
    differences = defaultdict(float)
    for sign, (accounts, rows) in ((1, found), (-1, expected)):
        for start, account, values in zip(rows.starts, rows.accounts, rows.values.T, strict=True):
            differences[start, accounts[account]] += sign * values
    assert {key: values for key, values in differences.items() if not np.allclose(values, 0, atol=1e-7)} == {}
    assert len(found.rows.starts) == len(expected.rows.starts) > 0


@pytest.mark.parametrize("seed", range(30))
def test_arrays_give_the_plain_rows(seed, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(curves, "_SEGMENTS_AT_ONCE", rng.choice([300, 100_000]))
    plant = build(random_plant(rng))
    raw, now = random_data(rng, plant), START + rng.choice([50 * MINUTE + SECOND, HOUR, 5 * HOUR])
    cuts = rng.choice([(), [START + 7 * MINUTE]])
    plain, fast = meter_plant(plant, raw, *SPAN, now, cuts, method=Metering), meter_plant(plant, raw, *SPAN, now, cuts)
    assert_same_rows(fast.ledger, plain.ledger)
    assert fast[1:] == plain[1:]
    without_repeats = replace(raw, changes=EventTable.of(raw.changes))
    assert_same_rows(meter_plant(plant, without_repeats, *SPAN, now, cuts, method=Metering).ledger, plain.ledger)


def test_a_changed_meter_is_metered_without_the_others_readings():
    done = []
    for seed in range(24):
        rng = random.Random(seed)
        document, now = random_plant(rng), START + 5 * HOUR
        old, name = build(document), ["a", "signal", "c", "pump", "solar", "board"][seed % 6]
        document["meters"][name]["scale"] = 2
        plant, raw = build(document), random_data(rng, old, steady=("main", "board") if seed < 18 else ())
        scope, stored = metering_scope(plant, [name], SPAN), meter_plant(old, raw, *SPAN, now).ledger
        assert "slots" not in scope.readings
        some = replace(
            raw,
            readings={meter: raw.readings[meter] for meter in scope.readings},
            changes={machine: raw.changes[machine] for machine in scope.machines},
        )
        try:
            found = meter_scope(plant, some, SPAN, now, scope, stored)
        except NeedsAllMetersError:
            continue
        assert_same_rows(found.ledger, meter_plant(plant, raw, *SPAN, now, method=Metering).ledger)
        done.append(name)
    assert len(set(done)) == 6
    assert 10 <= len(done) < 24


def test_only_a_change_of_how_a_meter_is_read_names_the_meter():
    def plant(changes=(), **settings):
        meters = {"main": {"kind": "power", "unit": "kW"}, "m": {"kind": "power", "unit": "kW"} | settings}
        return build({"site": {"timezone": "UTC"}, "meters": meters, "changes": list(changes)})

    assert [names for _, names in diff.changed_settings(plant(), plant(scale=2))] == [["m"]]
    assert diff.changed_settings(plant(), plant(scale=2, parent="main")) == []
    dated = plant([{"from": iso(START + MINUTE), "meters": {"m": {"scale": 2}}}])
    assert [span[0] for span, _ in diff.changed_settings(plant(), dated)] == [START + BUCKET]
