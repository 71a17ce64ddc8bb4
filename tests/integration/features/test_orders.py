import asyncio
import csv
import io

import openpyxl
import pytest
from pytest import approx

from service.auth import store as keys
from service.calculator import Calculator
from service.features.orders import refresher
from tests.fixtures.month import BOOKINGS, MARCH, booking, changed, keyed
from tests.fixtures.processes import run

EARLY = "2026-03-04T00:00:00Z"


@pytest.fixture
async def service(start_month):
    return await start_month(now=EARLY)


async def pull(service, cursor="", **more):
    page = await service.get("/v1/orders", cursor=cursor, **more)
    return {row["order"]: row["kwh"] for row in page["rows"]}, page["cursor"]


async def test_orders_and_energy_with_no_order_are_the_ledgers_own_figures(service):
    days = "2026-03-02", "2026-03-04"
    by_order = keyed((await service.get("/v1/energy", *days, by="order"))["rows"], "order")
    assert (await pull(service))[0] == {"A": by_order["A"]["kwh"], "B": by_order["B"]["kwh"]} == {"A": 130, "B": 30}
    unbooked = await service.get("/v1/unbooked", *days)
    assert {row["machine"]: row["kwh"] for row in unbooked["rows"]} == {"press1": 480 - 120, "welder1": 240 - 40}
    assert unbooked["total"] == approx({"kwh": 560, "share": 560 / 720})


async def test_a_stated_share_of_1_can_be_told_from_none(service):
    await service.post("/v1/bookings", [BOOKINGS[0] | {"share": 1}])
    assert {row["share"] for row in (await service.get("/v1/bookings"))["rows"]} == {1}
    rows = (await service.get("/v1/bookings", as_stated=True))["rows"]
    assert {row["id"]: row["share"] for row in rows if row["share"] is not None} == {BOOKINGS[0]["id"]: 1}
    assert (await service.post("/v1/bookings", rows))["corrected"] == 0


async def test_a_cursor_pages_and_then_gives_only_what_changed(service):
    first = await service.get("/v1/orders", limit=1)
    second = await service.get("/v1/orders", limit=1, cursor=first["cursor"])
    assert [(page["rows"][0]["order"], page["more"]) for page in (first, second)] == [("A", True), ("B", False)]

    await service.post("/v1/bookings", BOOKINGS)
    await service.readings("lights", [("2026-03-02T10:00", 3)])
    assert await pull(service, second["cursor"]) == ({}, second["cursor"])

    ahead = await service.client.get("/v1/orders", params={"cursor": int(second["cursor"]) + 1})
    assert (ahead.status_code, "backup" in ahead.text) == (422, True)

    await service.readings("welder1", [("2026-03-03T10:00", 10)])
    changes, cursor = await pull(service, second["cursor"])
    assert changes == {"A": 150}

    await service.post("/v1/bookings", BOOKINGS[1] | {"order": "C"})
    assert (await pull(service, cursor))[0] == {"B": None, "C": 30}
    [entry] = (await service.get("/v1/audit", action="booking.corrected"))["rows"]
    assert (entry["detail"]["before"]["order"], entry["detail"]["after"]["order"]) == ("B", "C")


async def test_a_copy_under_a_new_id_is_named_and_a_reversal_that_comes_first_holds(service):
    assert "2 and 8" in (await service.post("/v1/bookings", BOOKINGS[1] | {"id": "8"}))["warnings"][0]
    assert "no booking yet" in (await service.post("/v1/bookings", {"reverses": "9"}))["warnings"][0]
    late = await service.post("/v1/bookings", booking("9", "B", "press1", "03-03", 0, 5, good=1))
    assert "reversed and stay so" in late["warnings"][0]
    assert (await pull(service))[0]["B"] == 30


async def test_an_unmetered_step_lowers_coverage_until_its_machine_is_in_the_plant(service):
    lathe = [booking("8", "B", "lathe", "03-03", 6, 9), booking("9", "D", "lathe", "03-03", 9, 11)]
    await service.post("/v1/bookings", lathe)
    [order] = (await service.get("/v1/orders", order="B"))["rows"]
    assert (order["kwh"], order["coverage"], "'lathe'" in order["warnings"][0]) == (30, 0.5, True)
    assert (await pull(service, status="no_energy"))[0] == {"D": None}

    plant = changed("machines", "lathe", {"process": "stamping", "rated_power": {"working": "3 kW"}})
    await service.apply(plant)
    await service.events("lathe", [{"ts": MARCH[0], "status": "working"}])
    assert (await pull(service))[0] == {"A": 130, "B": 39, "D": 6}


