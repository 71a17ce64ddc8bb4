"""Load figures and findings from stored readings and events. Every expected value is worked by hand."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from service.features.sql_views import saving_reports
from service.features.sql_views import store as view_store
from tests.integration.features.test_costs import upload

PLANT = """
site: {timezone: UTC, currency: EUR}
factors: [{value: 0.4, unit: kg/kWh, source: Label}]
prices: [{value: 0.2, unit: EUR/kWh}]
shifts: {day: "06:00-18:00"}
carriers: {compressed_air: {made_by: compressor}}
processes: {stamping: {}}
machines: {old: {process: stamping, warm_up: 6 kWh}, new: {process: stamping}, compressor: {}}
products: {bracket: {routing: [stamping]}}
meters:
  main: {kind: interval, interval: 15m, unit: kWh}
  old: {kind: interval, interval: 15m, unit: kWh, parent: main, machine: old}
  new: {kind: interval, interval: 15m, unit: kWh, parent: main, machine: new}
  compressor: {kind: interval, interval: 15m, unit: kWh, parent: main, machine: compressor}
  solar: {kind: interval, interval: 15m, unit: kWh, parent: main, solar: true}
  air: {kind: interval, interval: 15m, unit: m3, carrier: compressed_air, process: stamping}
  main_kvarh: {kind: interval, interval: 15m, unit: kvarh, parent: main}
tariffs:
  main:
    charges:
      - {name: Demand, kind: demand, price: 12 EUR/kW}
      - {name: Reactive, kind: reactive, price: 0.01 EUR/kvarh, above: 0 %}
