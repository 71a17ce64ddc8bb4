"""The published warehouse and bracket line, sent as readings and events, and the records of transport."""

import asyncio
import json

import pytest
import yaml
from pytest import approx
from typer.testing import CliRunner

from calc.core.errors import InputError
from service.cli import build
from service.features.sql_views import lean_reports, logistics_days
from service.features.studies.load import LedgerData, load_study
from tests.fixtures.paths import ROOT

EXAMPLES = ROOT / "examples/studies"
DAY = ("2026-03-02", "2026-03-03")
MARCH = ("2026-03-01", "2026-04-01")

DEPOT = """
site: {timezone: UTC}
carriers: {gas: {unit: Nm3, energy_content: 9.77 kWh/Nm3}}
factors:
  - {carrier: electricity, value: 0.526, unit: kg/kWh, source: co2emissiefactoren.nl}
  - {carrier: gas, value: 1.887, unit: kg/Nm3, source: co2emissiefactoren.nl}
  - {carrier: diesel, value: 2.5, unit: kg/L, source: burning alone}
zones: {store: {}}
processes: {dispatch: {}}
machines: {dock: {process: dispatch}}
products:
  crate:
    materials: {wood-2025: 500 kg}
    life: {distribution: {transport: {delivery: {amount: 500 kg, factor: chain home}}}}
meters:
  power: {kind: counter, unit: kWh, zone: store, max_gap: 2 days}
  gas: {kind: counter, unit: Nm3, carrier: gas, zone: store, max_gap: 2 days}
logistics:
  factors: {diesel: {value: 3.230 kg/L, source: co2emissiefactoren.nl}}
  conversions: {pallet: 500 kg}
  legs:
    warehouse: {type: warehouse, zone: store, unit: pallet, counted_by: dispatch}
    trucks: {type: road}
    haulier: {type: road, rate: {value: 14.62 kg/t, source: Statement}}
  chains: {home: [warehouse, trucks]}
"""


def example(name):
    return load_study((EXAMPLES / name).read_bytes(), name).run(LedgerData()).figures


def at(hour):
    return f"2026-03-{2 + hour // 24:02}T{hour % 24:02}:00:00Z"


def ship(name, date, tonnes, km, **more):
    return {"id": name, "leg": "trucks", "date": date, "quantity": f"{tonnes} t", "distance": f"{km} km"} | more


def fuel(date, litres, **more):
    return {"leg": "trucks", "date": date, "fuel": "diesel", "amount": litres, "unit": "L"} | more


async def fill_warehouse(service):
    await service.publish(
        ("wattprint/meters/power", [{"ts": at(0), "value": 0}, {"ts": at(24), "value": 54_230}]),
        ("wattprint/meters/gas", [{"ts": at(0), "value": 0}, {"ts": at(24), "value": 1_423}]),
        ("wattprint/machines/dock", {"ts": at(20), "good": 564_023}),
    )
    await service.post("/v1/logistics/fuel", fuel(at(9), 450, leg="warehouse"))


async def test_the_published_warehouse_and_trucks_give_the_same_figures_live(start_service):
    service = await start_service(DEPOT)
    await fill_warehouse(service)
    sheet = "Date;Leg;Customer;Weight (t)\r\n02.03.2026;trucks;A;12.000,5\r\n02.03.2026;trucks;B;763,5\r\n"
    sheet += "02.03.2026;haulier;A;8.442,0\r\n"
    for expected in ({"new": 3, "corrected": 0, "unchanged": 0}, {"new": 0, "corrected": 0, "unchanged": 3}):
        response = await service.client.post("/v1/logistics/shipments?date_order=dmy", content=sheet.encode("cp1252"))
        assert response.json().items() >= expected.items()
    await service.post("/v1/logistics/fuel", fuel(DAY[0], 45_239))

    live, typed = await service.get("/v1/logistics", *DAY), example("lean-and-green.yaml")["legs"]
    for name, case in (("warehouse", "warehouse"), ("trucks", "own trucks"), ("haulier", "outsourced")):
        for key in ("kg_co2e", "goods", "kg_co2e_per_unit"):
            assert live["figures"]["legs"][name][key] == approx(typed[case][key])
    assert live["figures"]["legs"]["warehouse"]["kg_co2e"] == approx(32_663.68, abs=0.005)
    assert live["coverage"] == 1

    chain_kg_per_t = 32_663.681 / 564_023 * 2 + 146_121.97 / 12_764
    footprint = await service.get("/v1/products/crate/footprint", *DAY)
    assert footprint["figures"]["by_stage"]["distribution"] == approx(chain_kg_per_t / 2)

    inventory = {row["source"]: row for row in (await service.get("/v1/inventory", *DAY))["rows"]}
    assert inventory["diesel (fuel records)"]["kg_co2e"] == approx((45_239 + 450) * 2.5)

    top_up = {"id": "R1", "date": at(10), "zone": "store", "refrigerant": "R134a", "amount": "2 kg"}
    for kg_co2e in (32_663.681, 32_663.681 + 2600):
        await logistics_days.refresh_months(service.store)
        query = "SELECT sum(kg_co2e) FROM reports.logistics_by_day WHERE leg = 'warehouse'"
        assert await service.store.pool.fetchval(query) == approx(kg_co2e)
        await service.post("/v1/refrigerants", top_up)


