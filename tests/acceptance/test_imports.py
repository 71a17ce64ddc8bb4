"""Files through HTTP and the command line. The public files' totals were added up apart from Wattprint."""

import asyncio
import json
from dataclasses import replace

import pytest

from calc.core.times import EARLIEST
from ingest.files.tabular.source import MAX_BYTES
from service.auth import store as keys
from service.ledger.retention_store import remove_old_readings
from tests.fixtures.processes import run

QUARTERS = {"kind": "interval", "unit": "kWh", "interval": "15m"}
PLANT = {
    "site": {"timezone": "UTC"},
    "factors": [{"series": "grid"}],
    "prices": [{"series": "spot", "unit": "EUR/kWh"}],
    "machines": {"press": {}},
    "meters": {
        "main": QUARTERS,
        "register": {"kind": "counter", "unit": "kWh", "max_power": "100 kW"},
        "press": {"kind": "power", "unit": "kW", "machine": "press"},
    },
}
DAY = "2026-03-02", "2026-03-03"


def table(header, *rows):
    return "\n".join([header, *(f"2026-03-02 {row}" for row in rows)])


HOUR = table("time,kWh", "08:15,1", "08:30,2", "08:45,3", "09:00,4")


async def send(service, content, status=200, **params):
    response = await service.client.post("/v1/imports", content=content, params=params)
    assert response.status_code == status, response.text
    return response.json()


async def kwh(service, meter, window=DAY):
    return (await service.get("/v1/energy", *window, meter=meter))["total"]["kwh"]


async def test_portal_exports_import_unedited(start_service, shared):
    graz = "stromnetz.graz.issue78-202603.csv"
    files = {
        "noe": ("NetzNOEv3.csv", {}, "2024-01-01", "2024-01-15", 504.163),
        "kaernten": ("KaerntenNetz_with_values_missing.csv", {}, "2023-11-16", "2023-11-17", 8.481),
        "vorarlberg": ("VorarlbergNetz.csv", {}, "2023-08-15", "2023-08-17", 9.472),
        "ikb": ("IKB1.csv", {}, "2024-02-21", "2024-03-01", 59.327),
        "graz": (graz, {"value_column": "Verbrauch Gesamt - 1.8.0"}, "2026-03-01", "2026-04-01", 369.003),
        "register": (graz, {"value_column": "Zaehlerstand Gesamt - 1.8.0"}, "2026-03-01", "2026-04-01", 368.822),
    }
    meters = dict.fromkeys(files, QUARTERS) | {"register": {"kind": "counter", "unit": "kWh"}}
    service = await start_service({"site": {"timezone": "Europe/Vienna"}, "meters": meters}, "2026-06-01")
    for meter, (name, options, *window, total) in files.items():
        await send(service, (shared / "data/exports" / name).read_bytes(), meter=meter, **options)
        assert await kwh(service, meter, window) == pytest.approx(total, abs=1e-6), meter


async def test_gas_bills_import_unedited(start_service, shared):
    meters = {"gas": {"kind": "interval", "unit": "therm", "carrier": "gas"}}
    service = await start_service({"site": {"timezone": "America/New_York"}, "meters": meters})
    await send(service, (shared / "data/exports/green_button_gas_bill.csv").read_bytes(), meter="gas")
    total = (await service.get("/v1/energy", "2020-10-02", "2022-11-04"))["total"]
    assert (total["kwh"], total["coverage"]) == pytest.approx((1055 * 29.3071, 1), rel=1e-5)


