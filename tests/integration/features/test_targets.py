"""Targets and projects on a site with only its main meter."""

import pytest

from service.features.sql_views.refresher import Refresher
from tests.integration.features.test_costs import upload

PLANT = """
site: {name: 광양 제철소, timezone: UTC, currency: EUR}
factors: [{value: 0.4, unit: kg/kWh, source: Label}]
meters:
  main: {kind: interval, interval: 1h, unit: kWh}
tariffs:
  main:
    name: Works
    demand_interval: 60m
    charges:
      - {name: Energy, kind: energy, price: 0.2 EUR/kWh}
      - {name: Demand, kind: demand, price: 12 EUR/kW}
"""


async def start_works(start_service):
    """100 kW in January, 90 kW in February, and readings for only ten days of March."""
    service = await start_service(PLANT, now="2026-04-02T00:00:00Z")
    january = [100 + (0, 1, -1)[hour // 24 % 3] for hour in range(31 * 24)]
    await upload(service, "main", "2026-01-01", january + [90] * (28 + 10) * 24, minutes=60)
    await service.calculator.catch_up()
    return service


async def test_targets_and_a_verified_project(start_service):
    service = await start_works(start_service)
    energy = await service.post("/v1/targets", {"quantity": "energy", "year": 2026, "value": 800_000})
    await service.post("/v1/targets", {"quantity": "cost", "year": 2026, "value": 200_000})
    by_energy, by_cost = (await service.get("/v1/targets"))["rows"]
    assert (by_energy["so_far"], by_energy["status"]) == (74_400 + 60_480 + 21_600, "at risk")
    assert by_energy["forecast"] == pytest.approx((74_400 + 60_480) / 59 * 365)
    assert "2026-03, 2026-04" in by_energy["warnings"][0]
    bills = [74_400 * 0.2 + 101 * 12, 60_480 * 0.2 + 90 * 12]
    assert [row["actual"] for row in by_cost["months"][:2]] == pytest.approx(bills)
    assert (by_cost["forecast"], by_cost["status"]) == (pytest.approx(sum(bills) / 59 * 365), "on track")

    changed = {"quantity": "energy", "year": 2026, "value": 150_000}
    assert (await service.client.post("/v1/targets", json=changed)).status_code == 409
    assert "product" in (await service.client.post("/v1/targets", json=changed | {"quantity": "carbon_per_unit"})).text
    assert (await service.client.put(f"/v1/targets/{energy['id']}", json=changed)).is_success
    assert "Energy 2026" in (await service.client.get("/v1/targets?format=csv")).text
    await Refresher(service.store).catch_up()
    statuses = await service.store.pool.fetch("SELECT name, status FROM reports.targets ORDER BY name")
    assert list(map(tuple, statuses)) == [("Cost 2026", "on track"), ("Energy 2026", "missed")]

    await service.post("/v1/baselines", {"name": "january", "from": "2026-01-01", "to": "2026-02-01", "step": "day"})
    project = {"name": "Fix leaks", "owner": "Ana", "date": "2026-02-01", "investment": 8760, "baseline": "january"}
    too_early = await service.client.post("/v1/projects", json=project | {"date": "2026-01-20"})
    assert (too_early.status_code, "ends by 2026-01-20" in too_early.text) == (422, True)
    await service.post("/v1/projects", project)
    await service.post("/v1/projects", {"name": "Lamps", "owner": "Bo", "date": "2026-03-01"})
    lamps, leaks = (await service.get("/v1/projects"))["rows"]
    assert (lamps["status"], leaks["status"], leaks["saving"]["days"]) == ("not verified", "verified", 38)
    # 10 kW less. January's days scatter with s² = 20 · 24² / 30, and t(0.975, 30) = 2.0423.
    margin = 2.0423 * (20 * 24**2 / 30 * (38 + 38**2 / 31)) ** 0.5 * 365 / 38
    expected = {"kwh_per_year": 87_600, "margin_kwh_per_year": margin, "payback_years": 0.5, "kg_co2e_per_year": 35_040}
    assert {key: leaks["saving"][key] for key in expected} == pytest.approx(expected, rel=1e-4)
    assert "may include that of 'Lamps'" in leaks["warnings"][-1]

    await service.client.delete("/v1/baselines/january")
    assert (await service.get("/v1/projects"))["rows"][1]["status"] == "not verified"