async def test_a_shipments_carbon_does_not_depend_on_the_window(start_service):
    service = await start_service(DEPOT, now="2026-04-05T00:00:00Z")
    loads = [ship("a", "2026-03-02", 1, 100), ship("b", "2026-03-20", 3, 100), ship("c", "2026-03-31", 1, 50, trip="T")]
    await service.post("/v1/logistics/shipments", loads)
    await service.post("/v1/logistics/fuel", [fuel("2026-03-10", 100), fuel("2026-04-01", 10, trip="T", id="late")])

    async def carbon(*window):
        return {row["id"]: row["kg_co2e"] for row in (await service.get("/v1/logistics/shipments", *window))["rows"]}

    assert await carbon(*MARCH) == approx({"a": 80.75, "b": 242.25, "c": 32.3})
    assert await carbon(*DAY) == approx({"a": 80.75})
    april = await service.get("/v1/logistics", "2026-04-01", "2026-04-05")
    assert april["figures"]["legs"]["trucks"]["kg_co2e"] is None

    assert (await service.post("/v1/logistics/shipments", ship("b", "2026-03-20", 1, 100)))["corrected"] == 1
    removals = [await service.client.delete("/v1/logistics/fuel?leg=trucks&id=late") for _ in range(2)]
    assert [response.status_code for response in removals] == [204, 404]
    assert await carbon(*MARCH) == approx({"a": 129.2, "b": 129.2, "c": 64.6})


async def test_a_filter_that_names_nothing_known_gives_a_warning(start_service):
    service = await start_service(DEPOT, now="2026-04-05T00:00:00Z")
    await service.post("/v1/logistics/shipments", [ship("a", "2026-03-20", 1, 100, customer="Acme")])
    path = "/v1/logistics/shipments"

    assert [row["id"] for row in (await service.get(path, *MARCH, customer="Acme", leg="trucks"))["rows"]] == ["a"]
    assert (await service.get(path, *MARCH, leg="haulier"))["rows"] == []
    assert await service.get(path, *DAY, customer="Acme", id="a") == {"rows": [], "warnings": []}  # on another day
    [misspelt] = (await service.get(path, *MARCH, customer="Acne"))["warnings"]
    assert "'Acne'" in misspelt and "did you mean 'Acme'" in misspelt
    for unknown in ("b", "\0"):
        [warning] = (await service.get(path, *MARCH, id=unknown))["warnings"]
        assert "The filter `id` names" in warning
    for query, status in (("leg=truck", 404), ("custmer=Acme", 422), ("step=day", 422)):
        assert (await service.client.get(f"{path}?{query}")).status_code == status


async def test_fuel_records_are_listed_and_an_empty_download_keeps_its_header(start_service):
    service = await start_service(DEPOT)
    url, header = (
        f"/v1/logistics/fuel?from={DAY[0]}&to={DAY[1]}&format=csv",
        "date,leg,id,fuel,amount,unit,estimated,trip",
    )
    assert (await service.client.get(url)).text.splitlines() == [header]

    await service.post("/v1/logistics/fuel", fuel(DAY[0], 80, id="F-1"))
    [row] = (await service.get("/v1/logistics/fuel", *DAY))["rows"]
    assert (row["id"], row["amount"], row["unit"], row["estimated"]) == ("F-1", 80, "L", False)
    assert (await service.client.get(f"{url}&bom=true")).content.startswith(b"\xef\xbb\xbf" + header.encode())


