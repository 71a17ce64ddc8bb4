"""Several sites: nothing passes from one to another, and the company's figures are their sums."""

import json
import re
from unittest.mock import patch

import pytest

from calc.core.errors import ConflictError
from calc.core.times import HOUR as HOUR_US
from calc.kpis.broker_losses import BrokerLoss
from service.auth import store as keys
from service.db import site_store
from service.features.backup import sites as backups
from service.runtime.own_broker import report_at_all_sites
from tests.fixtures.people import signed_in
from tests.fixtures.service import until
from tests.fixtures.sites import BERLIN, OHIO, further_site, produce
from tests.integration.api.test_access import routes, sending

HOUR = {"from": "2026-03-02T08:00:00Z", "to": "2026-03-02T09:00:00Z"}
SUMS = ["kwh", "kg_co2e", "scope_1_kg_co2e", "scope_2_location_kg_co2e", "cost"]


@pytest.fixture
async def berlin(start_service, quick_hashes):
    return await start_service(BERLIN)


@pytest.fixture
async def ohio(berlin):
    return await further_site(berlin, OHIO)


async def with_key(site, name, *scopes, **more):
    async with site.store.connect() as db:
        return sending(site, f"Bearer {await keys.create(db, name, scopes, **more)}")


async def opened(service, browser, prefix):
    found = set()
    for route in routes(service):
        method, url = re.sub(r"\{\w+\}", "x", route).split()
        if (await browser.request(method, prefix + url, params={"from": "never"})).status_code not in (401, 403):
            found.add(route)
    return found


async def visible(browser, prefix=""):
    return [row["id"] for row in (await browser.get(f"{prefix}/v1/sites")).json()["rows"]]


async def test_no_route_opens_to_another_sites_key_or_person(berlin, ohio):
    await berlin.post("/v1/sites", {"id": "oslo", "name": "Oslo: 'works' #1", "timezone": "Europe/Oslo"})
    ohios, berlins = await with_key(ohio, "own", "admin"), await with_key(berlin, "own", "read", "write")
    for browser, prefix in (ohios, ""), (ohios, "/sites/oslo"), (berlins, "/sites/ohio"):
        assert await opened(berlin, browser, prefix) == set(), prefix
    assert (await ohios.status("/sites/ohio/v1/plant"), await ohios.status("/sites/berlin/v1/plant")) == (200, 401)
    assert (await visible(ohios, "/sites/ohio"), await visible(berlins)) == (["ohio"], ["berlin"])
    assert [row["site"] for row in (await ohios.get("/sites/ohio/v1/company")).json()["rows"]] == ["ohio"]
    new = {"id": "x", "name": "X", "timezone": "UTC"}
    assert (await ohios.post("/sites/ohio/v1/sites", json=new)).status_code == 403
    wide = {"name": "wide", "scopes": ["read"], "all_sites": True}
    assert (await ohios.post("/sites/ohio/v1/keys", json=wide)).status_code == 409

    everywhere = await with_key(berlin, "company", "read", all_sites=True)
    assert await visible(everywhere, "/sites/oslo") == ["berlin", "ohio", "oslo"]
    assert (await everywhere.get("/sites/oslo/v1/plant")).json()["name"] == "Oslo: 'works' #1"
    assert (await everywhere.post("/sites/ohio/v1/meters/press1/readings", json=1)).status_code == 403

    anna = await signed_in(berlin, "energy_manager")
    own_account = {route for route in routes(berlin) if " /v1/me/" in f"{route}/"}
    assert await opened(berlin, anna, "/sites/ohio") == own_account | {"GET /v1/sites", "GET /v1/company"}
    assert await visible(anna, "/sites/ohio") == ["berlin"]
    assert (await ohios.patch(f"/sites/ohio{anna.path}", json={"role": "viewer"})).is_success
    assert (await berlin.client.patch(anna.path, json={"role": None})).is_success
    assert (await anna.status(), await anna.status("/sites/ohio/v1/plant"), await visible(anna)) == (403, 200, ["ohio"])
    assert await (await signed_in(berlin, "administrator")).status("/sites/oslo/v1/keys") == 200


