"""The views on a plant small enough to work out by hand."""

import asyncio
import re
from collections import defaultdict
from datetime import UTC
from decimal import Decimal

import asyncpg
import pytest
from pytest import approx

from calc.core.errors import InputError
from calc.core.times import parse_instant
from service.db import work_store
from service.features.sql_views import reader_store
from service.features.sql_views.refresher import Refresher
from service.store import open_store
from tests.fixtures.grafana import BOARDS, ROOT, as_role, firing, new_role, open_board, reader
from tests.fixtures.processes import run

PLANT = """
    site: {name: Works, timezone: UTC}
    shifts: {night: "22:00-06:00"}
    factors: [{carrier: electricity, value: 0.5, unit: kg/kWh, source: Label}]
    carriers: {gas: {unit: m3, energy_content: 10 kWh/m3}}
    processes: {stamping: {}}
    machines: {press: {process: stamping}}
    products: {bracket: {routing: [stamping]}}
    meters:
      press: {kind: power, unit: kW, machine: press, max_gap: 3h}
      boiler: {kind: power, unit: m3/h, carrier: gas, max_gap: 3h}
"""
NOON = "2026-03-03T12:00:00Z"
MARCH_2 = "2026-03-02T00:00:00Z", "2026-03-03T00:00:00Z"
PER_UNIT = "SELECT kg_co2e_per_unit FROM reports.products_by_{} WHERE good_units > 0 ORDER BY starts"


async def refreshed(service):
    await service.calculator.catch_up()
    await Refresher(service.store).catch_up()


async def column(service, query):
    await refreshed(service)
    return [row[0] for row in await service.store.pool.fetch(query)]


@pytest.fixture
async def works(start_service):
    """10 kW for two hours on each side of midnight, with 10 parts before it and 30 after."""
    service = await start_service(PLANT, now=NOON)
    await service.readings("press", [(f"2026-03-0{at}:00:00Z", 10) for at in ("2T22", "3T00", "3T02")])
    await service.events(
        "press",
        [
            {"ts": "2026-03-02T22:00:00Z", "status": "working", "product": "bracket"},
            {"ts": "2026-03-02T23:30:00Z", "good": 10},
            {"ts": "2026-03-03T01:30:00Z", "good": 30},
            {"ts": "2026-03-03T02:00:00Z", "status": "idle"},
        ],
    )
    return service


async def test_a_night_shift_is_one_row_and_follows_late_data_on_either_day(works):
    assert await column(works, PER_UNIT.format("day")) == approx([10 / 10, 10 / 30])
    assert await column(works, PER_UNIT.format("shift")) == approx([20 / 40])
    await works.events("press", {"ts": "2026-03-02T23:45:00Z", "good": 10})
    assert await column(works, PER_UNIT.format("shift")) == approx([20 / 50])
    await works.events("press", {"ts": "2026-03-03T01:45:00Z", "good": 30})
    assert await column(works, PER_UNIT.format("shift")) == approx([20 / 80])
    assert await column(works, "SELECT days_to_refresh FROM reports.backlog") == [0]


async def test_a_changed_plant_reaches_days_whose_ledger_it_leaves_alone(works):
    assert set(await column(works, "SELECT product FROM reports.products_by_day")) == {"bracket"}
    await works.apply(PLANT.replace("products: {", "products: {hinge: {routing: [stamping]}, "))
    assert await works.store.pool.fetchval("SELECT days_to_refresh FROM reports.backlog") > 0
    hinges = "SELECT good_units FROM reports.products_by_day WHERE product = 'hinge' AND starts > '2026-03-01 12:00Z'"
    assert await column(works, hinges) == [0, 0]


async def test_a_new_time_zone_and_no_shifts_leave_no_old_rows(works):
    await refreshed(works)
    await works.apply(PLANT.replace("UTC", "Asia/Tokyo").replace('shifts: {night: "22:00-06:00"}', ""))
    assert await column(works, PER_UNIT.format("day")) == approx([20 / 40])
    assert await column(works, "SELECT count(*) FROM reports.products_by_shift") == [0]
    assert await column(works, "SELECT sum(kwh) FROM reports.site_by_quarter_hour") == approx([40])


