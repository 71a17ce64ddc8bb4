"""Every query of every dashboard, as the read-only role, on the demo's data and against the API."""

import re
from datetime import UTC, datetime
from decimal import Decimal
from urllib.parse import quote
from zoneinfo import ZoneInfo, available_timezones

import pytest
from pytest import approx

from service.calculator import Calculator
from service.demo import runner
from service.demo.simulator import PLANT_FILE, history_start
from service.features.sql_views.refresher import Refresher
from service.features.sql_views.snapshots import postgres_timezone
from tests.fixtures.grafana import BOARDS, expand, firing, is_sql, open_board, reader

NOW = "2026-03-05T01:07:00+01:00"  # in Wednesday's night shift
WINDOW = "2026-03-02T00:00:00+01:00", "2026-03-05T00:00:00+01:00"
OPEN_ALERT = """
INSERT INTO alerts (rule, kind, key, title, detail, latest, subjects, since, raised, owes_all_clear)
VALUES ('Meters', 'silent_meter', 'main', 'main is silent', '', '', '{main}', now(), now(), false)
"""


@pytest.mark.filterwarnings("ignore:Prefer using dashboardv2")  # Grafana 12 provisions the first form from files
def test_the_committed_json_is_what_the_generator_writes():
    from deploy.grafana.__main__ import FOLDER, files

    made = files()
    assert {path: path.read_text(encoding="utf-8") for path in made} == made, "run python -m deploy.grafana"
    assert set(FOLDER.glob("dashboards/*")) <= set(made)


@pytest.mark.parametrize("name", BOARDS)
def test_panels_have_units_fit_the_grid_and_name_only_variables_that_exist(name):
    board = BOARDS[name]
    variables = {variable["name"] for variable in board["templating"].get("list", [])}
    assert len({panel["title"] for panel in board["panels"]}) == len(board["panels"])
    for panel in board["panels"]:
        assert panel["gridPos"]["x"] + panel["gridPos"]["w"] <= 24, panel["title"]
        assert panel["type"] == "table" or panel["fieldConfig"]["defaults"]["unit"]
        assert set(re.findall(r"\$\{?([a-z]\w*)", str(panel))) <= variables
        assert panel["type"] != "bargauge" or panel["options"]["reduceOptions"]["limit"] >= 1000
        assert not re.search(r"\bsum\((\w+\.)?(kg_co2e|cost)\)", str(panel)), "sum() would pass over unknown carbon"


async def test_unusual_names_and_a_time_zone_that_is_also_an_abbreviation(start_service):
    names = ['12" saw', "O'Neil", "0815", "a\\b -- $__timeTo()", "Säge", "plain"]
    meters = {name: {"kind": "counter", "unit": "kWh", "machine": name} for name in names}
    plant = {"site": {"timezone": "CET"}, "machines": {name: {} for name in names}, "meters": meters}
    service = await start_service(plant, now="2026-07-02T12:00:00+02:00")
    day = "2026-07-01T00:00:00+02:00", "2026-07-02T00:00:00+02:00"
    for kwh, name in enumerate(names, 1):
        await service.readings(quote(name), [(day[0], 0), (day[1], kwh)])
    await service.calculator.catch_up()
    await Refresher(service.store).catch_up()
    async with reader(service.store, service.url) as db:
        variable = BOARDS["machine"]["templating"]["list"][1]
        options = dict(map(tuple, await db.fetch(expand(variable["query"], *day, {}))))
        assert options["plain"] == "plain" and not options["0815"].isdigit()
        for kwh, name in enumerate(names, 1):
            shown = await open_board(db, "machine", *day, machine=[options[name]], step=["day"])
            assert points(shown["Energy by status"]) == {(datetime.fromisoformat(day[0]), "unknown"): approx(kwh)}
            assert [row["Day"] for row in shown["By day"]] == ["2026-07-01"]
        meters = (await open_board(db, "meters", *day))["Meters and remainders"]
        assert {row["Meter"] for row in meters} == set(names)
        for board in ("units", "logistics", "value_stream"):  # with nothing to choose from
            await open_board(db, board, *day)

        summer = datetime(2026, 7, 1, tzinfo=UTC)
        abbreviations = {row[0] for row in await db.fetch("SELECT abbrev FROM pg_timezone_abbrevs")}
        for name in (name for name in available_timezones() if name.upper() in abbreviations):
            local = await db.fetchval("SELECT $1::timestamptz AT TIME ZONE $2", summer, postgres_timezone(name))
            assert local == summer.astimezone(ZoneInfo(name)).replace(tzinfo=None), name


