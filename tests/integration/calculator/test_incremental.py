"""However readings trickle in, the stored ledger ends as one calculation over all of them would give it.

That covers the shortcuts: counters' anomalies, the open bucket's raw data in memory, metering only changed meters,
and daily sums.
"""

import random
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from calc.core.times import BUCKET, DAY, HOUR, MINUTE, SECOND, ceil_to, iso, parse_instant
from calc.kpis.sums import by_period, keep_keys, regroup
from calc.ledger.calculation import calculate_ledger
from calc.metering.accounts import Account
from calc.metering.classifier import classify_readings
from calc.metering.counters import meter_limits, part_limits
from calc.metering.raw import RawData, Readings, StateChange
from ingest.config.yaml_file import read_yaml
from service.calculator import Calculator, metering_step, reclassification
from service.ledger import account_store, raw_store, stream_store
from service.ledger import store as ledger

START = parse_instant("2026-03-02T00:00:00Z", None)
PLANT = """
site: {timezone: Asia/Kolkata}
machines: {saw: {thresholds: {meter: signal, idle: 2 kW, working: 10 kW, dwell: 40s}}}
meters:
  plain: {kind: counter, unit: kWh, max_power: 50 kW, invalid: [7]}
  wraps: {kind: counter, unit: kWh, max_power: 50 kW, rollover: 1000, max_gap: none}
  shaped: {kind: counter, unit: kWh, max_power: 50 kW, shaped_by: signal, machine: saw}
  signal: {kind: power, unit: kW, machine: saw}
  slots: {kind: interval, unit: kWh, interval: 7m, stamp: start}
"""


def troubled_counter(rng, times):
    """Use, with jitter, passing zeros, spikes, resets and swaps."""
    level, values = 980.0, []
    while len(values) < len(times):
        level += rng.choice([0, 0.01, 0.1])
        event = rng.choices(["use", "jitter", "zero", "spike", "reset", "swap", "code"], [25, 3, 2, 1, 1, 1, 1])[0]
        level = {"reset": 0.0, "swap": float(rng.randrange(100, 999))}.get(event, level)
        odd = {"jitter": max(0, level - 0.3), "zero": 0.0, "spike": level + 5000, "code": 7}
        values += [odd[event]] * rng.choice([1, 1, 4]) if event in odd else [level]
    return values[: len(times)]


def simulate(rng, gaps, count):
    readings = []
    for meter in ("plain", "wraps", "shaped", "signal", "slots"):
        times = (START + np.cumsum([rng.choice(gaps) for _ in range(count)])).tolist()
        power = meter in ("signal", "slots")
        values = [rng.choice([0, 5, 5, 20, 20]) for _ in times] if power else troubled_counter(rng, times)
        readings += [(meter, ts, value) for ts, value in zip(times, values, strict=True)]
    return readings


async def send(service, readings):
    for meter in dict.fromkeys(meter for meter, _, _ in readings):
        items = [{"ts": ts, "value": value} for name, ts, value in readings if name == meter]
        await service.client.post(f"/v1/meters/{meter}/readings", json=items)


async def assert_ledger_is_that_of(service, readings, keys, edges):
    site, now = await service.store.plant_version(), service.store.now()
    own = {meter: sorted((ts, v) for name, ts, v in readings if name == meter) for meter in site.plant.meters}
    raw = RawData(
        {m: Readings(np.array([t for t, _ in r]), np.array([v for _, v in r], float)) for m, r in own.items()}
    )
    stored_events = "SELECT ts, field, text, number FROM events WHERE machine = $1 ORDER BY ts"
    changes = {
        m: [StateChange(*row) for row in await service.store.pool.fetch(stored_events, m)] for m in site.plant.machines
    }
    raw = replace(raw, changes=changes)
    whole = calculate_ledger(site.plant, raw, int(edges[0]), int(edges[-1]), now)
    async with service.store.connect() as db:
        stored = await ledger.sums(db, edges, [(int(edges[0]), int(edges[-1]))], keys, {})
    expected = by_period(regroup([whole], edges, lambda account: keep_keys(account, keys)), edges)
    assert any(expected)
    for start, ours, theirs in zip(edges, by_period(stored, edges), expected, strict=False):
        assert ours.keys() == theirs.keys(), iso(start)
        for account, values in theirs.items():
            assert ours[account] == approx(values, abs=1e-6), (iso(start), account)


