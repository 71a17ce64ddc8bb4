"""Complete footprints. All data is made up, and each figure is worked out by hand.

March: the press makes 900 lids with 900 kWh, and the lathe 100 pins with 300 kWh. April: 100 lids with 100 kWh, and
100 pins with 300 kWh. In each month the office takes 200 kWh, and the main meter's remainder is 600 kWh.
"""

import asyncio
import json
from io import BytesIO

import pytest
from pypdf import PdfReader
from pytest import approx

from tests.fixtures.month import DECLARATION, changed
from tests.fixtures.processes import run

MARCH, APRIL, BOTH = ("2026-03-01", "2026-04-01"), ("2026-04-01", "2026-05-01"), ("2026-03-01", "2026-05-01")
_METER = {"kind": "interval", "unit": "kWh", "parent": "main"}
PLANT = {
    "site": {"name": "Works", "timezone": "UTC"},
    "factors": [{"value": 0.4, "unit": "kg/kWh", "source": "Grid", "upstream": 0.05}],
    "residual_mix": [{"value": 0.6, "unit": "kg/kWh", "source": "Mix"}],
    "processes": {"pressing": {}, "turning": {}, "plating": {}},
    "machines": {"press": {"process": "pressing"}, "lathe": {"process": "turning"}},
    "products": {
        "lid": {"routing": ["pressing"], "materials": {"steel": {"amount": "1 kg", "factor": "coil"}}},
        "pin": {"routing": ["turning"], "unit": "kg", "materials": {"steel": {"amount": "1 kg", "factor": "coil"}}},
    },
    "meters": {
        "main": {"kind": "interval", "unit": "kWh"},
        "press": _METER | {"machine": "press"},
        "lathe": _METER | {"machine": "lathe"},
        "office": _METER | {"attributable": False},
    },
}
KWH = {"main": (2000, 1200), "press": (900, 100), "lathe": (300, 300), "office": (200, 200)}
PARTS = {"press": ("lid", 900, 100), "lathe": ("pin", 100, 100)}


async def set_coil(service, kg):
    await service.client.post("/v1/factors", content=f"name,value,unit,source\ncoil,{kg},kg/kg,Mill\n")


@pytest.fixture
def works(start_service):
    async def start(plant=PLANT):
        service = await start_service(plant, now="2026-05-02T00:00:00Z")
        await set_coil(service, 2)
        for meter, amounts in KWH.items():
            rows = [{"start": a, "end": b, "value": kwh} for (a, b), kwh in zip((MARCH, APRIL), amounts, strict=True)]
            await service.post(f"/v1/meters/{meter}/readings", rows)
        bookings = [
            {"id": f"{machine}{a}", "order": f"{product}{a}", "product": product, "machine": machine, "good": good}
            | {"start": f"{a}T00:00", "end": f"{b}T00:00"}
            for machine, (product, *counts) in PARTS.items()
            for (a, b), good in zip((MARCH, APRIL), counts, strict=True)
        ]
        await service.post("/v1/bookings", bookings)
        await service.calculator.catch_up()
        return service

    return start


async def footprint(service, window, product="lid", **params):
    return await service.get(f"/v1/products/{product}/footprint", *window, **params)


async def gate_kg(*arguments, **params):
    return (await footprint(*arguments, **params))["figures"]["cradle_to_gate_kg_co2e"]


async def issue(service, period, product="lid", **declared):
    declaration = DECLARATION | {"mass": "1 kg", "exempted_percent": 0} | declared
    asked = {"product": product, "period": period, "declaration": declaration}
    return (await service.post("/v1/pact/footprints", asked))["document"]