async def test_records_sent_again_are_counted_and_changes_are_logged(start_service):
    service = await start_service(DEPOT)
    for tonnes, outcome in ((1, "new"), (1, "unchanged"), (2, "corrected")):
        counts = {"new": 0, "corrected": 0, "unchanged": 0, outcome: 1}
        assert (await service.post("/v1/logistics/shipments", ship("a", DAY[0], tonnes, 100))).items() >= counts.items()
        assert (
            await service.post("/v1/order-quantities", {"order": "WO-1", "quantity": tonnes})
        ).items() >= counts.items()
    assert (await service.post("/v1/logistics/shipments", ship("a", DAY[0], 1, 100, leg="haulier")))["new"] == 1
    assert (await service.client.delete("/v1/logistics/shipments?leg=trucks&id=a")).status_code == 204
    assert [row["leg"] for row in (await service.get("/v1/logistics/shipments", *DAY))["rows"]] == ["haulier"]

    log = await service.store.pool.fetch("SELECT action FROM audit_log WHERE action ~ '^(shipment|order_)' ORDER BY id")
    assert [row["action"] for row in log] == [
        "shipment.added",
        "order_quantity.stored",
        "shipment.corrected",
        "order_quantity.stored",
        "shipment.added",
        "shipment.removed",
    ]


async def test_a_baseline_comes_from_history_and_says_when_it_is_short(start_service):
    service = await start_service(DEPOT + "  baseline: {year: 2025}\n")

    async def send(months, litres):
        await service.post("/v1/logistics/shipments", [ship(month, f"{month}-02", 10, 9) for month in months])
        await service.post("/v1/logistics/fuel", [fuel(f"{month}-02", litres) for month in months])

    await send([f"2025-{month:02}" for month in range(2, 13)], 100)
    await send(["2026-03"], 75)
    short = await service.get("/v1/logistics", *DAY)
    assert any("short of a full year: 'trucks' has goods and carbon in only 11 of" in w for w in short["warnings"])
    await send(["2025-01"], 100)
    full = (await service.get("/v1/logistics", *DAY))["figures"]
    assert (full["reduction"], full["checks"]["baseline"]["holds"]) == (approx(0.25), True)


async def test_a_silent_meter_does_not_reach_the_target(start_service):
    service = await start_service(DEPOT + "  baseline: {year: 2025, kpis: {warehouse: 1 kg/pallet}}\n")
    await service.readings("power", [(at(0), 0), (at(6), 10)])
    await service.events("dock", [{"ts": at(20), "good": 100}])
    result = await service.get("/v1/logistics", *DAY)
    assert result["figures"]["checks"]["target"]["holds"] is None
    assert "at least 5.26 kg" in result["summary"] and "readings of warehouse are missing" in result["summary"]


async def test_data_that_distorts_a_kpi_gives_warnings(start_service):
    plant = DEPOT.replace("  chains:", "    quay: {type: terminal}\n  chains:")
    service = await start_service(plant + "  baseline: {year: 2024, kpis: {quay: 3 kg/t}}\n", now=at(8))
    dates = ("2026-02-02", "2026-03-02")
    loads = [ship(date, date, 10, 9, leg=leg, trip="North") for date in dates for leg in ("trucks", "quay")]
    await service.post("/v1/logistics/shipments", loads)
    await service.post("/v1/logistics/fuel", [fuel(dates[0], 10, leg="quay"), fuel(dates[0], 10, trip="North")])
    result = await service.get("/v1/logistics", "2025-03-01", DAY[1])
    assert (result["figures"]["complete"], result["figures"]["checks"]["target"]["holds"]) == (False, None)
    for words in ("'quay' has goods but no energy or fuel in 2026-03", "apart on trip North", "goods dated today"):
        assert any(words in text for text in result["warnings"]), words


