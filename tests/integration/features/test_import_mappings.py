"""The options of one month's file are used for the next, and only where they fit."""

import json

from service.backups.archive import back_up, restore
from service.features.imports.store import mappings
from tests.fixtures.processes import run
from tests.integration.features.test_backup import connected

QUARTERS = {"kind": "interval", "unit": "kWh", "interval": "15m"}
PLANT = {"site": {"timezone": "UTC"}, "meters": {"main": QUARTERS, "other": QUARTERS}}


def export(day, header="time,Hall,T1,T2,Cost"):
    """In the north hall, T1 has 3,000 and T2 has 5,000."""
    rows = ["08:15,North,1000,2000,9", "08:15,South,70,70,9", "08:30,North,2000,3000,9"]
    return "\n".join([header, *(f"2026-02-{day:02} {row}" for row in rows)])


CHOSEN = {"value_column": "T1+T2", "where": ["Hall=North"], "unit": "Wh"}


async def send(service, content, status=200, meter="main", **params):
    response = await service.client.post("/v1/imports", content=content, params={"meter": meter, **params})
    assert response.status_code == status, response.text
    return response.json()


async def remembered(service):
    return [row["options"] for row in (await service.get("/v1/import-mappings"))["rows"]]


async def test_options_are_remembered_for_the_same_meter_and_header(start_service):
    service = await start_service(PLANT)
    await send(service, export(1), **CHOSEN, dry_run=True)
    await send(service, export(1) + "\nbroken,North,1,1,1", 422, **CHOSEN)
    assert await remembered(service) == []
    first = await send(service, export(1), **CHOSEN)
    assert (first["remembered_options"], first["unused_columns"], await remembered(service)) == ({}, ["Cost"], [CHOSEN])

    second = await send(service, export(2))
    assert (second["remembered_options"], second["mapping"]) == (CHOSEN, first["mapping"])
    assert "`value_column` 'T1+T2'" in second["notes"][0]
    assert (await service.get("/v1/energy", "2026-02-01", "2026-02-03"))["total"]["kwh"] == 16
    assert "remembered options were used" in (await send(service, export(3).replace("North", "N"), 422))["detail"]

    others = [
        (export(3), {"meter": "other"}),
        (export(3), {"mapping": "ignore"}),
        (export(3, "time,Hall,T2,T1,Cost"), {}),
        (export(3, "time,Hall,T1 (kWh),T2 (kWh),Cost"), {}),
        ("Unit: MWh\n" + export(3), {}),
    ]
    for content, params in others:
        refusal = await send(service, content, 422, **params)
        assert refusal["option"] == "value_column" and "remembered" not in refusal["detail"]


async def test_remembered_options_can_be_overridden_and_forgotten(start_service, tmp_path):
    service = await start_service(PLANT)
    await send(service, export(1), **CHOSEN)
    assert (await send(service, export(2), unit="kWh", mapping="use"))["streams"][0]["total"] == 8000
    assert await remembered(service) == [CHOSEN | {"unit": "kWh"}]
    # The unit was said of other columns.
    other = await send(service, export(3), value_column="Cost", dry_run=True)
    assert other["remembered_options"] == {"where": ["Hall=North"]}
    last = await send(service, export(4), value_column="T1", where=["Hall=North", "Cost=9"], mapping="replace")
    assert await remembered(service) == [{"value_column": "T1", "where": ["Hall=North", "Cost=9"]}]

    path = f"/v1/import-mappings/{last['mapping']}"
    assert [(await service.client.delete(path)).status_code for _ in range(2)] == [200, 404]
    await send(service, export(5), 422)
    actions = [row["action"] for row in (await service.get("/v1/audit"))["rows"]]
    assert (actions.count("mapping.saved"), actions.count("mapping.forgotten")) == (3, 3)

    (file := tmp_path / "export.csv").write_text(export(6))
    database = {"WATTPRINT_DATABASE": service.url}
    flags = "--meter", "main", "--value-column", "T2", "--where", "Hall=North", "--json"
    done = json.loads(run("import", file, *flags, **database).stdout)
    assert done["streams"][0]["total"] == 5000
    assert "Hall=North" in run("import-mappings", **database).stdout
    assert "No options" in run("import-mappings", "--forget", done["mapping"], **database).stdout


async def test_a_backup_carries_the_mappings(start_service, new_database, tmp_path):
    service = await start_service(PLANT)
    await send(service, export(1), **CHOSEN)
    async with service.store.connect() as db:
        await back_up(db, tmp_path / "backup.zip")
        before = await mappings(db)
    with new_database(migrated=False) as url:
        async with connected(url) as db:
            await restore(db, tmp_path / "backup.zip")
            assert await mappings(db) == before != []
