"""Meter health, thresholds and discovery, by route and by command."""

import asyncio
import json

import pytest

from calc.core.times import MINUTE, iso
from ingest.mqtt import Broker
from tests.fixtures.processes import run
from tests.unit.ingest.formats import samples
from tests.unit.ingest.formats.rig import T0, plant_of

PLANT = """
site: {timezone: UTC}
machines: {press: {}}
meters:
  main: {kind: counter, unit: kWh}
  press: {kind: counter, unit: kWh, machine: press, parent: main, shaped_by: signal}
  signal: {kind: power, unit: kW}
  stuck: {kind: power, unit: kW}
  backwards: {kind: power, unit: kW}
  jumpy: {kind: counter, unit: kWh, max_power: 50 kW}
  gone: {kind: power, unit: kW}
"""
STEPS = range(8 * 12 + 1)  # every 5 minutes for 8 hours
WINDOW = iso(T0), iso(T0 + 480 * MINUTE)


@pytest.fixture
async def service(start_service):
    """The press works at 6 kW for 45 minutes of each hour, and idles at 1.2 kW. Its counter is in Wh, not kWh."""
    service = await start_service(PLANT, now=WINDOW[1])
    power = [1.2 if step % 12 >= 9 else 6 for step in STEPS]
    series = {
        "main": [2 * step for step in STEPS],
        "press": [1000 * sum(power[:step]) / 12 for step in STEPS],
        "signal": power,
        "stuck": [3.3 for _ in STEPS],
        "backwards": [-kw for kw in power],
        "jumpy": [step + 5000 * (step // 20) for step in STEPS],
        "gone": power[:13],
    }
    for meter, values in series.items():
        await service.readings(meter, [(iso(T0 + 5 * MINUTE * step), value) for step, value in enumerate(values)])
    await service.calculator.catch_up()
    return service


async def command(service, *arguments):
    return await asyncio.to_thread(run, *arguments, "--from", WINDOW[0], "--to", WINDOW[1], "--database", service.url)


async def test_health_names_each_fault(service):
    rows = (await service.get("/v1/meters/health"))["rows"]
    assert {row["meter"]: [finding["rule"] for finding in row["findings"]] for row in rows} == {
        "press": ["scale", "above_parent"],
        "stuck": ["frozen"],
        "backwards": ["reversed"],
        "jumpy": ["breaks"],
        "gone": ["silent"],
        "main": [],
        "signal": [],
    }
    assert [row["ok"] for row in rows] == [False] * 5 + [True] * 2
    done = await command(service, "health")
    assert done.returncode == 1
    assert "press: scale. It counted 38,400 kWh where 'signal' gives 38.4 kWh" in done.stdout
    assert (await service.client.get("/v1/meters/health?from=2025-01-01")).status_code == 413


async def test_proposed_thresholds_give_the_statuses(service):
    proposed = await service.get("/v1/machines/press/thresholds")
    assert [tuple(level.values()) for level in proposed["levels"]] == [
        ("idle", pytest.approx(1.2), pytest.approx(0.25)),
        ("working", pytest.approx(6), pytest.approx(0.75)),
    ]
    assert json.loads((await command(service, "thresholds", "press", "--json")).stdout) == proposed
    corrected = PLANT.replace("{press: {}}", f"{{press: {{{proposed['entry']}}}}}").replace(
        "kWh, machine", "Wh, machine"
    )
    await service.apply(corrected)
    energy = await service.get("/v1/energy", *WINDOW, by="status", machine="press")
    assert {row["status"]: row["kwh"] for row in energy["rows"]} == pytest.approx({"working": 36, "idle": 2.4})
    refused = await service.client.get("/v1/machines/press/thresholds?meter=stuck")
    assert refused.status_code == 422 and "one level, 3.3 kW" in refused.json()["detail"]


async def test_rejects_are_listed_and_replayed_by_command(start_service):
    plant = "site: {timezone: UTC}\nmeters: {m: {kind: power, unit: kW%s}}"
    service = await start_service(plant % ", invalid: 7")
    await service.readings("m", [(WINDOW[0], 7), (WINDOW[1], 8)])
    listed = await asyncio.to_thread(run, "rejects", "--database", service.url)
    assert "invalid  wattprint/meters/m" in listed.stdout
    await service.apply(plant % "")
    replayed = await asyncio.to_thread(run, "replay", "--database", service.url)
    assert replayed.stdout == "1 of 1 messages now pass. New readings and events: 1.\n"


async def test_discover_prints_entries_for_what_the_plant_lacks(broker_url, tmp_path):
    path = tmp_path / "plant.yaml"
    source = "{topic: tele/press1/SENSOR, format: tasmota, field: ENERGY.Total}"
    path.write_text(f"site: {{timezone: UTC}}\nmeters: {{a: {{kind: counter, unit: kWh, source: {source}}}}}")
    filters = "--topic", "tele/press1/#", "--topic", "zigbee2mqtt/#"
    async with Broker.parse(broker_url).client() as client:
        listening = asyncio.create_task(
            asyncio.to_thread(run, "discover", path, "--broker", broker_url, "--listen", "2s", *filters)
        )
        while not listening.done():
            for name in ("tasmota", "zigbee2mqtt"):
                await client.publish(*samples.messages(0)[name])
            await asyncio.sleep(0.05)
    done = listening.result()
    assert "1 of the 2 topics heard are unclaimed" in done.stderr
    assert list(plant_of(done.stdout).meters) == ["hall1-saw", "hall1-saw-power"]


async def test_a_cut_list_of_rejects_and_a_misspelt_reason_are_pointed_out(start_service):
    service = await start_service("site: {timezone: UTC}\nmeters: {m: {kind: power, unit: kW, invalid: 7}}")
    await service.readings("m", [(WINDOW[0], 7), (WINDOW[1], 7), (iso(T0 + MINUTE), 8)])
    assert (await service.get("/v1/rejects", limit=1))["more"] is True
    whole = await service.get("/v1/rejects", limit=2, reason="invalid")
    assert (whole.keys(), whole["kept"]) == ({"rows", "counts", "kept", "held_names_of"}, {"invalid": 2})
    assert "warnings" not in await service.get("/v1/rejects", reason="no_field")
    expected = ["The filter `reason` names 'invalide', which is not known; did you mean 'invalid'?"]
    assert (await service.get("/v1/rejects", reason="invalide"))["warnings"] == expected
    assert (await service.post("/v1/rejects/replay?reason=invalide", None))["warnings"] == expected
    assert (await service.client.post("/v1/rejects/replay?from=2026-03-02")).status_code == 422
    listed = await asyncio.to_thread(run, "rejects", "--limit", "1", "--database", service.url)
    assert "a higher --limit shows older ones" in listed.stdout
    for reason, dismissed in (("no_field", 0), ("invalid", 2)):
        assert (await service.client.delete(f"/v1/rejects?reason={reason}")).json() == {"dismissed": dismissed}


@pytest.mark.parametrize("path", ["/v1/meters/health", "/v1/topics/unclaimed", "/v1/rejects"])
async def test_an_ignored_parameter_gives_a_warning(start_service, path):
    service = await start_service(PLANT)
    assert (await service.get(path, step="1h"))["warnings"] == [
        "This route has no parameter `step`, so it was ignored."
    ]