"""
DAYS, FIRST = 14, datetime(2025, 2, 3, tzinfo=UTC)


async def test_the_load_and_all_kinds_of_finding(start_service):
    service = await start_service(PLANT, now="2026-04-02T00:00:00Z")
    day, hour = np.divmod(np.arange(DAYS * 96) / 4, 24)
    works, noon_to_noon = (hour >= 6) & (hour < 18), day + (hour >= 12)
    kw = {
        "old": np.where(works, 40, 8),  # left on
        "new": np.where(works, np.where(day >= 7, 24, 20), 0),  # drifts in the second week
        "compressor": np.where(works, 10, 2),
        "solar": np.where((hour >= 10) & (hour < 14), 30, 0),
    }
    rest = 5.0 + 10 * (~works & (noon_to_noon >= 1) & (noon_to_noon <= 7))  # lights on for seven nights
    rest[96 + 32] += 100
    main = kw["old"] + kw["new"] + kw["compressor"] - kw["solar"] + rest
    for meter, own in (kw | {"main": main}).items():
        await upload(service, meter, "2025-02-03", (own / 4).tolist())
    await upload(service, "air", "2025-02-03", np.where(works, 25, 5).tolist(), "m3")
    await upload(service, "main_kvarh", "2025-02-03", [1] * len(day), "kvarh")
    for machine, at_night in (("old", "idle"), ("new", "off")):
        events = [{"ts": FIRST.isoformat(), "status": at_night, "product": "bracket"}]
        for midnight in (FIRST + timedelta(days=n) for n in range(DAYS)):
            for hours, event in ((6, {"status": "working"}), (17, {"good": 120}), (18, {"status": at_night})):
                events.append({"ts": (midnight + timedelta(hours=hours)).isoformat(), **event})
        await service.post(f"/v1/machines/{machine}/events", events)

    load = await service.get("/v1/load")
    assert (load["from"], load["to"]) == ("2025-02-03T00:00:00Z", "2025-02-17T00:00:00Z")
    assert (load["peak_kw"], load["peak_start"], load["base_kw"]) == (175, "2025-02-04T08:00:00Z", 15)
    assert [(each["meter"], each["kw"]) for each in load["drawn_by"]] == [
        ("main", 105),
        ("old", 40),
        ("new", 20),
        ("compressor", 10),
    ]
    assert [(row["month"], row["peak_kw"], row["peak_is_lower_bound"]) for row in load["rows"]] == [
        ("2025-02", 175, False)
    ]
    assert load["base_per_year"]["cost"] == pytest.approx(15 * 8760 * 0.2)
    assert load["out_of_hours"]["kwh"] == 168 * 15 + 84 * 10
    assert load["heat_map"]["kw"][1][32] == 175
    [cap] = (await service.get("/v1/load/caps", kw=100))["rows"]
    assert (cap["hours"], cap["moved_kwh"], cap["saving"], cap["saving_per_year"]) == (0.25, 18.75, 900, 10_800)
    assert (await service.client.get("/v1/load/caps?kw=-1")).status_code == 422
    assert "no load in kW" in (await service.client.get("/v1/load?meter=air")).text
    assert (await service.get("/v1/load", "2024-01-01", "2024-02-01"))["peak_kw"] is None
    assert (await service.get("/v1/findings", "2024-01-01", "2024-02-01"))["rows"] == []

    report = await service.get("/v1/findings")
    found = {row["id"]: row for row in report["rows"]}
    kwh = {
        "left_on:old": (8 * 12 - 6 * 15 / 14) * 365,  # 15 stretches, each with one warm-up
        "air_leak:air": 2 * 12 * 365,
        "base_load:main": 10 * 12 * 365 / 2,  # not the press's 8 kW nor the compressor's 2
        "drift:new:bracket": 4 * 12 * 365,
        "worse_machine:old:bracket": 20 * 12 * 365,  # against the new one's earlier level
        "short_peak:main": 0,
        "reactive_power:main": 0,
    }
    assert {key: row["kwh_per_year"] for key, row in found.items()} == pytest.approx(kwh, rel=0.003)
    assert found["left_on:old"]["cost_per_year"] == pytest.approx(0.2 * found["left_on:old"]["kwh_per_year"])
    assert found["air_leak:air"]["kg_co2e_per_year"] == pytest.approx(0.4 * kwh["air_leak:air"])
    assert found["short_peak:main"]["cost_per_year"] == (175 - 79) * 12 * 12
    assert found["reactive_power:main"]["cost_per_year"] == pytest.approx(0.96 * 365)
    costs = [row["cost_per_year"] for row in report["rows"]]
    assert (costs, report["not_checked"]) == (sorted(costs, reverse=True), [])
    assert not any(row["warnings"] for row in report["rows"])
    week = await service.get("/v1/findings", "2025-02-03", "2025-02-10")
    assert all("only 7 days" in row["warnings"][0] for row in week["rows"] if row["kwh_per_year"])
    assert "left_on,old" in (await service.client.get("/v1/findings?format=csv")).text

    async with service.store.connect() as db:
        for name, rows in (await saving_reports.snapshot(service.store)).items():
            await view_store.put_snapshot(db, name, rows)
        assert await db.fetchval("SELECT sum(cost_per_year) FROM reports.findings") == pytest.approx(sum(costs))
        assert tuple(await db.fetchrow("SELECT peak_kw, base_kw FROM reports.load_by_month")) == (175, 15)


async def test_the_outlook_for_the_running_interval(start_service):
    plant = "{site: {timezone: UTC}, meters: {main: {kind: power, unit: kW}}}"
    service = await start_service(plant, now="2026-03-02T00:35:00Z")
    start = datetime(2026, 3, 1, 23, tzinfo=UTC)
    kw = [100] * 15 + [60] * 75 + [90] * 2 + [150] * 4  # one for each minute up to 00:35
    await service.readings("main", [((start + timedelta(minutes=n)).isoformat(), each) for n, each in enumerate(kw)])
    found = await service.get("/v1/load/outlook")
    assert (found["peak_kw"], found["peak_start"], found["power_kw"]) == (100, "2026-03-01T23:00:00Z", 150)
    assert found["expected_kw"] == pytest.approx((2 * 90 + 13 * 150) / 15)
    assert (found["allowed_kw"], found["sets_peak"]) == (pytest.approx((1500 - 2 * 90 - 3 * 150) / 10), True)
    service.set_time("2026-03-02T01:40:00Z")
    silent = await service.get("/v1/load/outlook")
    assert (silent["expected_kw"], silent["sets_peak"], len(silent["warnings"])) == (None, False, 1)