async def test_a_steel_plants_year_by_month_and_load_type(start_service, shared):
    plant = {"site": {"timezone": "Asia/Seoul"}, "machines": {"mill": {}}}
    service = await start_service(plant | {"meters": {"main": QUARTERS | {"machine": "mill"}}}, "2019-01-02")
    content = (shared / "data/steel/Steel_industry_data.csv").read_bytes()
    await send(service, content, meter="main")
    await send(service, content, machine="mill", value_column="Load_Type", field="function")
    year = "2018-01-01", "2019-01-01"
    months = await service.get("/v1/energy", *year, step="month")
    assert (months["total"]["kwh"], months["total"]["coverage"]) == pytest.approx((959_636.71, 1), abs=1e-4)
    assert (len(months["rows"]), months["rows"][0]["kwh"]) == pytest.approx((12, 126_238.29), abs=1e-4)
    loads = {row["function"]: row["kwh"] for row in (await service.get("/v1/energy", *year, by="function"))["rows"]}
    expected = {"Light_Load": 155_892.81, "Medium_Load": 372_766.54, "Maximum_Load": 430_977.36}
    assert loads == pytest.approx(expected, abs=1e-4)
    assert await kwh(service, "main", ("2018-01-01", "2018-01-02")) == pytest.approx(351.86)
    assert await kwh(service, "main", ("2018-11-22T09:30", "2018-11-22T09:45")) == pytest.approx(628.72 / 4)


@pytest.mark.parametrize(
    ("name", "column", "start", "end", "mean_g"),
    [
        ("IT_2022_hourly.csv", "direct", "2022-01-01T00:00Z", "2023-01-01T00:00Z", 321.618),
        ("gb_neso_2026-05.csv", "actual", "2026-05-05T23:00Z", "2026-05-19T23:00Z", 120.7783),
    ],
)
async def test_a_steady_load_has_a_grid_series_mean(start_service, shared, name, column, start, end, mean_g):
    service = await start_service(PLANT | {"site": {"timezone": "Europe/Rome"}}, "2026-06-01")
    await send(service, (shared / "data/grid" / name).read_bytes(), series="grid", value_column=column)
    await send(service, f"from,to,kWh\n{start},{end},1000", meter="main")
    assert (await service.get("/v1/energy", start, end))["total"]["kg_co2e"] == pytest.approx(mean_g, abs=1e-4)


async def test_a_dry_run_a_bad_file_and_a_repeat_change_nothing(start_service):
    service = await start_service(PLANT)
    shown = await send(service, HOUR, meter="main", dry_run=True)
    assert (shown["new"], shown["streams"][0]["total"], shown["streams"][0]["from"]) == (4, 10, "2026-03-02T08:00:00Z")
    assert "line 6" in (await send(service, HOUR + "\n2026-03-02 09:15,five", 422, meter="main"))["detail"]
    assert await service.store.pool.fetchval("SELECT count(*) FROM readings") == 0
    stored = await send(service, HOUR, meter="main")
    assert (stored["new"], stored["warnings"]) == (4, [])
    again = await send(service, table("Start,Wh", "08:00,1000", "08:15,2000"), meter="main")
    assert (again["new"], again["unchanged"], await kwh(service, "main")) == (0, 2, pytest.approx(10))


async def test_refusals_name_their_cause(start_service):
    service = await start_service(PLANT)
    asked = await send(service, table("time,a,b", "08:15,1,2"), 422, meter="main")
    assert (asked["option"], asked["choices"]) == ("value_column", ["a", "b"])
    await send(service, HOUR, 404, meter="mains")
    assert "valu_column" in (await send(service, HOUR, 422, meter="main", valu_column="a"))["detail"]
    assert "`reason`" in (await send(service, HOUR, 422, meter="main", replace=True))["detail"]
    too_long = await service.client.post("/v1/imports", content=HOUR, headers={"Content-Length": f"{MAX_BYTES + 1}"})
    assert too_long.status_code == 413
    async with service.store.connect() as db:
        service.client.headers["Authorization"] = f"Bearer {await keys.create(db, 'erp', ['write'])}"
    await send(service, HOUR, 403, meter="main", replace=True, reason="mine")


async def test_a_conflict_in_the_last_column_stores_nothing(start_service):
    service = await start_service(PLANT)
    await service.readings("press", [("2026-03-02T08:30:00Z", 9)])
    both = table("time,main,press", "08:15,1,5", "08:30,2,6")
    conflict = await send(service, both, 409)
    assert "press at 2026-03-02T08:30" in conflict["detail"]
    assert (conflict["option"], conflict["choices"]) == ("replace", ["true"])
    assert await service.store.pool.fetchval("SELECT count(*) FROM readings") == 1
    rest = await send(service, both, keep_stored=True)
    assert (rest["new"], rest["conflicts"]) == (3, 1)


