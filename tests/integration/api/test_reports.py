import csv
import io

import pytest
from pytest import approx

from service.auth import store as keys
from service.ingestion import reject_store
from service.queries import reports
from tests.fixtures import worked_case, worked_reports
from tests.fixtures.processes import run
from tests.fixtures.worked_case import HOUR, PLANT, at


@pytest.fixture
async def service(start_service):
    service = await start_service(PLANT, now=at(61))
    await worked_case.send(service)
    return service


def within(expected):
    """The same, with numbers to six decimals and room for further keys."""
    if isinstance(expected, dict):
        return _Has({key: within(value) for key, value in expected.items()})
    if isinstance(expected, list):
        return list(map(within, expected))
    return approx(expected, abs=1e-6) if isinstance(expected, int | float) else expected


class _Has(dict):
    def __eq__(self, other):
        return all(other[key] == value for key, value in self.items())


async def test_the_reports_match_the_hand_calculation(service):
    assert within(worked_reports.ENERGY) == await service.get(
        "/v1/energy", *HOUR, by="machine,status", machine="press1"
    )
    assert within(worked_reports.PROCESSES) == await service.get("/v1/kpis/processes", *HOUR)
    assert within(worked_reports.PRODUCTS) == await service.get("/v1/kpis/products", *HOUR)
    assert within(worked_reports.IDLE) == await service.get("/v1/idle", *HOUR)


async def test_filters(service):
    assert (await service.get("/v1/energy?machine=press1&machine=welder1&status=idle", *HOUR))["total"]["kwh"] == 2
    assert (await service.get("/v1/energy?order=none", *HOUR))["rows"] == []


@pytest.mark.parametrize(
    ("query", "warning"),
    [
        ("product=brackett", "The filter `product` names 'brackett', which is not known; did you mean 'bracket'?"),
        (
            "status=idle&status=wroking",
            "The filter `status` names 'wroking', which is not known; did you mean 'working'?",
        ),
        ("order=A-2", "The filter `order` names 'A-2', which is not known."),
        ("function=cuting", "The filter `function` names 'cuting', which is not known."),
    ],
)
async def test_a_filter_that_names_nothing_known_gives_a_warning(service, query, warning):
    assert (await service.get(f"/v1/energy?{query}", *HOUR))["warnings"] == [warning]


async def test_names_from_the_plant_file_or_from_events_are_known_even_outside_the_window(service):
    await service.events("press1", {"ts": at(50), "order": "A-1", "product": "lid", "status": "jam", "function": "cut"})
    for query in ("order=A-1", "product=lid", "product=bracket", "status=jam", "status=fault", "function=cut"):
        assert (await service.get(f"/v1/energy?{query}", at(0), at(15)))["warnings"] == [], query


async def test_an_empty_csv_file_has_its_header_and_its_warnings_in_an_http_header(service):
    response = await service.client.get("/v1/energy?format=csv&step=day&by=machine&product=brackett")
    assert response.text.startswith("start,end,machine,kwh,kg_co2e,") and response.text.count("\n") == 1
    assert "did you mean 'bracket'?" in response.headers["wattprint-warnings"]


async def test_the_command_prints_what_the_route_answers(service):
    await service.calculator.catch_up()
    query = {"from": HOUR[0], "to": HOUR[1], "by": "machine", "format": "csv"}
    flags = [word for name, value in query.items() for word in (f"--{name}", value)]
    printed = run("report", "energy", *flags, "--bom", "--database", service.url).stdout
    answer = await service.client.get("/v1/energy", params=query)
    assert printed.splitlines() == f"\ufeff{answer.text}".splitlines()
    assert "press1,16.0,6.4," in printed


async def test_a_warning_of_an_ignored_parameter_goes_only_to_who_sent_it(service):
    warned, plain = await service.get("/v1/live?step=1h"), await service.get("/v1/live")
    assert (warned["warnings"], plain["warnings"]) == (["This route has no parameter `step`, so it was ignored."], [])


async def test_the_live_figures(service):
    live = await service.get("/v1/live")
    assert within({"power_kw": 30, "kg_co2e_per_hour": 12, "today": {"kwh": 30, "idle_kwh": 2}}) == live["site"]
    press = {"machine": "press1", "status": "idle", "product": "bracket", "power_kw": 4, "kg_co2e_per_hour": 1.6}
    assert within(press | {"today": {"kwh": 16, "good_units": 90}}) == live["machines"][0]


