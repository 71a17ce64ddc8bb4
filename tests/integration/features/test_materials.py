"""Actual materials, from the ERP to the footprint and the closed month. Steel has 2 kg CO2e per kg."""

import asyncio

from pytest import approx

from service.backups.archive import back_up, restore
from service.db.pool import open_pool
from tests.fixtures.month import MARCH, PLANT, booking, changed
from tests.fixtures.processes import run

BRACKET = {"routing": ["stamping"], "mass": "0.5 kg", "materials": PLANT["products"]["bracket"]["materials"]}
BOOKINGS = [
    booking("1", "A", "press1", "03-02", 6, 16, good=100, scrap=20),
    booking("2", "B", "press1", "03-03", 6, 16, good=100),
    booking("3", "C", "press1", "03-31", 6, 16, good=200),
    booking("4", "C", "press1", "04-01", 6, 16, good=600),
]
PLANNED_KG = 0.6 * 420
A = {"id": "m1", "order": "A", "material": "steel", "consumed": 90, "wasted": 30, "unit": "kg"}


async def start(start_month):
    return await start_month(changed("products", "bracket", BRACKET), BOOKINGS)


async def steel_kg(service, window=MARCH, units=400):
    figures = (await service.get("/v1/products/bracket/footprint", *window))["figures"]
    return figures["by_term"]["material"] / 2 * units


async def test_lines_are_repeated_corrected_and_reversed_like_bookings(start_month, tmp_path):
    service = await start(start_month)
    assert await steel_kg(service) == approx(PLANNED_KG)
    counts = {"new": 1, "corrected": 0, "unchanged": 0, "reversed": 0, "warnings": []}
    assert (await service.post("/v1/materials", A)).items() >= counts.items()
    assert (await service.post("/v1/materials", [A]))["unchanged"] == 1
    assert await steel_kg(service) == approx(90 + 0.6 * 300)

    sheet = tmp_path / "used.csv"
    sheet.write_text("Auftrag;Material;Menge;ME\nC;steel;0,52;TO\n", encoding="utf-8")
    done = await asyncio.to_thread(run, "materials", "import", sheet, "--database", service.url)
    assert done.stdout == "1 new, 0 corrected, 0 unchanged, 0 reversed.\n", done.stderr
    assert (await service.post("/v1/materials", A | {"consumed": 80}))["corrected"] == 1
    assert await steel_kg(service) == approx(80 + 60 + 520 / 4)
    assert await steel_kg(service, ("2026-04-01", "2026-04-02"), 600) == approx(520 * 3 / 4)

    answer = await service.post("/v1/materials", [{"reverses": "m1"}, {"reverses": "m9"}])
    assert (answer["reversed"], "will apply when it comes: m9." in answer["warnings"][0]) == (2, True)
    assert "stay so" in (await service.post("/v1/materials", A | {"id": "m9", "order": "B"}))["warnings"][0]
    assert await steel_kg(service) == approx(0.6 * 220 + 520 / 4)
    rows = (await service.get("/v1/materials"))["rows"]
    assert [(row["id"], row["reversed"]) for row in rows] == [("C/steel", False), ("m1", True), ("m9", True)]
    assert "did you mean 'steel'" in (await service.get("/v1/materials", material="steal"))["warnings"][0]
    [entry] = (await service.get("/v1/audit", action="material.corrected"))["rows"]
    assert (entry["detail"]["before"]["consumed"], entry["detail"]["after"]["consumed"]) == (90, 80)

    odd = [
        A | {"id": "x", "material": "glue"},
        A | {"id": "y", "order": "B", "unit": "L"},
        A | {"id": "z", "order": "Z"},
    ]
    said = " ".join((await service.post("/v1/materials", odd))["warnings"])
    assert all(words in said for words in ("glue is not in the plant file", "doesn't convert to kg", "wait: Z."))


async def test_a_closed_month_keeps_its_materials_and_late_ones_are_pending(start_month):
    service = await start(start_month)
    await service.post("/v1/materials", [A, {"id": "m2", "order": "C", "material": "steel", "consumed": "520 kg"}])
    await service.post("/v1/periods/2026-03/close", None)
    [closed] = (await service.get("/v1/periods/2026-03"))["footprints"]
    assert (await service.get("/v1/periods/2026-03/pending"))["rows"] == []

    await service.post("/v1/materials", A | {"id": "m3", "order": "B", "consumed": 70, "wasted": 20})
    await service.post("/v1/bookings", booking("5", "C", "press1", "04-02", 6, 8, good=200))
    pending = (await service.get("/v1/periods/2026-03/pending"))["rows"]
    [row] = [row for row in pending if (row["of"], row["figure"]) == ("footprint", "kg_co2e_per_unit")]
    late_kg_co2e = (70 - 60 + 520 / 5 - 520 / 4) * 2 / 400
    assert (row["closed"], row["data"]) == approx((closed["kg_co2e_per_unit"], late_kg_co2e))

    # Two closed months are calculated again, from what each was closed with.
    service.set_time("2026-05-01T12:00:00Z")
    await service.calculator.catch_up()
    await service.post("/v1/periods/2026-04/close", None)
    [before] = (await service.get("/v1/periods/2026-03..2026-04"))["footprints"]
    await service.post("/v1/materials", {"reverses": "m1"})
    assert (await service.get("/v1/periods/2026-03..2026-04"))["footprints"] == [before]


async def test_an_imported_twin_is_used_frozen_and_backed_up_with_the_lines(start_month, new_database, tmp_path):
    steel = {"amount": "0.6 kg", "factor": "db-steel-sheet", "recycled": "50 %"}
    service = await start_month(changed("products", "bracket", BRACKET | {"materials": {"steel": steel}}), BOOKINGS)
    export = tmp_path / "export.csv"
    export.write_text("Process,Unit,GWP100,GWP20,Recycled factor\nSteel sheet,kg,3,4,1\n", encoding="utf-8")
    options = "--source", "Licensed 1.0", "--value-column", "GWP100", "--prefix", "db", "--database", service.url
    done = await asyncio.to_thread(run, "factors", "import", export, *options)
    assert "2 new" in done.stdout, done.stderr
    await service.post("/v1/materials", [A, {"reverses": "m0"}])
    assert await steel_kg(service) == approx(90 + 0.6 * 300)  # half at 3 and half at 1 is 2 kg CO2e per kg

    await service.post("/v1/periods/2026-03/close", None)
    await service.client.post("/v1/factors", content="name,value,unit,source\ndb-steel-sheet-recycled,2,kg/kg,New\n")
    [row] = (await service.get("/v1/periods/2026-03/pending"))["rows"]
    assert (row["of"], row["data"], row["factor"]) == ("footprint", 0, approx(270 * 0.5 / 400))

    async with service.store.connect() as db:
        await back_up(db, tmp_path / "backup.zip")
    with new_database(migrated=False) as url:
        pool = await open_pool(url, 1)
        async with pool, pool.acquire() as db:
            await restore(db, tmp_path / "backup.zip")
            kept = "SELECT (SELECT consumed FROM order_materials), (SELECT id FROM order_material_reversals)"
            assert tuple(await db.fetchrow(kept)) == (90, "m0")