async def test_a_footprint_has_its_share_of_the_site_its_upstream_and_its_contracts(works):
    service = await works()
    leak = {"id": "r", "date": "2026-03-09", "refrigerant": "R410A", "amount": "0.06 kg", "gwp": 2000, "source": "Log"}
    await service.post("/v1/refrigerants", [leak])

    # A lid has 1 of the products' 1,200 kWh, and so takes 0.5 kWh of the remainder and 0.1 kg of the leak.
    found = await footprint(service, MARCH)
    figures, notes = found["figures"], " ".join(found["notes"])
    assert figures["cradle_to_gate_kg_co2e"] == approx(2 + 1.5 * 0.45 + 0.1)
    assert (figures["rest_of_site_kg_co2e"], figures["upstream_kg_co2e"]) == approx((0.2 + 0.1, 1.5 * 0.05))
    assert await gate_kg(service, MARCH, "pin") == approx(2 + 4.5 * 0.45 + 0.3)
    tables = {table["name"]: table["rows"] for table in found["tables"]}
    assert {row[6] for row in tables["contributions"] if row[0] == "rest of the site"} == {"allocated"}
    assert tables["left_out"] == [["office", "not attributable", approx(80), approx(80 / 920)]]
    assert "office (8.7 %)" in notes and "(electricity, R410A)" in notes and "unknown" not in notes
    assert "only 31 days" in found["summary"] and found["warnings"] == []

    # Certificates cover half of March's 2,000 kWh, so its electricity has 0.3 kg/kWh, and April's 0.6.
    certificate = {"id": "GO", "first_day": "2026-03-01", "last_day": "2026-03-31", "amount": "1 MWh"}
    await service.post("/v1/certificates", certificate)
    market = await footprint(service, MARCH, electricity="market")
    assert market["figures"]["cradle_to_gate_kg_co2e"] == approx(2 + 1.5 * 0.35 + 0.1)
    assert "Grid" not in {factor["source"] for factor in market["factors"]}
    own_kg, shared_kg = 900 * 0.35 + 100 * 0.65, 600 * 0.35 + 600 * 0.65 + 120
    assert await gate_kg(service, BOTH, electricity="market") == approx(2 + own_kg / 1000 + shared_kg / 1600)

    study = {"kind": "footprint", "from_plant": {"product": "lid", "electricity": "market"}}
    answer = await service.post("/v1/studies", study | {"period": {"from": MARCH[0], "to": MARCH[1]}})
    options = "--from", MARCH[0], "--to", MARCH[1], "--electricity", "market", "--json", "--database", service.url
    done = await asyncio.to_thread(run, "footprint", "lid", *options)
    assert answer["figures"] == json.loads(done.stdout)["figures"] == market["figures"]

    await service.apply(PLANT | {"residual_mix": []})
    refused = await service.client.get("/v1/products/lid/footprint?from=2026-03-01&to=2026-04-01&electricity=market")
    assert (refused.status_code, "1,000 kWh have no certificate" in refused.text) == (422, True)


async def test_the_footprint_says_what_is_unknown_or_doubtful(works):
    factors = [{"value": 0.4, "unit": "kg/kWh", "source": "Grid"}, PLANT["factors"][0] | {"from": APRIL[0]}]
    plated = ["pressing", {"process": "plating", "energy": {"electricity": "2 kWh"}}]
    service = await works(changed("products", "lid", "routing", plated, plant=PLANT | {"factors": factors}))

    # The stated 2 kWh have upstream only in April, as have 100 metered kWh and 600 of the remainder.
    april, both = await footprint(service, APRIL), await footprint(service, BOTH)
    assert april["figures"]["upstream_kg_co2e"] == approx(0.05 * (1 + 2 + 600 / 400))
    assert ["upstream (fuel supply" in " ".join(each["notes"]) for each in (april, both)] == [False, True]
    assert "The stated energy of plating is counted twice if" in " ".join(april["warnings"])

    await service.apply(changed("meters", "lathe", PLANT["meters"]["lathe"] | {"scale": 4}, plant=PLANT))
    assert "The remainder of 'main' is negative" in " ".join((await footprint(service, MARCH))["warnings"])

    # With only a main meter, March's 2,000 kWh go to 900 lids and 100 kg of pins by mass.
    products = {"lid": PLANT["products"]["lid"] | {"mass": "1 kg"}, "pin": PLANT["products"]["pin"]}
    await service.apply(PLANT | {"products": products, "meters": {"main": PLANT["meters"]["main"]}})
    found = await footprint(service, MARCH)
    assert found["figures"]["cradle_to_gate_kg_co2e"] == approx(2 + 2 * 0.45)
    assert "shared by the products' mass" in " ".join(found["warnings"])