async def test_several_calculators_store_each_period_once(works):
    await works.calculator.catch_up()
    await asyncio.gather(*(Refresher(works.store).catch_up() for _ in range(3)))
    assert await column(works, "SELECT sum(kwh) FROM reports.meters_by_day") == approx([40])


async def test_a_job_that_fails_stays_the_problem_while_the_others_go_on(works, monkeypatch):
    monkeypatch.setattr("service.features.sql_views.refresher.FIRST_AFTER_S", 0)
    await works.calculator.catch_up()
    await works.store.pool.execute("ALTER TABLE view_snapshots ADD CHECK (report <> 'meter_health')")
    refresher = Refresher(works.store)
    running = asyncio.create_task(refresher.run())
    try:
        await works.until(lambda: works.store.pool.fetchval("SELECT count(*) > 1 FROM view_days"))
        assert "CheckViolationError" in refresher.problem
    finally:
        running.cancel()
        await asyncio.wait([running])


@pytest.mark.parametrize("is_endless", [False, True])
async def test_reports_on_the_history_wait_for_past_days_but_not_for_ever(works, monkeypatch, is_endless):
    refresher = Refresher(works.store)

    async def reports():
        await refresher.catch_up()
        return {row[0] for row in await works.store.pool.fetch("SELECT report FROM view_snapshots")}

    await works.calculator.catch_up()
    day = parse_instant("2026-02-10T00:00:00Z", None)
    await work_store.queue_days(works.store.pool, UTC, [(day, day + 1)])
    assert {"meter_health", "findings"} & await reports() == {"meter_health"}
    if is_endless:
        monkeypatch.setattr("service.features.sql_views.refresher.MAX_WAIT_S", 0)
    else:
        await works.calculator.catch_up()
    assert "findings" in await reports()


async def test_silence_is_not_zero_and_carbon_without_a_factor_is_unknown(works):
    await refreshed(works)
    async with reader(works.store, works.url) as db:
        shown = await open_board(db, "plant", *MARCH_2)
        assert (shown["Energy"][0][0], shown["Carbon"][0][0]) == approx((20, 10))
        assert shown["Coverage"][0][0] == approx(2 / 48)  # two of two meters' 24 hours; the ledger alone says 1
        assert len(shown["Energy by process"]) == 8
        assert (await open_board(db, "plant", "2026-02-01T00:00Z", "2026-02-02T00:00Z"))["Energy"][0][0] is None
        earlier = await open_board(db, "plant", "2026-02-27T00:00Z", MARCH_2[1])
        assert earlier["Coverage"][0][0] == approx(2 / 192)

        await works.readings("boiler", [("2026-03-02T08:00:00Z", 1), ("2026-03-02T09:00:00Z", 1)])
        await refreshed(works)
        shown = await open_board(db, "plant", *MARCH_2)
        assert (shown["Energy"][0][0], shown["Carbon"][0][0]) == (approx(30), None)
        assert dict(map(tuple, shown["Carbon by process"])) == {"stamping": approx(10), "site overhead": None}


async def test_alerts_fire_for_their_causes_and_a_stale_present_is_not_shown(works):
    await works.readings("press", [(NOON, 4)])
    await refreshed(works)
    await works.store.pool.execute(
        "INSERT INTO workers SELECT role, role, now() + '1 h', nullif(problem, '') FROM "
        "unnest('{ingester,calculator,refresher}'::text[], ARRAY['no broker', '', '']) AS w (role, problem)"
    )
    async with reader(works.store, works.url) as db:
        assert await firing(db) == {
            "Left on out of shift": ["press"],
            "Silent meter": ["boiler"],
            "Ingest lag": [],
            "Role down": ["ingester"],
        }
        works.set_time("2026-03-03T23:00:00Z")
        await works.readings("press", [("2026-03-03T23:00:00Z", 4)])
        await works.readings("boiler", [("2026-03-03T23:00:00Z", 1)])
        await works.store.pool.execute("UPDATE stale SET created = now() - interval '3 minutes'")
        assert (await firing(db))["Ingest lag"] == [""]
        await refreshed(works)
        assert [title for title, names in (await firing(db)).items() if names] == ["Role down"]

        assert await db.fetchval("SELECT power_kw FROM reports.site_now") == 14
        await works.store.pool.execute("UPDATE view_snapshots SET refreshed = now() - interval '6 minutes'")
        assert await db.fetch("SELECT FROM reports.site_now") == []