async def test_orders_that_only_a_machine_names_are_listed_too(service):
    sent = [{"ts": "2026-03-03T08:00", "order": "M"}, {"ts": "2026-03-03T09:30", "order": None}]
    await service.events("press1", sent)
    [order] = (await service.get("/v1/orders", "2026-03-03T09:00", "2026-03-03T09:10", order="M"))["rows"]
    assert (order["kwh"], order["start"], order["end"]) == (
        15,
        "2026-03-03T08:00:00+01:00",
        "2026-03-03T09:30:00+01:00",
    )


async def test_exports_hold_every_row_and_no_formula(service):
    await service.post("/v1/bookings", booking("9", "=1+1", "press1", "03-03", 0, 5))
    await service.calculator.catch_up()
    text = (await service.client.get("/v1/orders?format=csv&limit=1")).text
    assert {row["order"]: row["kwh"] for row in csv.DictReader(io.StringIO(text))} == {
        "'=1+1": "50.0",
        "A": "130.0",
        "B": "30.0",
    }
    book = openpyxl.load_workbook(io.BytesIO((await service.client.get("/v1/orders?format=xlsx")).content))
    cells = {row[0].value: row[0].data_type for row in book["orders"].iter_rows(min_row=2)}
    assert cells == {"=1+1": "s", "A": "s", "B": "s"}


async def test_a_bad_row_stores_nothing_and_keys_keep_to_their_scopes(service):
    sent = [booking("8", "E", "press1", "03-03", 0, 5), booking("9", "E", "press1", "03-03", 7, 6)]
    refused = await service.client.post("/v1/bookings", json=sent)
    assert (refused.status_code, "item 2, 'end'" in refused.json()["detail"]) == (422, True)
    assert len((await service.get("/v1/bookings"))["rows"]) == 3

    for scope, requests in {
        "read": ["POST /v1/bookings", "POST /v1/bills", "POST /v1/drivers/x"],
        "write": ["GET /v1/orders", "GET /v1/audit", "POST /v1/periods/2026-03/close", "PUT /v1/pact/partners/x"],
    }.items():
        async with service.store.connect() as db:
            headers = {"Authorization": f"Bearer {await keys.create(db, scope, [scope])}"}
        assert {(await service.client.request(*each.split(), headers=headers)).status_code for each in requests} == {
            403
        }
    assert [row["subject"] for row in (await service.get("/v1/audit", action="key."))["rows"]] == [
        "write",
        "read",
        "admin",
    ]


async def test_an_order_of_joint_products_is_explained_with_its_share(start_month):
    plant = changed("products", "clip", {"routing": ["stamping"]})
    plant["joint_products"] = {"set": {"allocate_by": "count", "makes": {"bracket": {}, "clip": {"count": 3}}}}
    service = await start_month(plant, [booking("1", "J", "press1", "03-02", 6, 16, product="set", good=10)], EARLY)
    [step] = (await service.get("/v1/explain", "2026-03-02", "2026-03-03", product="clip"))["steps"]
    assert [(row["order"], row["product"], row["share"], row["kwh"]) for row in step["orders"]] == [
        ("J", "set", 0.75, 75)
    ]
    assert (step["shared"]["of_kwh"], step["shared"]["share"]) == approx((140 + 36, 0.75))


async def test_asking_for_orders_writes_nothing_and_says_so_if_they_are_behind(service, monkeypatch):
    monkeypatch.setattr(refresher, "QUERY_WAIT_S", 0.1)
    _, cursor = await pull(service)
    await service.post("/v1/bookings", booking("9", "N", "press1", "03-03", 0, 5))
    await Calculator(service.store).catch_up()  # the ledger alone
    async with service.store.transaction() as db:
        await db.execute("LOCK TABLE orders, order_sums, order_days, stale_orders IN EXCLUSIVE MODE")  # only reads pass
        behind = (await asyncio.wait_for(service.client.get("/v1/orders", params={"cursor": cursor}), 60)).json()
    assert (behind["rows"], "still being calculated" in behind["warnings"][0]) == ([], True)
    assert (await pull(service, behind["cursor"]))[0] == {"N": 50}


@pytest.mark.parametrize("change", ["booking", "reading", "plant"])
async def test_a_waiting_query_makes_the_background_job_refresh_the_orders(service, monkeypatch, change):
    monkeypatch.setattr(refresher, "UNASKED_EVERY_S", 10_000)
    if change == "booking":
        await service.post("/v1/bookings", BOOKINGS[2] | {"rework": 9})
    elif change == "reading":
        await service.readings("welder1", [("2026-03-03T10:00", 10)])
    else:
        await service.apply(changed("products", "bracket", "routing", ["stamping"]))
    await Calculator(service.store).catch_up()
    job = asyncio.create_task(refresher.OrderRefresher(service.store).run())
    try:
        page = (await service.client.get("/v1/orders?order=A")).json()
    finally:
        job.cancel()
        await asyncio.wait([job])
    key, expected = {"booking": ("rework_units", 9), "reading": ("kwh", 150), "plant": ("good_units", 900)}[change]
    assert (page["rows"][0][key], page["warnings"]) == (expected, [])