@pytest.mark.parametrize("seed", range(4))
async def test_late_and_shuffled_readings(start_service, seed, monkeypatch):
    monkeypatch.setattr(reclassification, "READINGS_AT_ONCE", [1000, 9][seed % 2])
    monkeypatch.setattr(metering_step, "READINGS_A_PASS", [1000, 40][seed // 2 % 2])
    rng = random.Random(seed)
    readings = simulate(rng, [MINUTE, 10 * MINUTE, 25 * MINUTE, 4 * HOUR], 50)
    end = ceil_to(max(ts for _, ts, _ in readings) + DAY)
    service = await start_service(PLANT, now=iso(end))
    waiting = rng.sample(readings, len(readings))
    for size in (170, 40, 20, 10, 4, 3, 1, 1, 1):
        await send(service, waiting[:size])
        await service.calculator.catch_up()
        del waiting[:size]
    await assert_ledger_is_that_of(service, readings, Account._fields, np.arange(START - HOUR, end + 1, BUCKET))
    assert await service.store.pool.fetchval("SELECT count(*) FROM days WHERE summed") > 2
    await assert_ledger_is_that_of(service, readings, ["meter", "mode"], np.array([START - DAY, end]))


@pytest.mark.parametrize("seed", range(3))
async def test_live_readings_with_two_calculators(start_service, seed):
    rng = random.Random(seed)
    readings = simulate(rng, [5 * SECOND, 20 * SECOND, MINUTE], 90)
    arrivals = sorted((reading[1] + rng.choice([0] * 30 + [4 * MINUTE]), reading) for reading in readings)
    service = await start_service(PLANT, now=iso(START))
    calculators = [service.calculator] * 5 + [Calculator(service.store)]
    for now in range(START, ceil_to(arrivals[-1][0]) + 1, 90 * SECOND):
        service.set_time(now)
        await send(service, [reading for at, reading in arrivals if now - 90 * SECOND < at <= now])
        await rng.choice(calculators).catch_up()
    await assert_ledger_is_that_of(service, readings, Account._fields, np.arange(START - HOUR, now + 1, BUCKET))


@pytest.mark.parametrize("seed", range(2))
async def test_live_events_and_counters_are_loaded_once(start_service, seed, monkeypatch):
    rng = random.Random(seed)
    readings = [r for r in simulate(rng, [20 * SECOND, MINUTE], 30) if r[1] < START + 20 * MINUTE]
    choices = {
        "status": ["idle", "idle", "off", None],
        "order": ["A", "A", "B"],
        "good": [0, 2],
        "scrap_total": [3, 500],
    }
    events = [
        ("saw", ts, field) for field in choices for ts in rng.sample(range(START, START + 20 * MINUTE, SECOND), 25)
    ]
    arrivals = [(item[1] + rng.choice([0] * 5 + [4 * MINUTE]), item) for item in readings + events]
    service = await start_service(PLANT, now=iso(START))
    other, loaded, load = Calculator(service.store), [], raw_store.load

    async def noting_load(db, plant_version, start, end, **options):
        loaded.extend([] if options else [start])
        return await load(db, plant_version, start, end, **options)

    monkeypatch.setattr(raw_store, "load", noting_load)
    sent = []
    for now in range(START + 2 * MINUTE, START + 25 * MINUTE, 2 * MINUTE):
        service.set_time(now)
        due = [item for at, item in arrivals if now - 2 * MINUTE <= at < now]
        sent += [item for item in due if item[0] != "saw"]
        await send(service, [item for item in due if item[0] != "saw"])
        if own := [{"ts": ts, field: rng.choice(choices[field])} for name, ts, field in due if name == "saw"]:
            await service.events("saw", own)
        await (other if now == START + 8 * MINUTE else service.calculator).catch_up()
        await assert_ledger_is_that_of(service, sent, Account._fields, START + BUCKET * np.arange(-1, 3))
    assert loaded == [START, START, START + BUCKET]


async def test_what_is_in_memory_is_forgotten_after_a_failover(start_service, monkeypatch):
    service = await start_service("meters: {m: {kind: power, unit: kW}}\nsite: {timezone: UTC}", now=iso(START))
    for minute, kw in enumerate([60, 60, 600, 60]):
        service.set_time(START + minute * MINUTE)
        await send(service, [("m", START + minute * MINUTE, kw)])
        await service.calculator.catch_up()

    async def other_server(db):
        return "standby"

    # The standby that takes over lacks the last commits.
    monkeypatch.setattr(account_store, "database_identity", other_server)
    await service.store.pool.execute("DELETE FROM readings WHERE ts > $1", START + MINUTE)
    await service.store.pool.execute("DELETE FROM stream_changes WHERE id > 2")
    service.set_time(START + 5 * MINUTE)
    await send(service, [("m", START + 5 * MINUTE, 60)])
    await service.calculator.catch_up()
    assert (await service.get("/v1/energy", iso(START), iso(START + BUCKET)))["total"]["kwh"] == 5


async def test_a_changed_scale_reads_no_other_sub_meter(start_service, monkeypatch):
    meters = {name: {"kind": "power", "unit": "kW", "parent": "main"} for name in "abc"}
    plant = {"site": {"timezone": "UTC"}, "meters": meters | {"main": {"kind": "power", "unit": "kW"}}}
    service = await start_service(plant, now=iso(START + 2 * DAY))
    readings = [
        (name, START + n * BUCKET, kw) for name, kw in {"a": 1, "b": 2, "c": 3, "main": 10}.items() for n in range(9)
    ]
    await send(service, readings)
    await service.calculator.catch_up()
    read, load = set(), stream_store.readings

    async def noting_load(db, plant_version, spans, limit=None):
        read.update(span.meter for span in spans if span.last < START + DAY)
        return await load(db, plant_version, spans, limit)

    monkeypatch.setattr(stream_store, "readings", noting_load)
    meters["a"]["scale"] = 4
    await service.apply(plant)
    rows = (await service.get("/v1/energy", "2026-03-02", "2026-03-03", by="meter"))["rows"]
    assert {row["meter"]: row["kwh"] for row in rows} == {"a": 8, "b": 4, "c": 6, "main": 2}
    assert read == {"a", "main"}


def edited_plant(rng):
    plant = read_yaml(PLANT.encode(), "plant.yaml").data
    when = iso(START + rng.randrange(30 * 60) * MINUTE)
    plant["site"]["timezone"] = rng.choice(["Europe/Berlin", "Asia/Kathmandu"])
    plant["factors"] = [{"value": 0.4, "unit": "kg/kWh"}, {"value": 0.2, "unit": "kg/kWh", "from": when}]
    plant["machines"]["saw"]["thresholds"]["dwell"] = rng.choice(["40s", "30m"])
    plant["meters"]["plain"]["max_power"] = rng.choice(["50 kW", "5 MW"])
    plant["meters"]["signal"]["max_gap"] = rng.choice(["none", "20m"])
    plant["meters"]["slots"] |= {"interval": rng.choice(["7m", "2h"]), "stamp": rng.choice(["start", "end"])}
    change = {"from": when, "meters": {"plain": {"scale": 2, "signed": rng.random() < 0.5}, "signal": {"scale": 2}}}
    return plant | {"changes": [change] * rng.randrange(2)}


@pytest.mark.parametrize("seed", range(3))
async def test_edits_of_the_plant_and_late_events(start_service, seed):
    rng = random.Random(seed)
    readings = simulate(rng, [MINUTE, 15 * MINUTE, 25 * MINUTE, 3 * HOUR], 30)
    end = ceil_to(max(ts for _, ts, _ in readings) + 3 * HOUR)
    service = await start_service(edited_plant(rng), now=iso(end))
    choices = {"status": ["working", "off", None], "product": ["a", None], "good_total": [0, 3, 500, 510]}
    waiting = rng.sample(readings, len(readings))
    for size in (100, 30, 15, 4, 1):
        await send(service, waiting[:size])
        del waiting[:size]
        times = rng.sample(range(START, START + 2 * HOUR, MINUTE), 12)
        await service.events("saw", [{"ts": ts, (f := rng.choice([*choices])): rng.choice(choices[f])} for ts in times])
        if rng.random() < 0.5:
            await service.apply(edited_plant(rng))
        await service.calculator.catch_up()
    await assert_ledger_is_that_of(service, readings, Account._fields, np.arange(START - 3 * HOUR, end + 1, BUCKET))


RESTARTING = """
site: {timezone: %s}
machines: {press: {resets: %s}}
meters:
  undeclared: {kind: counter, unit: kWh}
  runs: {kind: counter, unit: kWh, resets: any, max_power: 500 kW}
  today: {kind: counter, unit: kWh, resets: daily}
"""


def restarting_counter(rng, count):
    """Use in bursts, with restarts, parts taken back, passing zeros, one register of two at zero, and spikes."""
    level, ts, readings = 150, START, []
    for _ in range(count):
        level = rng.choices([level + rng.choice([0, 1, 5, 120]), rng.choice([0, 5]), level * 0.75], [16, 2, 1])[0]
        ts += rng.choice([MINUTE, 15 * MINUTE, 15 * MINUTE, 3 * HOUR])
        readings.append(
            (ts, rng.choices([level, 0, level / 2, level - 0.25 * (level > 0), level + 900], [24, 2, 1, 1, 1])[0])
        )
    return readings


@pytest.mark.parametrize("seed", range(3))
async def test_restarts_and_totals_of_parts(start_service, seed, monkeypatch):
    monkeypatch.setattr(reclassification, "READINGS_AT_ONCE", [1000, 9][seed % 2])
    rng = random.Random(seed)
    counters = {name: restarting_counter(rng, 80) for name in ("undeclared", "runs", "today", "good_total")}
    everything = [(name, ts, value) for name, readings in counters.items() for ts, value in readings]
    end = ceil_to(max(ts for _, ts, _ in everything) + HOUR)
    service = await start_service(RESTARTING % ("UTC", "daily"), now=iso(end))
    waiting = rng.sample(everything, len(everything))
    for size in (280, 20, 10, 4, 3, 2, 1):
        await send(service, [reading for reading in waiting[:size] if reading[0] != "good_total"])
        if totals := [{"ts": ts, name: value} for name, ts, value in waiting[:size] if name == "good_total"]:
            await service.events("press", totals)
        if size == 20:
            await service.apply(RESTARTING % ("Asia/Kolkata", ["null", "any", "daily"][seed % 3]))
        await service.calculator.catch_up()
        del waiting[:size]

    plant, stored = (await service.store.plant_version()).plant, {name: [] for name in counters}
    for name, *anomaly in await service.store.pool.fetch(
        "SELECT name, kind, starts, ends, before, after, rate FROM marks JOIN meters ON id = meter UNION ALL "
        "SELECT field, kind, starts, ends, before, after, rate FROM part_marks ORDER BY ends, kind"
    ):
        stored[name].append(tuple(anomaly))
    for name, readings in counters.items():
        is_meter = name in plant.meters
        limits = meter_limits(plant.histories[name], plant.timezone) if is_meter else part_limits(plant, "press")
        ts, values = zip(*readings, strict=True)
        assert stored[name] == classify_readings(np.array(ts), np.array(values, float), limits) != [], name
    await assert_ledger_is_that_of(service, everything, Account._fields, np.arange(START - HOUR, end + 1, BUCKET))


async def test_a_late_reading_is_classified_without_the_rest_of_history(start_service, monkeypatch):
    service = await start_service(RESTARTING % ("UTC", "null"), now="2026-03-12T00:00:00Z")
    await service.readings("runs", [(START + n * 30 * MINUTE, n % 50) for n in range(400) if n != 100])
    await service.calculator.catch_up()
    seen = []

    def classify(ts, *others):
        seen.extend(ts)
        return classify_readings(ts, *others)

    monkeypatch.setattr(reclassification.classifier, "classify_readings", classify)
    await service.readings("runs", [(START + 100 * 30 * MINUTE, 0)])
    assert (await service.get("/v1/energy", "2026-03-02", "2026-03-12"))["total"]["kwh"] == approx(8 * 49)
    assert 0 < len(seen) < 100


async def test_a_corrected_limit_judges_a_counter_again(start_service):
    plant = "{site: {timezone: UTC}, meters: {m: {kind: counter, unit: kWh, max_power: %s}}}"
    service = await start_service(plant % "10 kW")
    await service.readings("m", [(START + n * HOUR, value) for n, value in enumerate([100, 105, 155, 160])])
    assert (await service.get("/v1/energy", "2026-03-02", "2026-03-03"))["total"]["kwh"] == 10
    await service.apply(plant % "100 kW")
    assert (await service.get("/v1/energy", "2026-03-02", "2026-03-03"))["total"]["kwh"] == 60
    assert await service.store.pool.fetchval("SELECT count(*) FROM marks") == 0