async def test_dashboards_open_on_an_empty_plant_and_invent_no_figure(start_service):
    service = await start_service("{site: {name: New, timezone: UTC}, meters: {main: {kind: counter, unit: kWh}}}")
    await refreshed(service)
    async with reader(service.store, service.url) as db:
        shown = {name: await open_board(db, name, *MARCH_2) for name in BOARDS}
    figures = {title: rows[0][0] for title, rows in shown["plant"].items() if rows}
    assert {title: value for title, value in figures.items() if isinstance(value, float | Decimal)} == {"Coverage": 0}


async def test_the_role_reads_every_view_also_later_ones_and_nothing_else(works):
    async with reader(works.store, works.url) as db:
        await works.store.pool.execute("CREATE VIEW reports.later AS SELECT 1")
        assert await db.fetchval("SELECT * FROM reports.later") == 1
        await db.execute("SET default_transaction_read_only = off")
        for statement in ("SELECT FROM keys", "SELECT FROM readings", "DELETE FROM reports.rejected"):
            with pytest.raises(asyncpg.InsufficientPrivilegeError):
                await db.execute(statement)
        async with works.store.connect() as ours:
            await reader_store.revoke(ours, await db.fetchval("SELECT current_user"), "test")
        with pytest.raises(asyncpg.InsufficientPrivilegeError):
            await db.execute("SELECT FROM reports.energy")


async def test_an_owner_who_may_not_make_roles_can_migrate_and_grant(new_database):
    with new_database(migrated=False) as url:
        admin = await asyncpg.connect(url)
        async with new_role(url) as owner, new_role(url) as theirs:
            name = await admin.fetchval("SELECT current_database()")
            await admin.execute(f"CREATE ROLE {owner} LOGIN PASSWORD 'x'; ALTER DATABASE {name} OWNER TO {owner}")
            try:
                async with open_store(as_role(url, owner, "x")) as store, store.connect() as db:
                    with pytest.raises(InputError, match=f"have an administrator run CREATE ROLE {theirs}"):
                        await reader_store.grant(db, theirs, None, "test")
                    await admin.execute(f"CREATE ROLE {theirs} LOGIN PASSWORD 'y'")
                    with pytest.raises(InputError, match="its password stays"):
                        await reader_store.grant(db, theirs, "another password", "test")
                    assert await reader_store.grant(db, theirs, None, "test") is None
                assert await admin.fetchval("SELECT has_table_privilege($1, 'reports.energy', 'SELECT')", theirs)
            finally:
                await admin.execute(f"ALTER DATABASE {name} OWNER TO CURRENT_USER")
                await admin.close()


async def test_the_command_shows_a_new_password_once_and_can_set_another(database_url):
    async with new_role(database_url) as role:
        made = re.search(r"Password +(\w+)", run("views", "grant", role, "--database", database_url).stdout)[1]
        await (await asyncpg.connect(as_role(database_url, role, made))).close()
        again = run("views", "grant", role, "--database", database_url, WATTPRINT_PASSWORD="it's 100% new")
        assert again.returncode == 0 and "Password" not in again.stdout
        await (await asyncpg.connect(database_url, user=role, password="it's 100% new")).close()
    refused = run("views", "grant", "public", "--database", database_url)
    assert refused.returncode == 2 and "lower-case letters" in refused.stderr


async def test_the_manual_names_every_column_of_every_view(database_url):
    told = defaultdict(set)
    text = (ROOT / "docs/reference/sql-views.md").read_text(encoding="utf-8")
    for views, names in re.findall(r"^\| (`.*?) \|(.*)", text, re.MULTILINE):
        for view in re.findall(r"(\w+)`", views):
            told[view].update(re.findall(r"`(\w+)`", names))
    db = await asyncpg.connect(database_url)
    columns = await db.fetch(
        "SELECT table_name, column_name FROM information_schema.columns WHERE table_schema = 'reports'"
    )
    await db.close()
    assert columns and [(view, name) for view, name in columns if name not in told[view]] == []