async def test_unasked_the_background_job_sums_a_day_at_a_time_before_it_changes_any_order(service, monkeypatch):
    monkeypatch.setattr(refresher, "UNASKED_EVERY_S", 0)
    await service.readings("welder1", [("2026-03-03T10:00", 10)])
    await Calculator(service.store).catch_up()
    pool, job = service.store.pool, refresher.OrderRefresher(service.store)
    await pool.execute("DELETE FROM order_days")
    days, seen = await pool.fetchval("SELECT count(*) FROM days"), []
    for _ in range(days - 1):
        await job.work()
        seen.append(await pool.fetchval("SELECT (figures ->> 'kwh')::float8 FROM orders WHERE \"order\" = 'A'"))
    assert days > 2
    assert seen == [130] * (days - 2) + [150]


async def test_an_ignored_step_and_a_filter_that_names_nothing_give_a_warning(service):
    days = "from=2026-03-02&to=2026-03-04"
    for address, words in {
        f"/v1/inventory?{days}&step=day": "no parameter `step`",
        f"/v1/unbooked?{days}&step=day": "no parameter `step`",
        "/v1/orders?product=brakcet": "did you mean 'bracket'",
        "/v1/orders?order=Z": "`order` names 'Z'",
        "/v1/bookings?order=Z": "`order` names 'Z'",
        f"/v1/explain/intervals?{days}&process=stamping&product=brakcet": "did you mean 'bracket'",
        f"/v1/explain/intervals?{days}&process=stamping&product=bracket&order=Z": "`order` names 'Z'",
        "/v1/audit?action=boking.": "`action` names 'boking.'",
        "/v1/audit?action=booking.&subject=Z": "`subject` names 'Z'",
    }.items():
        [warning] = (await service.get(address))["warnings"]
        assert words in warning, address
    await service.post("/v1/bookings", booking("9", "N", "press1", "03-03", 0, 5, product="only in the ERP"))
    for known in ({"order": "A", "product": "bracket"}, {"product": "only in the ERP"}):
        page = await service.get("/v1/orders", "2026-02-01", "2026-02-02", **known)
        assert (page["rows"], page["warnings"]) == ([], [])


async def test_explain_finds_a_machines_booking_among_thousands_and_says_what_it_cuts(service):
    await service.post("/v1/bookings", [booking(f"0-{n}", f"L{n}", "lathe", "03-02", 8, 9) for n in range(2001)])
    asked = {"meter": "press1", "at": "2026-03-02T08:00"}
    found = await service.get("/v1/explain/readings", "2026-03-02", "2026-03-03", **asked)
    assert ([row["id"] for row in found["bookings"]], found["warnings"]) == (["1"], [])

    times = [f"2026-03-02T08:{minute:02}:{third / 3:06.3f}" for minute in range(15) for third in range(180)]
    await service.readings("press1", [(time, 10) for time in times])
    found = await service.get("/v1/explain/readings", "2026-03-02", "2026-03-03", **asked)
    assert (len(found["rows"]), found["count"] >= 2700) == (2000, True)
    assert f"first 2,000 of {found['count']:,} readings" in found["warnings"][0]
    flags = "--from", "2026-03-02", "--to", "2026-03-03", "--meter", "press1", "--at", asked["at"]
    file = service.folder / "readings.csv"
    done = await asyncio.to_thread(run, "explain", "bracket", *flags, "--output", file, WATTPRINT_DATABASE=service.url)
    assert done.returncode == 0, done.stderr
    assert len(file.read_text(encoding="utf-8").splitlines()) == 1 + found["count"]


async def test_the_orders_command_prints_current_figures_with_a_byte_order_mark(service):
    done = await asyncio.to_thread(run, "orders", "--format", "csv", "--bom", WATTPRINT_DATABASE=service.url)
    assert done.stdout.startswith("\ufefforder,start,end,product,status,"), done.stderr
    assert [row["kwh"] for row in csv.DictReader(io.StringIO(done.stdout))] == ["130.0", "30.0"]


async def test_a_file_with_no_rows_has_the_same_header_as_one_with_rows(service):
    await service.post(
        "/v1/bills", {"id": "1", "meter": "main", "first_day": MARCH[0], "last_day": MARCH[0], "amount": "1 kWh"}
    )
    paths = ("/v1/orders?", "/v1/bookings?", "/v1/bills?")
    full = [(await service.client.get(f"{path}format=csv")).text.splitlines() for path in paths]
    await service.client.delete("/v1/bills/1")
    empty = [(await service.client.get(f"{path}format=csv&to=2026-01-01")).text.splitlines() for path in paths]
    assert all(len(lines) > 1 for lines in full)
    assert empty == [lines[:1] for lines in full]
