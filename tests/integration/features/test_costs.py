"""Bills from stored readings: solar export, reactive energy, gaps, coarse data, a comparison and invoices."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from service.features.sql_views import cost_reports
from service.features.sql_views import store as view_store

PLANT = """
site: {timezone: UTC, currency: EUR}
factors: [{value: 0.4, unit: kg/kWh, source: Label}]
prices: [{value: 0.3, unit: EUR/kWh}]
meters:
  main: {kind: interval, interval: 15m, unit: kWh}
  hall: {kind: interval, interval: 15m, unit: kWh, parent: main}
  main_kvarh: {kind: interval, interval: 15m, unit: kvarh, parent: main}
tariffs:
  main:
    name: Works
    charges:
      - {name: Day, kind: energy, price: 0.2 EUR/kWh, window: 06:00-18:00}
      - {name: Night, kind: energy, price: 0.1 EUR/kWh, window: other}
      - {name: Demand, kind: demand, price: 12 EUR/kW}
      - {name: Reactive, kind: reactive, price: 0.01 EUR/kvarh, above: 50 %}
      - {name: Fixed, kind: fixed, price: 90 EUR/month}
"""
FEBRUARY = "2026-02-01", "2026-03-01"
# 25 kWh in each quarter-hour, and 125 in one by day.
BILL = {"energy": 33_700 * 0.2 + 33_600 * 0.1, "demand": 500 * 12, "reactive": (2688 * 15 - 33_650) * 0.01, "fixed": 90}


async def upload(service, meter, first, values, unit="kWh", minutes=15):
    start, step = datetime.fromisoformat(first).replace(tzinfo=UTC), timedelta(minutes=minutes)
    rows = [
        f"{(start + n * step).isoformat()},{(start + (n + 1) * step).isoformat()},{v}" for n, v in enumerate(values)
    ]
    body = "\n".join([f"start,end,value ({unit})", *rows])
    response = await service.client.post("/v1/imports", params={"meter": meter}, content=body)
    assert response.is_success, response.text


@pytest.fixture
async def works(start_service):
    service = await start_service(PLANT, now="2026-04-02T00:00:00Z")
    await upload(service, "main", "2026-02-01", [125 if n == 1000 else 25 for n in range(2688)])
    await upload(service, "hall", "2026-02-01", [10] * 96)
    await upload(service, "main_kvarh", "2026-02-01", [15] * 2688, "kvarh")
    return service


async def test_a_months_bill_and_its_relation_to_the_ledger(works):
    await upload(works, "main", "2026-03-01", [100 + n % 2 for n in range(48)], minutes=60)
    report = await works.get("/v1/costs", "2026-01-20", "2026-03-05")
    january, february, march = report["rows"]
    assert (report["meter"], report["from"], report["to"]) == ("main", "2026-01-01T00:00:00Z", "2026-04-01T00:00:00Z")
    assert {key: february[key] for key in BILL} == pytest.approx(BILL)
    assert february["total"] == pytest.approx(sum(line["amount"] for line in february["lines"]))
    assert (february["complete"], february["peak_kw"], february["peak_start"]) == (True, 500, "2026-02-11T10:00:00Z")

    energy = await works.get("/v1/energy", *FEBRUARY)
    assert (energy["total"]["kwh"], energy["total"]["coverage"]) == (67_300, 1)  # kvarh add nothing
    assert energy["total"]["cost"] == february["ledger_cost"] == pytest.approx(BILL["energy"])

    assert (january["status"], january["total"]) == ("no data", None)
    assert (march["complete"], march["lower_bound"], report["total"]["complete"]) == (False, True, False)
    for cause in ("no readings for 29 days", "further apart than the demand interval", "Reactive energy is not known"):
        assert any(each.startswith("2026-03: only a lower bound") and cause in each for each in report["warnings"])

    flat = {"charges": [{"name": "Flat", "kind": "energy", "price": "0.25 EUR/kWh"}], "from": "2027-01-01"}
    compared = await works.post("/v1/costs/compare", {"other": flat})
    assert (len(compared["rows"]), compared["total"]["complete"]) == (12, False)
    assert compared["rows"][-2]["difference"] == pytest.approx(67_300 * 0.25 - sum(BILL.values()))
    record = {"flatdemandstructure": [[{"rate": 12}]], "flatdemandmonths": [0] * 12}
    refused = await works.client.post("/v1/tariffs/urdb", content=json.dumps(record))
    assert (refused.status_code, "in USD, but the site counts in EUR" in refused.text) == (422, True)
    assert "kWh are bought" in (await works.client.get("/v1/costs?meter=hall")).text
    assert "Works,complete" in (await works.client.get("/v1/costs?from=2026-02-01&format=csv")).text

    await invoices_are_checked_line_by_line(works)

    async with works.store.connect() as db:
        for name, rows in (await cost_reports.snapshot(works.store)).items():
            await view_store.put_snapshot(db, name, rows)
    rows = await works.store.pool.fetch("SELECT total, known_total FROM reports.costs_by_month ORDER BY starts LIMIT 2")
    assert [tuple(row) for row in rows] == [(february["total"],) * 2, (None, march["total"])]
    assert (
        await works.store.pool.fetchval("SELECT amount FROM reports.cost_lines WHERE complete AND unit = 'kW'") == 6000
    )


async def invoices_are_checked_line_by_line(works):
    sheet = (
        "Invoice;Meter;First day;Last day;Usage (kWh);Peak demand (kW);Energy charge;Demand charge;Total cost\n"
        "R-2;main;01.02.2026;28.02.2026;67300;500;10100,00;{demand};{total}\n"
        "R-3;main;01.03.2026;31.03.2026;70000;;;;20000,00\n"
    )

    async def checked(demand, total):
        response = await works.client.post("/v1/bills", content=sheet.format(demand=demand, total=total))
        assert response.is_success, response.text
        february, march = (await works.get("/v1/costs/invoices", "2026-02-10", "2026-03-10"))["rows"]
        assert (march["verdict"], march["complete"]) == ("gaps", False)
        return february["verdict"], {
            line["item"]: line["difference"] for line in february["lines"] if line["verdict"] != "agrees"
        }

    assert await checked("6000,00", "16256,70") == ("agrees", {})
    assert await checked("6200,00", "16456,70") == ("differs", {"demand": 200})  # too little for the total to show
    assert await checked("6000,00", "24000,00") == ("differs", pytest.approx({"rest": 7743.3, "total": 7743.3}))
    inventory = await works.get("/v1/inventory", *FEBRUARY)
    [row] = inventory["bills"]
    assert (row["verdict"], row["cost_verdict"], row["calculated_cost"]) == (
        "agrees",
        "differs",
        pytest.approx(16256.7),
    )
    assert any("billed cost of 2026-02 differs" in warning for warning in inventory["warnings"])


async def test_a_net_counter_with_no_tariff_and_then_with_one_from_a_urdb_file(start_service):
    plant = {
        "site": {"timezone": "UTC"},
        "meters": {"main": {"kind": "counter", "unit": "kWh", "signed": True, "max_power": "500 kW"}},
        "prices": [{"value": 0.2, "unit": "USD/kWh"}],
    }
    service = await start_service(plant, now="2026-02-01T01:00:00Z")
    times = [f"2026-02-01T{time}:00Z" for time in ("00:00", "00:15", "00:30", "00:45", "01:00")]
    await service.readings("main", zip(times, [1000, 1010, 1040, 1035, 1045], strict=True))
    report = await service.get("/v1/costs")
    assert (report["total"]["total"], report["total"]["complete"]) == (10, False)
    assert any("has no tariff" in warning for warning in report["warnings"])

    always = [[0] * 24] * 12
    record = {"energyratestructure": [[{"rate": 0.1, "sell": 0.04}]], "demandreactivepowercharge": 1}
    record |= {"energyweekdayschedule": always, "energyweekendschedule": always}
    record |= {"flatdemandstructure": [[{"rate": 10}]], "flatdemandmonths": [0] * 12}
    (service.folder / "rate.json").write_text(json.dumps(record))
    await service.apply(plant | {"tariffs": {"main": {"urdb": "rate.json"}}})
    report = await service.get("/v1/costs")
    [row] = report["rows"]
    assert (row["status"], row["energy"], row["export"], row["demand"]) == ("running", 5, -0.2, 1200)
    assert row["ledger_cost"] == 5
    assert any("demandreactivepowercharge" in warning for warning in report["warnings"])