async def test_an_overlapping_bill_replaces_intervals_and_can_be_undone(start_service):
    service = await start_service(PLANT)
    await send(service, HOUR, meter="main")
    bill = "from,to,kWh\n2026-03-02 08:15,2026-03-02 08:40,50"
    await send(service, bill, 409, meter="main")
    done = await send(service, bill, meter="main", replace=True, reason="Checked", name="bill.csv")
    assert (done["replaced"], done["correction"], await kwh(service, "main")) == (2, 1, pytest.approx(55))
    assert (await send(service, bill, meter="main", replace=True, reason="Again"))["correction"] is None
    (entry,) = (await service.get("/v1/corrections"))["rows"]
    assert [entry[key] for key in ("author", "reason", "file", "values")] == ["admin", "Checked", "bill.csv", 2]
    await send(service, (await service.client.get("/v1/corrections/1")).content, replace=True, reason="Undone")
    assert await kwh(service, "main") == pytest.approx(10)
    assert (await service.client.get("/v1/corrections/3")).status_code == 404


async def test_replacing_takes_out_the_readings_between_the_files_own(start_service):
    service = await start_service(PLANT)
    await send(service, table("time,kW", "08:00,4", "08:05,4000", "08:10,4000", "08:15,4", "08:30,4"), meter="press")
    assert await kwh(service, "press") > 600
    done = await send(service, table("time,kW", "08:00,4", "08:15,8"), meter="press", replace=True, reason="W, not kW")
    assert (done["replaced"], await kwh(service, "press")) == (3, pytest.approx(3))


async def test_withdrawing(start_service):
    service = await start_service(PLANT)
    await send(service, HOUR, meter="main")
    await send(service, table("time,kWh", "08:00,100", "08:15,900", "08:30,901", "08:45,106"), meter="register")
    await kwh(service, "register")
    span = {"from": "2026-03-02T08:15", "to": "2026-03-02T08:45", "reason": "Wrong clamp"}
    assert (await service.post("/v1/corrections", span | {"meter": "main", "dry_run": True}))["withdrawn"] == 2
    assert await kwh(service, "main") == pytest.approx(10)
    for meter, left in (("main", 5), ("register", 6)):
        assert (await service.post("/v1/corrections", span | {"meter": meter}))["withdrawn"] == 2
        assert await kwh(service, meter) == pytest.approx(left)
    assert await service.store.pool.fetchval("SELECT count(*) FROM marks") == 0
    assert "register,2026-03-02T08:15:00Z,900" in (await service.client.get("/v1/corrections/2")).text


async def test_correction_downloads_have_a_header_and_a_byte_order_mark_on_request(start_service):
    service = await start_service(PLANT)
    empty = await service.client.get("/v1/corrections", params={"format": "csv"})
    assert empty.content == b"id,author,reason,file,name,field,values,made,from,to,restored\r\n"
    await send(service, table("time,status,good", "08:00,Rüsten,", "08:10,,0"), machine="press")
    await service.post("/v1/corrections", {"machine": "press", "from": DAY[0], "to": DAY[1], "reason": "Test run"})
    expected = "machine,time,good,status\r\npress,2026-03-02T08:10:00Z,0.0,\r\npress,2026-03-02T08:00:00Z,,Rüsten\r\n"
    for params, encoding in (({}, "utf-8"), ({"bom": True}, "utf-8-sig")):
        download = await service.client.get("/v1/corrections/1", params=params)
        assert download.content == expected.encode(encoding)
        assert download.headers["x-content-type-options"] == "nosniff"
        assert download.headers["content-disposition"] == 'attachment; filename="correction-1.csv"'