async def test_the_commands_import_records_and_print_the_report(start_service, tmp_path):
    service = await start_service(DEPOT)
    await service.calculator.catch_up()
    (tmp_path / "fuel.csv").write_text("Date,Product,Litres\n2026-03-02,Diesel,100\n", encoding="utf-8")

    async def command(*arguments):
        return await asyncio.to_thread(CliRunner().invoke, build(), [*arguments, "--database", service.url])

    imported = await command("logistics", "import", "fuel", str(tmp_path / "fuel.csv"), "--leg", "trucks")
    assert "1 new" in imported.output
    report = await command("logistics", "report", "--from", DAY[0], "--to", DAY[1], "--json")
    assert json.loads(report.stdout)["figures"]["legs"]["trucks"]["kg_co2e"] == approx(323)


async def test_mistakes_are_refused_with_their_cause(start_service):
    service = await start_service(DEPOT)
    for kind, record, message in [
        ("shipments", ship("a", DAY[0], 1, 1, quantity="3 parcels"), "mixed units: parcel cannot be converted to t"),
        ("shipments", ship("a", DAY[0], 1, 1, leg="truck"), "did you mean 'trucks'"),
        ("shipments", ship("a", DAY[0], -1, 1), "not an amount of goods"),
        ("shipments", ship("a", DAY[0], 1, 1, distance=5), "needs a unit like km"),
        ("fuel", fuel(DAY[0], 1, fuel="petrol"), "'petrol' has no factor"),
        ("fuel", fuel(DAY[0], 1, leg="haulier"), "count its carbon twice"),
    ]:
        response = await service.client.post(f"/v1/logistics/{kind}", json=record)
        assert (response.status_code, message in response.text) == (422, True), response.text
    with pytest.raises(InputError, match="meter 'power' is counted twice: it is also in 'warehouse'"):
        await service.apply(DEPOT.replace("trucks: {type: road}", "trucks: {type: terminal, meters: [power]}"))
    with pytest.raises(InputError, match=r"line \d+: logistics.chains.home: mixed units"):
        await service.apply(DEPOT.replace("pallet: 500 kg", ""))

    await service.readings("power", [(at(0), 0), (at(24), 5)])
    await service.calculator.catch_up()
    legs = {
        "w": {"type": "warehouse", "energy": {"electricity": {"zone": "store"}}},
        "t": {"type": "terminal", "energy": {"electricity": {"meter": "power"}}},
    }
    study = {"kind": "logistics", "period": {"from": DAY[0], "to": DAY[1]}, "legs": legs}
    assert "meter 'power' is counted twice" in (await service.client.post("/v1/studies", json=study)).text


def bracket_plant():
    """The example's line, with a meter in place of each power and a stocktake in place of each stock between steps."""
    study = yaml.safe_load((EXAMPLES / "bracket-value-stream.yaml").read_text(encoding="utf-8"))
    steps, routing = study["steps"], list(study["steps"])[1:-1]
    power_kw = {name: float(steps[name].pop("power").split()[0]) for name in routing[:3]} | {"store": 10}
    for name in routing[:-1]:
        steps[name]["stock"] |= {"counted": steps[name]["stock"].pop("days") * 960, "at": at(0)}
    steps["receiving"]["before"], steps["shipping"]["after"] = routing[0], routing[-1]
    meter = {"kind": "power", "unit": "kW", "max_gap": "1 day"}
    plant = {
        "site": {"timezone": "UTC", "currency": "USD"},
        "factors": [{"value": 0.44, "unit": "lb/kWh", "source": "The published case"}],
        "prices": [{"value": 0.11, "unit": "USD/kWh"}],
        "zones": {"store": {}},
        "processes": {name: {} for name in routing},
        "machines": {name: {"process": name} for name in routing},
        "products": {"bracket": {"routing": routing}},
        "meters": {name: meter | {"zone" if name == "store" else "machine": name} for name in power_kw},
        "value_streams": {
            "bracket": {"store": {"zone": "store", "charge": "stay"}}
            | {key: study[key] for key in ("steps", "factors", "future")}
        },
    }
    return plant, routing, power_kw


