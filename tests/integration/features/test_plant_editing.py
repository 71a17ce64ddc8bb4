"""Editing the plant over HTTP. The worked case has 30 kWh and 12 kg: 16 at the press, 6 at the welder, 4 of light."""

import asyncio

from tests.fixtures import worked_case
from tests.fixtures.worked_case import HOUR, PLANT, at

FACTOR = ["factors", 0, "value"]
SERIES = "time,factor (kg/kWh)\n2026-03-02T08:00:00Z,{0}\n2026-03-02T09:00:00Z,{0}\n"


async def edit(service, *edits, dry_run=False, etag=None, **more):
    body, headers = {"edits": list(edits), **more}, {"If-Match": etag} if etag else {}
    return await service.client.post("/v1/plant/edits", params={"dry_run": dry_run}, json=body, headers=headers)


def setting(path, value):
    return {"op": "set", "path": path, "value": value}


async def site(service):
    total = (await service.get("/v1/energy", *HOUR))["total"]
    return total["kwh"], total["kg_co2e"]


async def test_the_file_is_replaced_only_by_one_who_has_read_it(start_service):
    service = await start_service(PLANT)
    await worked_case.send(service)
    read = await service.client.get("/v1/plant/file")
    assert read.text == PLANT

    async def put(value, **params):
        text, headers = PLANT.replace("value: 0.4", f"value: {value}"), {"If-Match": read.headers["etag"]}
        return await service.client.put("/v1/plant/file", params=params, content=text, headers=headers)

    preview = (await put(0.5, dry_run=True)).json()
    assert preview["changes"] == [{"path": FACTOR, "before": "0.4", "after": "0.5"}]
    total = preview["effect"]["sample"]["total"]
    assert (total["kwh_after"], total["kg_co2e_before"], total["kg_co2e_after"]) == (30, 12, 15)
    assert preview["effect"]["periods"] == [{"from": "2026-03-02T09:00:00+01:00", "to": "2026-07-01T02:00:00+02:00"}]
    assert await site(service) == (30, 12)

    refused = (await put("oops")).json()
    assert "line 5" in refused["detail"] and refused["errors"][0]["path"] == FACTOR
    answers = await asyncio.gather(put(0.5), put(0.6))
    assert sorted(answer.status_code for answer in answers) == [200, 412]
    assert await site(service) == (30, 15 if answers[0].is_success else 18)
    assert (await put(0.7)).status_code == 412

    await service.post("/v1/plant/versions/1/rollback", None)
    assert await site(service) == (30, 12)
    rows = (await service.get("/v1/plant/versions"))["rows"]
    assert [(row["version"], row["note"]) for row in rows] == [(3, "Rolled back to version 1"), (2, None), (1, None)]
    assert (await service.get("/v1/plant/versions/3"))["changes"][0]["after"] == "0.4"

    text = PLANT.replace("value: 0.4", "value: 0.2").replace("zones:", "# Our halls\nzones:")
    assert (await service.client.put("/v1/plant/file", params={"from": at(30)}, content=text)).json()["applied"]
    assert await site(service) == (30, 15 * 0.4 + 15 * 0.2)
    assert "# Our halls" in (await service.client.get("/v1/plant/file")).text


async def test_an_edit_corrects_the_past_or_applies_from_a_date(start_service):
    service = await start_service(PLANT, now="2026-04-02T00:00:00Z")
    await worked_case.send(service)
    await service.calculator.catch_up()
    await service.post("/v1/periods/2026-03/close", None)
    doubled = setting(["meters", "lights", "scale"], 2)

    async def lights():
        return (await service.get("/v1/energy", *HOUR, meter="lights"))["total"]["kwh"]

    effect = (await edit(service, doubled, dry_run=True)).json()["effect"]
    assert effect["closed_months"] == ["2026-03"]
    # 4 kWh more of light, shared 3 : 1 by area, come out of the main meter's remainder.
    rows = [(row["process"], row["kwh_before"], row["kwh_after"]) for row in effect["sample"]["rows"]]
    assert rows == [("stamping", 19, 22), ("welding", 7, 8), (None, 4, 0)]
    later = (await edit(service, doubled, dry_run=True, **{"from": "2026-04-01"})).json()["effect"]
    assert (later["closed_months"], later["sample"]) == ([], None)

    assert (await edit(service, doubled, **{"from": at(30)})).json()["applied"]
    assert await lights() == 2 + 4
    await edit(service, setting(["meters", "lights", "scale"], 1.5))  # corrects the dated change
    assert await lights() == 2 + 3
    await edit(service, setting(FACTOR, 0.2), **{"from": at(30)})
    assert await site(service) == (30, 15 * 0.4 + 15 * 0.2)

    document = await service.get("/v1/plant/document")
    assert "scale" not in document["written"]["meters"]["lights"]
    assert document["current"]["meters"]["lights"]["scale"] == "1.5"
    assert (await service.client.get("/v1/plant/file")).text.startswith("# A small plant")

    for wrong, path in [
        (setting(["meters", "saw"], {"kind": "power"}), ["meters", "saw", "unit"]),
        (setting(["meters", "lights", "parent"], "mian"), ["meters", "lights", "parent"]),
        (setting(["site", "name"], "Other"), ["site", "name"]),
    ]:
        assert (await edit(service, wrong, **{"from": "2026-05-01"})).json()["errors"][0]["path"] == path
    assert (await edit(service, doubled, etag='"1-0"')).status_code == 412


async def test_a_plant_sent_over_http_reads_only_uploaded_files(start_service):
    service = await start_service(PLANT)
    await worked_case.send(service)
    (own := service.folder / "grid.csv").write_text(SERIES.format(0.9))

    def series(name):
        return setting(["factors"], [{"file": name, "source": "Grid"}])

    async def upload(name, value):
        return await service.client.put("/v1/plant/side-file", params={"file": name}, content=SERIES.format(value))

    for name in ("grid.csv", str(own), f"../{service.folder.name}/grid.csv"):
        table = setting(["factors"], [{"library": "a", "table": name}])
        for naming in (series(name), table, setting(["products", "bracket", "materials"], name)):
            assert "upload it first" in (await edit(service, naming)).json()["detail"]
    for name in (str(own), "../grid.csv", "a/../../grid.csv", ".hidden.csv", "plant.yaml", "a\\b.csv"):
        assert (await upload(name, 0.1)).status_code == 422

    assert not (await upload("grid.csv", 0.1)).json()["applied"]
    assert (await edit(service, series("grid.csv"))).json()["version"] == 2
    assert await site(service) == (30, 3)
    assert (await upload("grid.csv", 0.2)).json()["changed_files"] == ["grid.csv"]
    assert await site(service) == (30, 6)
    await service.post("/v1/plant/versions/2/rollback", None)
    assert await site(service) == (30, 3)
    assert (await service.client.get("/v1/plant/side-file?file=grid.csv")).text == SERIES.format(0.1)
