"""The first release closed January under an earlier method. Its figures stay until they are restated."""

from pathlib import Path

from pytest import approx

from service.backups.archive import restore
from service.db.pool import open_pool
from tests.acceptance.compatibility.replay import read
from tests.acceptance.compatibility.simulation import DECLARATION, ISSUE

RELEASE = Path(__file__).with_name("releases") / "1"
JANUARY = "/v1/periods/2026-01"


async def test_a_closed_month_stays_and_the_new_method_is_pending(start_service, new_database, pact_schema):
    recorded = read(RELEASE / "answers.json.gz")
    closed = recorded[f"GET {JANUARY}"]["json"]
    with new_database(migrated=False) as url:
        pool = await open_pool(url, 1)
        async with pool, pool.acquire() as db:
            await restore(db, RELEASE / "backup.zip")
        service = await start_service(None, read(RELEASE / "questions.json")["now"], url)

        today = await service.get(JANUARY)
        assert today | {"warnings": []} == closed | {"warnings": []}
        assert "earlier method: 2026-01" in today["warnings"][-1]
        issued = recorded["GET /v1/pact/footprints"]["json"]["rows"]
        again = await service.post("/v1/pact/footprints", ISSUE)
        listed = (await service.get("/v1/pact/footprints"))["rows"]
        assert [{key: row[key] for key in issued[0]} for row in [*listed, again]] == [*issued, issued[-1]]

        # The release's own figures say what the rest of the site was: all but the products' own carbon.
        *products, _, _, _ = closed["inventory"]["balance"]["rows"]
        rest_kg = closed["inventory"]["scopes"]["total_location"]["kg_co2e"] - sum(row["kg_co2e"] for row in products)
        added = {
            row["product"]: rest_kg * row["kwh_per_unit"] / sum(each["kwh"] for each in products)
            for row in closed["products"]
        }
        hinge = {"product": "hinge", "declaration": DECLARATION | {"product_ids": "urn:pact:brackets.example:H1"}}
        document = (await service.post("/v1/pact/footprints", ISSUE | hinge))["document"]
        pact_schema("ProductFootprint", document)
        pcf, kg = document["pcf"], closed["footprints"][1]["kg_co2e_per_unit"]
        assert float(pcf["pcfExcludingBiogenicUptake"]) == approx(kg)
        assert 0 <= float(pcf["exemptedEmissionsPercent"]) - 100 * added["hinge"] / (kg + added["hinge"]) < 0.01
        assert "earlier method" in pcf["exemptedEmissionsDescription"]
        assert "rest of the site" not in pcf["boundaryProcessesDescription"]

        # A late booking is pending too, and stays apart as `data`.
        rows = (await service.get(f"{JANUARY}/pending"))["rows"]
        by_method = {(row["of"], row["name"], row["figure"]): row["method"] for row in rows if row["method"]}
        assert {of for of, _, _ in by_method} == {"footprint"}
        assert {name: by_method["footprint", name, "kg_co2e_per_unit"] for name in added} == approx(added)
        assert [row["data"] for row in rows if (row["name"], row["figure"]) == ("WO-2", "good_parts")] == [40]

        await service.post(f"{JANUARY}/restate?reason=The whole site", None)
        assert (await service.get(f"{JANUARY}/pending"))["rows"] == []
        restated = await service.get(JANUARY)
        expected = [row["today"] for row in rows if (row["of"], row["figure"]) == ("footprint", "kg_co2e_per_unit")]
        assert [row["kg_co2e_per_unit"] for row in restated["footprints"]] == expected
        assert (await service.get(JANUARY, version=2))["footprints"] == closed["footprints"]