async def test_on_the_demo(start_service):
    """One test, since a week of the demo takes seconds to make."""
    service = await start_service(PLANT_FILE.read_text(encoding="utf-8"), now=NOW)
    store = service.store
    await runner.Demo()._fill(store)
    for add in runner.RECORDS:
        await add(store, history_start(store.now()), store.now())
    await service.client.post("/v1/meters/main/readings", json=[{"value": "broken"}])
    await service.post("/v1/targets", {"quantity": "energy", "year": 2026, "value": 900_000})
    await Calculator(store).catch_up()
    await Refresher(store).catch_up()
    await store.pool.execute(OPEN_ALERT)
    await store.pool.execute("INSERT INTO workers VALUES ('ingester@test', 'ingester', now() + '1 h', NULL)")

    async with reader(store, service.url) as db:
        shown = {name: await open_board(db, name, *WINDOW) for name in BOARDS if name != "machine"}
        shown["machine"] = await open_board(db, "machine", *WINDOW, machine=["press1"])
        for name, panels in shown.items():
            for panel in filter(is_sql, BOARDS[name]["panels"]):
                assert_grafana_can_draw(panel, panels[panel["title"]])
        await assert_plant(service, shown["plant"])
        await assert_machine(service, shown["machine"])
        await assert_units(service, shown["units"])
        await assert_meters(service, shown["meters"])
        for step, ours in (("day", "day"), ("hour", "1h")):
            rows = (await open_board(db, "plant", *WINDOW, step=[step]))["Energy by process"]
            assert points(rows) == approx(await process_points(service, ours))
        assert (await firing(db))["Silent meter"] == []


def assert_grafana_can_draw(panel, rows):
    title, numbers = panel["title"], (int, float, Decimal)
    assert rows, title
    if panel["type"] == "stat":
        assert len(rows) == len(rows[0]) == 1 and isinstance(rows[0][0], numbers), title
    elif panel["type"] == "timeseries":
        times = [row["time"] for row in rows]
        assert isinstance(times[0], datetime) and times == sorted(times), title
        assert all(row.get("metric", "") is not None for row in rows), title
        assert any(isinstance(row[-1], numbers) for row in rows), title
    elif panel["type"] == "bargauge":
        assert all(isinstance(name, str) and isinstance(value, numbers) for name, value in rows), title
    else:
        assert not any(isinstance(value, list) for row in rows for value in row), title


def points(rows):
    return {(row["time"], row["metric"]): row["value"] for row in rows}


def start_of(row):
    return datetime.fromisoformat(row["start"]).astimezone(UTC)


async def energy_points(service, key, step, unnamed, figure="kwh", **filters):
    rows = (await service.get("/v1/energy", *WINDOW, by=key, step=step, **filters))["rows"]
    return {(start_of(row), row[key] or unnamed): row[figure] for row in rows}


async def process_points(service, step):
    """The dashboard shows stores apart from the rest of what belongs to no process."""
    users = await energy_points(service, "process", step, "site overhead", kind=["direct", "indirect", "overhead"])
    return users | await energy_points(service, "process", step, "stores", kind="stored")


async def assert_plant(service, shown):
    report, now = await service.get("/v1/energy", *WINDOW, by="process"), await service.get("/v1/live")
    idle = await service.get("/v1/idle", *WINDOW, by="machine")
    total, site = report["total"], now["site"]
    expected = {
        "Power now": site["power_kw"],
        "Carbon now": site["kg_co2e_per_hour"],
        "Cost now ($currency an hour)": site["cost_per_hour"],
        "Solar now": site["solar_kw"],
        "Export now": site["export_kw"],
        "Battery now": site["battery_kw"],
        "In the battery": site["battery_kwh"],
        "Energy": total["kwh"],
        "Carbon": total["kg_co2e"],
        "Cost ($currency)": total["cost"],
        "Idle energy": idle["total"]["kwh"],
        "Estimated energy": total["estimated_kwh"],
        "Coverage": total["coverage"],
    }
    assert {title: shown[title][0][0] for title in expected} == approx(expected)
    assert total["kwh"] > 1000
    idle_now = {row["machine"]: row["power_kw"] for row in now["machines"] if row["mode"] == "idle" and row["power_kw"]}
    assert {row["Machine"]: row["Power"] for row in shown["Idle now"]} == idle_now
    assert [tuple(row)[:4] for row in shown["Most idle energy"]] == [
        approx((row["machine"], row["kwh"], row["kg_co2e"], row["cost"])) for row in idle["rows"]
    ]
    by_process = {row["process"] or "site overhead": row["kg_co2e"] for row in report["rows"]}
    by_process["stores"] = (await service.get("/v1/energy", *WINDOW, kind="stored"))["total"]["kg_co2e"]
    by_process["site overhead"] -= by_process["stores"]
    links = (await service.get("/v1/flows", *WINDOW))["links"]
    boiler = next(link for link in links if link["target"] == "boiler")
    assert ("bought gas", "converter boiler", approx(boiler["kwh"]), approx(boiler["kg_co2e"])) in map(
        tuple, shown["From supply to use"]
    )
    assert dict(map(tuple, shown["Carbon by process"])) == approx(by_process)
    assert points(shown["Energy by process"]) == approx(await process_points(service, "15m"))
    carbon = await energy_points(service, "carrier", "15m", None, "kg_co2e")
    assert points(shown["Carbon by carrier"]) == approx({key: kg for key, kg in carbon.items() if kg})
    assert sum(points(shown["Energy by purpose"]).values()) == approx(total["kwh"])