async def test_each_time_has_its_own_materials_closed_or_not(works, pact_schema):
    lighter = {"lid": {"materials": {"steel": {"amount": "0.5 kg", "factor": "coil"}}}}
    service = await works(PLANT | {"changes": [{"from": "2026-03-20", "products": lighter}]})
    energy_kg = 0.45 * (1 + 1200 / 1600)

    # 600 lids are made before the change, and 400 after it.
    await service.post(
        "/v1/bookings",
        [
            {"id": "press2026-03-01", "order": "A", "product": "lid", "machine": "press", "good": 600}
            | {"start": "2026-03-01T00:00", "end": "2026-03-20T00:00"},
            {"id": "B", "order": "B", "product": "lid", "machine": "press", "good": 300}
            | {"start": "2026-03-20T00:00", "end": "2026-04-01T00:00"},
        ],
    )
    assert await gate_kg(service, BOTH) == approx(energy_kg + 2 * (600 + 400 * 0.5) / 1000)
    await service.post("/v1/materials", {"id": "m", "order": "A", "material": "steel", "consumed": "660 kg"})
    assert await gate_kg(service, BOTH) == approx(energy_kg + 2 * (660 + 400 * 0.5) / 1000)

    await service.post("/v1/periods/2026-03/close", None)
    await set_coil(service, 1)
    await service.post("/v1/periods/2026-04/close", None)
    lid, _ = (await service.get("/v1/periods/2026-03..2026-04"))["footprints"]
    kg = energy_kg + (2 * (660 + 300 * 0.5) + 1 * 100 * 0.5) / 1000
    assert lid["kg_co2e_per_unit"] == approx(kg)
    steel = [(line["kg_co2e_per_amount"], line["amount"]) for line in lid["lines"] if line["name"] == "steel"]
    assert sorted(steel) == [approx((1, 0.05)), approx((2, 0.15)), approx((2, 0.66))]

    # The office's 400 kWh would add 0.25 kWh to a lid.
    document = await issue(service, "2026-03..2026-04")
    pcf = document["pcf"]
    pact_schema("ProductFootprint", document)
    assert float(pcf["pcfExcludingBiogenicUptake"]) == approx(kg)
    assert 0 <= float(pcf["exemptedEmissionsPercent"]) - 100 * 0.25 * 0.45 / (kg + 0.25 * 0.45) < 0.01
    assert "office (12.5 %)" in pcf["exemptedEmissionsDescription"]
    assert document["comment"].startswith("The reference period is only 61 days")
    assert "rest of the site" in pcf["boundaryProcessesDescription"] and "location" in pcf["allocationRulesDescription"]

    pcf = (await issue(service, "2026-04", "pin", electricity="market", exempted_percent=30, exempted="Oil."))["pcf"]
    assert float(pcf["pcfExcludingBiogenicUptake"]) == approx(1 + 3 * 2.5 * 0.65)
    assert (pcf["declaredUnitOfMeasurement"], pcf["exemptedEmissionsPercent"]) == ("kilogram", "30")
    assert "market-based" in pcf["allocationRulesDescription"]