async def test_each_topic_reaches_only_its_own_site(berlin, ohio, broker_url):
    eavesdropper = (
        "  other: {kind: counter, unit: kWh, source: {topic: wattprint/sites/%s/meters/press1, field: value}}\n"
    )
    await berlin.apply(BERLIN + eavesdropper % "ohio")
    await ohio.apply(OHIO + eavesdropper % "berlin")
    await ohio.start_ingester()
    sent = []
    for minute, root in enumerate(["", "sites/berlin/", "sites/default/", "sites/ohio/", "sites/ohoi/"]):
        ts = f"2026-03-02T08:0{minute}:00Z"
        sent.append((f"wattprint/{root}meters/press1", {"ts": ts, "value": minute}))
        sent.append((f"wattprint/{root}machines/press1", {"ts": ts, "good": minute + 10}))
    await berlin.publish(*sent, ("wattprint/sites/ohio/meters/pres1", json.dumps(1)))
    await until(lambda: ohio.store.pool.fetchval("SELECT count(*) FROM rejects"))

    async def column(site, query):
        return sorted(row[0] for row in await site.store.pool.fetch(query))

    values = "SELECT value FROM readings JOIN meters ON meters.id = meter WHERE name = '%s'"
    assert (await column(berlin, values % "press1"), await column(ohio, values % "press1")) == ([0, 1, 2], [3])
    assert (await column(berlin, values % "other"), await column(ohio, values % "other")) == ([], [])
    counts = "SELECT number FROM events"
    assert (await column(berlin, counts), await column(ohio, counts)) == ([10, 11, 12], [13])
    assert await column(berlin, "SELECT topic FROM rejects") == []
    unclaimed = await column(berlin, "SELECT topic FROM unclaimed")
    assert unclaimed == ["wattprint/sites/ohoi/machines/press1", "wattprint/sites/ohoi/meters/press1"]
    assert "Did you mean 'wattprint/sites/ohio/meters/press1'" in str(await ohio.get("/v1/topics/unclaimed"))
    assert all("the site 'ohoi'" in row["hint"] for row in (await berlin.get("/v1/topics/unclaimed"))["rows"])


async def test_the_company_is_the_sum_of_its_sites_and_a_missing_site_is_not_zero(berlin, ohio):
    await produce(berlin, kwh=100, gas_kwh=50, brackets=10)
    await produce(ohio, kwh=300, gas_kwh=20, brackets=20)
    for site, kwh in (berlin, 150), (ohio, 320), (berlin, 150):  # the same question, which caches must keep apart
        assert (await site.get("/v1/energy", **HOUR))["total"]["kwh"] == kwh

    plain = await berlin.get("/v1/company", **HOUR)
    # Berlin: 100 x 0.4 + 50 x 0.2 kg, 100 x 0.2 + 50 x 0.05 EUR.
    # Ohio: 300 x 0.5 + 20 x 0.2 kg, 300 x 0.1 + 20 x 0.05 USD.
    assert [plain["total"][name] for name in SUMS] == [470, 204, 14, 190, None]
    assert [(row["site_cost"], row["site_currency"]) for row in plain["rows"]] == [(22.5, "EUR"), (31, "USD")]
    assert plain["total"]["is_complete"] and "Costs are not added up" in str(plain["warnings"])
    stated = await berlin.get("/v1/company", currency="EUR", rate="USD=0.9", **HOUR)
    assert stated["total"]["cost"] == pytest.approx(22.5 + 31 * 0.9)
    per_unit = [
        (row["site"], row["kwh_per_unit"], row["kg_co2e_per_unit"], row["cost_per_unit"]) for row in stated["products"]
    ]
    assert per_unit == [("berlin", 10, 4, 2), ("ohio", 15, 7.5, 1.35)]
    day = await berlin.get("/v1/company", "2026-03-02", "2026-03-03")
    assert [row["start"][10:] for row in day["rows"]] == ["T00:00:00+01:00", "T00:00:00-05:00"]
    for wrong in {"rate": "USD=0.9"}, {"currency": "EUR", "rate": "USD=0,9"}, {"from": "never"}, {"site": "ohio"}:
        assert (await berlin.client.get("/v1/company", params=wrong)).status_code == 422
    assert "Ohio works" in (await berlin.client.get("/v1/company", params=HOUR | {"format": "csv"})).text

    await ohio.readings("boiler", [("2026-03-02T08:30:00Z", 10)])  # its calculator does not run by itself
    with patch("service.queries.reports.CALCULATOR_WAIT_S", 0):
        assert "of Ohio works are still being" in (await berlin.get("/v1/company", **HOUR))["warnings"][0]

    await berlin.post("/v1/sites", {"id": "oslo", "name": "Oslo", "timezone": "Europe/Oslo"})
    async with berlin.store.connect() as db:
        name = await site_store.database_name(db, "ohio")
        await site_store.rename_database(db, name, f"{name}_gone")
    found = await berlin.get("/v1/company", **HOUR)
    assert [(row["status"], row["kwh"]) for row in found["rows"]] == [("ok", 150), ("missing", None), ("no_data", None)]
    assert [found["total"][name] for name in ("kwh", "is_complete", "left_out")] == [150, False, ["ohio", "oslo"]]
    assert "'ohio', which did not answer" in found["warnings"][0] and "'Oslo', which has no" in found["warnings"][1]
    assert [bool(row["problem"]) for row in (await berlin.get("/v1/sites"))["rows"]] == [False, True, False]
    assert (await ohio.client.get("/v1/plant")).status_code == 503
    async with berlin.store.connect() as db:
        await site_store.create_database(db, name)  # as a restore does first
    assert (await ohio.client.get("/v1/plant")).status_code == 503