async def test_a_silent_meter_has_no_live_figure(service):
    service.set_time(at(81))
    live = await service.get("/v1/live")
    assert (live["site"]["power_kw"], live["machines"][0]["power_kw"]) == (None, None)


async def test_a_timeline_is_cut_at_changes_and_gaps(service):
    rows = (await service.get("/v1/machines/press1/timeline", at(0), at(75), points=1))["rows"]
    assert [(row["status"], row["power_kw"]) for row in rows] == [("working", 20), ("idle", 4), ("idle", None)]


async def test_csv_keeps_a_name_from_becoming_a_formula(service):
    await service.events("press1", {"ts": at(30), "order": '=HYPERLINK("x"),1'})
    await service.calculator.catch_up()
    params = {"from": HOUR[0], "to": HOUR[1], "by": "order", "machine": "press1"}
    response = await service.client.get("/v1/energy", params=params, headers={"Accept": "text/csv"})
    rows = [(row["order"], row["kwh"], row["cost"]) for row in csv.DictReader(io.StringIO(response.text))]
    assert rows == [('\'=HYPERLINK("x"),1', "6.0", ""), ("", "10.0", "")]


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/v1/energy?by=mashine", 422, "did you mean 'machine'?"),
        ("/v1/energy?mashine=press1", 422, "did you mean 'machine'?"),
        ("/v1/energy?machine=pres1", 422, "did you mean 'press1'?"),
        ("/v1/energy?order=%00", 422, "not text"),
        ("/v1/energy?from=2026-01-01&to=2026-01-10&step=1m", 413, "100 hours at most"),
        ("/v1/kpis/products?format=xml", 422, "`format`"),
        ("/v1/machines/nobody/timeline", 404, "there is no machine 'nobody'"),
        ("/v1/nothing", 404, "Not Found"),
    ],
)
async def test_errors_are_problem_details(start_service, path, status, words):
    response = await (await start_service(PLANT)).client.get(path)
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    assert response.json()["status"] == status and words in response.json()["detail"]


async def test_of_two_values_the_first_stays_and_the_conflict_is_counted(service):
    receipt = await service.readings("press1", [(at(0), 20), (at(5), 999), (at(1), 20), (at(1), 999), (at(2), "x")])
    assert (receipt["stored"], receipt["duplicates"], receipt["rejected"]) == (1, 1, 3)
    assert (await service.events("press1", {"ts": at(0), "status": "off"}))["rejected"] == 1
    assert (await service.get("/v1/energy", *HOUR, meter="press1", status="working"))["total"]["kwh"] == 15
    assert (await service.get("/v1/status"))["rejected"] == {"conflict": 3, "bad_value": 1}


async def test_only_the_latest_rejected_messages_are_stored_but_all_are_counted(service, monkeypatch):
    monkeypatch.setattr(reject_store, "MAX_REJECTS", 5)
    for _ in range(3):
        assert (await service.client.post("/v1/meters/main/readings", json=["x"] * 4)).status_code == 422
    assert await service.store.pool.fetchval("SELECT count(*) FROM rejects") == 5
    assert (await service.get("/v1/status"))["rejected"] == {"bad_value": 12}


async def test_figures_say_when_the_calculator_is_behind(service, monkeypatch):
    monkeypatch.setattr(reports, "CALCULATOR_WAIT_S", 0.1)
    report = (await service.client.get("/v1/energy")).json()
    assert "still being calculated" in report["warnings"][0]
    assert (await service.client.get("/v1/status")).json()["calculator"]["lag_s"] > 0
    assert (await service.get("/v1/status"))["calculator"] == {"lag_s": 0, "days_to_post": 0}


async def test_keys_are_stored_hashed_and_a_chosen_admin_key_replaces_the_last(service):
    async with service.store.connect() as db:
        secret = await keys.create(db, "erp", ["read"])
        assert secret not in await db.fetchval("SELECT string_agg(keys::text, '') FROM keys")
        assert await keys.ensure_admin(db, None) is None
        await keys.ensure_admin(db, "another")
    for key, status in [(secret, 200), ("another", 200), ("test-admin-key", 401)]:
        response = await service.client.get("/v1/status", headers={"Authorization": f"Bearer {key}"})
        assert response.status_code == status