async def test_months_of_an_earlier_method_stay_without_the_rest_of_the_site(works):
    grid = [{"value": 0.4, "unit": "kg/kWh", "source": "Grid"}]
    plant = changed("products", "pin", "routing", ["turning", "plating"], plant=PLANT | {"factors": grid})
    service = await works(plant)
    await service.post("/v1/periods/2026-03/close", None)
    await set_coil(service, 1)
    await service.post("/v1/periods/2026-04/close", None)

    async def as_earlier(month):
        await service.store.pool.execute(
            "ALTER TABLE closings DISABLE TRIGGER append_only;"
            f"UPDATE closings SET method = 1 WHERE month = '{month}'; ALTER TABLE closings ENABLE TRIGGER append_only"
        )
        return await service.get("/v1/periods/2026-03..2026-04")

    mixed = await as_earlier("2026-03")  # only April's remainder is shared
    assert mixed["footprints"][0]["kg_co2e_per_unit"] == approx(1.9 + 0.4 * (1 + 600 / 1600))
    both = await as_earlier("2026-04")  # that method took the latest factors, and gave no figure without a count
    assert (both["footprints"][0]["kg_co2e_per_unit"], both["products"][1]["kwh_per_unit"]) == (approx(1.4), None)
    assert "earlier method: 2026-03, 2026-04" in both["warnings"][-1]


async def test_a_batch_across_the_months_end_is_market_based_too(works):
    service = await works(changed("processes", "turning", {"batch": True}, plant=PLANT))
    load = {"order": "L", "product": "pin", "machine": "lathe"}
    await service.post(
        "/v1/bookings",
        [
            load | {"id": "lathe2026-03-01", "good": 100, "start": "2026-03-01T00:00", "end": "2026-03-29T00:00"},
            load | {"id": "lathe2026-04-01", "good": 100, "start": "2026-03-29T00:00", "end": "2026-05-01T00:00"},
        ],
    )
    # April's count takes the last 3 of March's 31 days. April's remainder is 1.5 times its products' own energy.
    kg = 2 + (300 + 300 * 3 / 31) / 100 * 2.5 * 0.65
    assert await gate_kg(service, APRIL, "pin", electricity="market") == approx(kg)
    await service.post("/v1/periods/2026-04/close", None)
    pcf = (await issue(service, "2026-04", "pin", electricity="market"))["pcf"]
    assert float(pcf["pcfExcludingBiogenicUptake"]) == approx(kg)
    report = await service.client.get("/v1/products/pin/footprint?from=2026-04-01&to=2026-05-01&format=html")
    assert all(words in report.text for words in ("Reference period", "office (16.7 %)", "batch at turning"))


async def test_the_customers_pdf_has_the_closed_figure_and_every_warning(works):
    service = await works()

    async def pdf(**params):
        answer = await service.client.get("/v1/products/lid/footprint", params={"format": "pdf", **params})
        assert answer.headers["content-type"] == "application/pdf", answer.text
        [page] = PdfReader(BytesIO(answer.content)).pages
        return " ".join(page.extract_text().split())

    await service.post("/v1/periods/2026-03/close", None)
    await set_coil(service, 3)
    closed = await pdf(period="2026-03")
    # Steel 2, and 1 kWh of the press and 0.5 kWh of the remainder at 0.4 + 0.05.
    for text in ("2.675 kg", "2026-03-01 to 2026-03-31", "As closed: 2026-03 (version 1)", "Mill", "Grid", "office"):
        assert text in closed
    assert "Provisional" not in closed

    with_gap = {"from": "2026-02-20", "to": "2026-06-01"}
    live, result = await pdf(**with_gap), await footprint(service, with_gap.values())
    assert "Provisional" in live
    assert "2026-02-20 to 2026-05-01" in live  # the rest has not happened yet
    assert result["warnings"]
    assert all(warning.replace(" ", "") in live.replace(" ", "") for warning in result["warnings"])

    nothing_made = {"from": "2026-01-01", "to": "2026-02-01", "format": "pdf"}
    refused = await service.client.get("/v1/products/lid/footprint", params=nothing_made)
    assert refused.status_code == 422
    assert "counted no good part" in refused.json()["detail"]