async def test_a_site_keeps_its_id_and_takes_no_other_sites_plant(berlin, ohio):
    for site, plant, advice in (berlin, OHIO, "--site ohio"), (ohio, BERLIN, "id: ohio"):
        with pytest.raises(ConflictError, match=advice):
            await site.apply(plant)
    for id_, status in ("ohio", 409), ("OHIO", 409), ("berlin", 409), ("default", 409), ("a/b", 422), ("", 422):
        answer = await berlin.client.post("/v1/sites", json={"id": id_, "name": "X", "timezone": "UTC"})
        assert answer.status_code == status, answer.text
    assert (await berlin.client.get("/sites/ohoi/v1/plant")).status_code == 404
    assert (await berlin.client.get("/sites/ohio")).headers["location"] == "ohio/"
    assert (await berlin.get("/sites/default/v1/plant"))["name"] == "Berlin works"


async def test_backups_of_sites_are_restored_in_either_order_or_alone(berlin, ohio, start_service, new_database):
    await produce(berlin, kwh=100, gas_kwh=0, brackets=10)
    await produce(ohio, kwh=300, gas_kwh=0, brackets=10)
    files = await backups.planned_files(berlin.url, berlin.folder / "all.zip", None)
    for site, path in files.items():
        await backups.back_up_site(berlin.url, path, site)

    async def restored(*steps):
        with new_database(migrated=False) as url:
            for file_of, site in steps:
                await backups.restore_site(url, files[file_of], site, "a test")
            rows = (await (await start_service(None, url=url)).get("/v1/company", **HOUR))["rows"]
            return {row["site"]: row["kwh"] for row in rows}

    assert await restored((None, None)) == {"berlin": 100, "ohio": None}
    assert await restored(("ohio", None)) == {"ohio": 300}
    with_copy = await restored(("ohio", "ohio"), (None, None), ("ohio", "copy"))
    assert with_copy == {"berlin": 100, "ohio": 300, "copy": 300}


async def test_a_crash_of_the_broker_is_reported_at_every_site(berlin, ohio):
    loss = BrokerLoss(berlin.store.now() - HOUR_US, berlin.store.now(), "crash")
    await report_at_all_sites(berlin.app.state.sites, loss)
    assert [len((await site.get("/v1/status"))["broker_losses"]) for site in (berlin, ohio)] == [1, 1]