async def test_events_follow_on_from_each_other_and_can_be_corrected(start_service):
    service = await start_service(PLANT)
    await send(service, table("time,kW", *(f"08:{minute}0,6" for minute in range(6)), "09:00,6"), meter="press")

    async def by_status():
        rows = (await service.get("/v1/energy", *DAY, meter="press", by="status"))["rows"]
        return {row["status"]: round(row["kwh"], 6) for row in rows if row["kwh"]}

    first, second = (
        table("date,from,to,status", ",08:00,08:20,working"),
        table("date,from,to,status", ",08:20,08:30,idle"),
    )
    for content, new in ((first, 1), (second, 1), (first, 0)):
        assert (await send(service, content, machine="press"))["new"] == new
    assert await by_status() == {"working": 2, "idle": 1, "unknown": 3}
    await send(service, second.replace("idle", "setup"), 409, machine="press")
    await send(service, second.replace("idle", "setup"), machine="press", replace=True, reason="Mistyped")
    assert await by_status() == {"working": 2, "setup": 1, "unknown": 3}
    span = {"machine": "press", "from": "2026-03-02T08:10", "to": "2026-03-03", "reason": "Test run"}
    assert (await service.post("/v1/corrections", span))["withdrawn"] == 2
    assert await by_status() == {"working": 6}


async def test_a_series_grows_and_is_corrected(start_service):
    service = await start_service(PLANT)
    await send(service, HOUR, meter="main")
    await send(service, table("time,g/kWh", "08:00,100", "08:15,100"), series="grid")
    await send(service, later := table("time,g/kWh", "08:30,200", "08:45,200"), series="grid")
    assert (await service.get("/v1/energy", *DAY))["total"]["kg_co2e"] == pytest.approx(1.7)
    await send(service, later.replace("200", "300"), 409, series="grid")
    await send(service, later.replace("200", "300"), series="grid", replace=True, reason="Final figures")
    await send(service, later, series="grid", replace=True, dry_run=True)
    assert (await service.get("/v1/energy", *DAY))["total"]["kg_co2e"] == pytest.approx(2.4)
    await send(service, table("time,EUR/MWh", "08:00,90", "09:00,80"), series="spot")
    assert (await service.get("/v1/energy", *DAY))["total"]["cost"] == pytest.approx(10 * 0.09)


async def test_two_imports_of_one_file_at_once_store_it_once(start_service):
    service = await start_service(PLANT)
    both = await asyncio.gather(*(send(service, HOUR, meter="main") for _ in range(2)))
    assert (sorted(done["new"] for done in both), await kwh(service, "main")) == ([0, 4], pytest.approx(10))


async def test_nothing_is_imported_behind_the_horizon(start_service, monkeypatch):
    service = await start_service(PLANT | {"site": {"timezone": "UTC", "retention": "35 days"}}, "2026-06-01")
    await service.get("/v1/status")
    before = replace(await service.store.plant_version(), horizon=EARLIEST)
    await remove_old_readings(service.store)
    assert "before 2026-04-27T00:00:00Z, which are final" in (await send(service, HOUR, 422, meter="main"))["detail"]

    async def version_as_the_import_began():
        return before

    monkeypatch.setattr(service.store, "plant_version", version_as_the_import_began)
    assert "which are final" in (await send(service, HOUR, 422, meter="main"))["detail"]
    assert await service.store.pool.fetchval("SELECT count(*) FROM readings") == 0


async def test_the_commands(start_service, tmp_path):
    service = await start_service(PLANT)
    (path := tmp_path / "export.csv").write_text(table("time,a,b", "08:15,1,5", "08:30,2,6"))
    database = {"WATTPRINT_DATABASE": service.url}
    refused = run("import", path, "--meter", "main", **database)
    assert (refused.returncode, "set --value-column to 'a' or 'b'" in refused.stderr) == (2, True)
    assert json.loads(run("import", path, "--meter", "main", "--value-column", "b", "--json", **database).stdout)["new"]
    span = "--from", "2026-03-02T08:15", "--to", "2026-03-03", "--reason", "Wrong"
    assert "Withdrew 1" in run("withdraw", "--meter", "main", *span, **database).stdout
    old_values = "meter,start,end,value\nmain,2026-03-02T08:15:00Z,2026-03-02T08:30:00Z,6.0\n"
    assert run("corrections", 1, **database).stdout == old_values
    assert run("corrections", 1, "--bom", **database).stdout == "\ufeff" + old_values
    assert "Wrong" in run("corrections", **database).stdout
    assert run("corrections", 2, **database).returncode == 2
    assert await kwh(service, "main") == pytest.approx(5)
