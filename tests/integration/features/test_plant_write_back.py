"""The plant file on disk, when the plant is also changed over HTTP. Each new watcher is a restart."""

import pytest

from calc.core.errors import InputError
from service.features.plant import start
from service.features.plant.file import apply_plant, read_plant
from tests.fixtures.worked_case import PLANT

SERIES = "time,factor (kg/kWh)\n2026-03-02T08:00:00Z,0.1\n2026-03-02T09:00:00Z,0.1\n"


@pytest.fixture
async def service(start_service):
    service = await start_service(PLANT)
    service.path = service.folder / "plant.yaml"
    return service


async def set_on_page(service, path, value):
    await service.post("/v1/plant/edits", {"edits": [{"op": "set", "path": path, "value": value}]})


async def after_restart(service):
    """The state of the file, and the factor in force."""
    await start.follow(service.store, service.path)
    factor = (await service.get("/v1/plant/document"))["current"]["factors"][0].get("value")
    return (await service.get("/v1/plant/status"))["state"], factor


async def test_a_change_is_written_back_and_a_conflict_waits_for_the_user(service):
    def with_factor(value):
        return PLANT.replace("value: 0.4", f"value: {value}")

    async def keep(side, conflict=None):
        conflict = conflict or (await service.get("/v1/plant/status"))["conflict"]
        return (await service.client.post("/v1/plant/conflict", json={"keep": side, "conflict": conflict})).status_code

    await set_on_page(service, ["factors", 0, "value"], 0.5)
    with pytest.raises(InputError, match="--overwrite"):
        await apply_plant(service.store, read_plant(service.path), overwrite=False)
    assert await after_restart(service) == ("applied", "0.5")
    assert service.path.read_text() == with_factor(0.5)

    await set_on_page(service, ["factors", 0, "value"], 0.6)
    service.path.write_text(with_factor(0.7))
    assert await after_restart(service) == await after_restart(service) == ("conflict", "0.6")
    seen = await service.get("/v1/plant/status")
    assert "+  - {carrier: electricity, value: 0.7" in seen["diff"]
    service.path.write_text(with_factor(0.8))
    await after_restart(service)
    assert await keep("page", seen["conflict"]) == 409
    assert await keep("page") == 200
    assert await after_restart(service) == ("applied", "0.6")
    assert service.path.read_text() == with_factor(0.6)
    assert service.path.with_name("plant.yaml.replaced").read_text() == with_factor(0.8)

    await set_on_page(service, ["factors", 0, "value"], 0.3)
    service.path.write_text(with_factor(0.9))
    await after_restart(service)
    assert await keep("file") == 200
    assert await after_restart(service) == ("applied", "0.9")

    service.path.write_text(with_factor("oops"))
    assert await after_restart(service) == ("refused", "0.9")
    assert "line 5" in (await service.get("/v1/plant/status"))["problem"]


async def test_an_upload_is_written_beside_the_file_but_replaces_no_other(service):
    (own := service.folder / "grid.csv").write_text("the server's own")
    await service.client.put("/v1/plant/side-file?file=grid.csv", content=SERIES)
    await set_on_page(service, ["factors"], [{"file": "grid.csv", "source": "Grid"}])
    assert await after_restart(service) == ("not_written", None)
    assert (own.read_text(), service.path.read_text()) == ("the server's own", PLANT)
    assert "move it away" in (await service.get("/v1/plant/status"))["problem"]
    own.unlink()
    assert await after_restart(service) == await after_restart(service) == ("applied", None)
    assert own.read_text() == SERIES and "file: grid.csv" in service.path.read_text()


async def test_a_faulty_file_stops_only_the_first_start(start_service, tmp_path):
    service = await start_service(None)
    (path := tmp_path / "faulty.yaml").write_text(PLANT.replace("parent: main", "parent: mian"))
    with pytest.raises(InputError, match="did you mean 'main'"):
        await start.follow(service.store, path)
    await start.follow_no_file(service.store)
    assert (await service.get("/v1/plant"))["meters"] == []
    assert "last good one stays in force" in (await start.follow(service.store, path)).warning