async def assert_machine(service, shown):
    report = await service.get("/v1/energy", *WINDOW, by="function,status", machine="press1")
    assert (shown["Energy"][0][0], shown["Carbon"][0][0]) == approx(
        (report["total"]["kwh"], report["total"]["kg_co2e"])
    )
    assert {(row["Function"], row["Status"]): row["Energy"] for row in shown["By function and status"]} == approx(
        {(row["function"], row["status"]): row["kwh"] for row in report["rows"]}
    )
    by_status = await energy_points(service, "status", "15m", "unknown", machine="press1")
    assert points(shown["Energy by status"]) == approx(by_status)
    orders = (await service.get("/v1/energy", *WINDOW, by="order", machine="press1"))["rows"]
    assert {row["Order"]: row["Carbon"] for row in shown["Orders"]} == approx(
        {row["order"]: row["kg_co2e"] for row in orders if row["order"]}
    )
    idle = (await service.get("/v1/idle", *WINDOW, by="machine"))["rows"]
    assert shown["Idle share"][0][0] == approx(next(row["share"] for row in idle if row["machine"] == "press1"))
    days = (await service.get("/v1/energy", *WINDOW, step="day", machine="press1"))["rows"]
    assert shown["Lowest coverage"][0][0] == min(row["coverage"] for row in days)
    assert {row["Day"]: row["Energy"] for row in shown["By day"]} == approx({r["start"][:10]: r["kwh"] for r in days})


async def assert_units(service, shown):
    for things, key in (("products", "product"), ("processes", "process")):
        # A shift is shown whole, and Wednesday's night shift is still on.
        for step, end in (("day", WINDOW[1]), ("shift", None)):
            rows = (await service.get(f"/v1/kpis/{things}", WINDOW[0], end, step=step))["rows"]
            expected = {(start_of(row), row[key]): row["kg_co2e_per_unit"] for row in rows if row.get("shift", True)}
            assert points(shown[f"{things.title()} by {step}"]) == approx(expected)
            assert sum(figure is not None for figure in expected.values()) >= 6
    assert {row["Shift"] for row in shown["The latest shift"]} == {"2026-03-04 night"}
    whole = (await service.get("/v1/kpis/processes", *WINDOW))["rows"]
    assert {row["Process"]: row["Carbon per unit"] for row in shown["Processes over these days"]} == approx(
        {row["process"]: row["kg_co2e_per_unit"] for row in whole}
    )
    wednesday = (await service.get("/v1/kpis/products", "2026-03-04", "2026-03-05"))["rows"]
    parts = [kg for name, kg in shown["What a unit is made of"] if name.startswith("bracket, 2026-03-04")]
    assert sum(parts) == approx(next(row["kg_co2e_per_unit"] for row in wednesday if row["product"] == "bracket"))


async def assert_meters(service, shown):
    rows = (await service.get("/v1/energy", *WINDOW, by="meter"))["rows"]
    assert {row["Meter"]: (row["Metered"], row["Less its sub-meters"]) for row in shown["Meters and remainders"]} == {
        row["meter"]: approx((row["metered_kwh"], row["kwh"])) for row in rows if row["meter"]
    }
    coverage = await energy_points(service, "meter", "day", None, "coverage")
    assert points(shown["Each meter's coverage by day"]) == {key: share for key, share in coverage.items() if key[1]}
    health = (await service.get("/v1/meters/health"))["rows"]
    assert {row["Meter"]: row["Finding"] == "ok" for row in shown["Health"]} == {r["meter"]: r["ok"] for r in health}
    rejected = (await service.get("/v1/status"))["rejected"]
    assert {row["Reason"]: row["Count"] for row in shown["Rejected messages"]} == rejected