async def test_the_published_line_gives_the_same_figures_live(start_service):
    plant, routing, power_kw = bracket_plant()
    del plant["value_streams"]["bracket"]["future"]["Mistake-proof the last assembly"]  # no scrap is counted here
    service = await start_service(plant)
    events = [{"ts": at(6), "status": "working", "product": "bracket"}]
    events += [{"ts": at(hour), "good": 60} for hour in range(7, 23)] + [{"ts": at(22), "status": "off"}]
    await service.publish(
        *((f"wattprint/machines/{name}", events) for name in routing),
        *(
            (f"wattprint/meters/{name}", [{"ts": at(hour), "value": kw * (hour == 6)} for hour in (0, 6, 22, 24)])
            for name, kw in power_kw.items()
        ),
    )
    live = (await service.get("/v1/products/bracket/value-stream", *DAY))["figures"]
    typed = example("bracket-value-stream.yaml")
    assert live["kg_co2e"] == approx(303.90, abs=0.005)
    assert [s["by_green_waste"] for s in live["steps"]] == [approx(s["by_green_waste"]) for s in typed["steps"]]
    assert live["by_lean_waste"] == approx(typed["by_lean_waste"])
    assert live["savings"]["by_change"][0] == approx(typed["savings"]["by_change"][0])

    two_days = await service.get("/v1/products/bracket/value-stream", "2026-03-01", DAY[1])
    assert "Readings cover only 50 % of the period" in two_days["summary"]
    year = await service.get("/v1/products/bracket/value-stream", "2026-01-01", "2027-01-01")
    assert year["figures"]["by_lean_waste"] == approx(typed["by_lean_waste"])  # a day is that of the one with data
    assert year["figures"]["lead_time_days"] == approx(typed["lead_time_days"])
    assert "Of the period's 61 days, 1 had data. A day is the average of those." in year["warnings"]

    [week] = (await lean_reports.snapshot(service.store))["value_streams"]  # of seven days, six of them silent
    assert (week["product"], week["coverage"]) == ("bracket", approx(1 / 7))


async def test_statuses_scrap_orders_and_counts_become_wastes(start_service):
    service = await start_service(
        """
        site: {timezone: UTC}
        factors: [{value: 1, unit: kg/kWh, source: test}]
        processes: {cut: {}, weld: {}}
        machines: {saw: {process: cut}, torch: {process: weld}}
        products: {frame: {routing: [cut, weld]}}
        meters: {saw: {kind: power, unit: kW, machine: saw, max_gap: 1 day}}
        value_streams: {frame: {steps: {cut: {standard: 0.8 kWh}}, future: {Jig: {step: weld, scrap: 0}}}}
        """
    )
    job = {"status": "working", "product": "frame", "order": "A"}
    await service.readings("saw", [(at(0), 10), (at(10), 2), (at(15), 0), (at(24), 0)])
    await service.events("saw", [{"ts": at(0), **job}, {"ts": at(10), "status": "idle", "good": 100}])
    await service.events("torch", [{"ts": at(12), **job}, {"ts": at(22), "good": 80, "scrap": 20}])
    await service.post("/v1/order-quantities", {"order": "A", "quantity": 60})

    result = await service.get("/v1/products/frame/value-stream", *DAY)
    wastes = {name: kg for name, kg in result["figures"]["by_lean_waste"].items() if kg}
    expected = {"waiting": 10, "over_processing": 20, "defects": 16, "overproduction": 16, "value_adding": 48}
    assert wastes == approx(expected)
    assert result["figures"]["steps"][0]["stock_units"] == approx(50)  # 100 parts, for 12 of the 24 hours
    assert "weld has no metered energy of its own, so the map leaves it out." in result["warnings"]

    arguments = ["value-stream", "frame", "--from", DAY[0], "--to", DAY[1], "--database", service.url]
    assert "emits 110.00 kg CO2e a day" in (await asyncio.to_thread(CliRunner().invoke, build(), arguments)).output

    study = {"kind": "value-stream", "period": {"from": DAY[0], "to": DAY[1]}, "from_plant": {"product": "frame"}}
    future = await service.post("/v1/studies", study | {"future": {"Jig": {"step": "weld", "scrap": 0}}})
    assert future["figures"]["savings"]["kg_co2e"] == approx(20)
    morning = await service.get("/v1/products/frame/value-stream", at(0), at(11))  # before weld made anything
    assert morning["figures"]["future"] is None and any("future state is left out" in w for w in morning["warnings"])
    response = await service.client.get("/v1/products/frame/value-stream?from=2026-02-01&to=2026-02-02")
    assert (response.status_code, "no frame was reported" in response.text) == (422, True)
