"""A newcomer's first hour, with the real command and the servers that it starts."""

import asyncio
import csv
import io
import json
import re

import httpx
from pytest import approx

from ingest.mqtt import Broker
from service.embedded import free_port, running_broker_url, running_database_url
from tests.fixtures.processes import run, wait_for
from tests.fixtures.worked_case import HOUR, MESSAGES, PLANT

STARTS_AT = "2026-03-03T10:00Z"


async def publish(port):
    async with Broker("127.0.0.1", port).client() as client:
        for topic, items in MESSAGES.items():
            await client.publish(topic, json.dumps(items), 1)
        for machine in ("press1", "welder1"):  # or their status would be booked from then until today
            await client.publish(f"wattprint/machines/{machine}", json.dumps(ENDED), 1)


ENDED = {"ts": HOUR[1], "status": None, "product": None}


def test_from_nothing_to_a_report(start_command, tmp_path):
    (plant := tmp_path / "plant.yaml").write_text(PLANT)
    data, mqtt_port = tmp_path / "data", free_port()
    up = start_command("up", plant, "--data", data, "--mqtt-port", mqtt_port, WATTPRINT_ADMIN_KEY="")
    admin_key = wait_for(lambda: re.search(r"Admin key +(\S+)", up.output))[1]
    up.client.headers["Authorization"] = "Bearer " + re.search(r"#key=(\S+)", up.output)[1]

    def bracket_kg():
        report = up.client.get("/v1/kpis/products", params={"from": HOUR[0], "to": HOUR[1]}).json()
        return report["rows"][0]["kg_co2e_per_unit"]

    asyncio.run(publish(mqtt_port))
    wait_for(lambda: bracket_kg() == approx(0.175556, abs=1e-6))
    plant.write_text(PLANT.replace("value: 0.4", "value: 0.8"))
    wait_for(lambda: bracket_kg() == approx(2 * 0.175556, abs=1e-5))

    window = "--from", HOUR[0], "--to", HOUR[1], "--data", data
    assert re.search(r"main +4\.000 +30\.00", run("report", *window).stdout)
    rows = csv.DictReader(io.StringIO(run("report", "processes", *window, WATTPRINT_FORMAT="csv").stdout))
    assert [(row["process"], row["kwh"]) for row in rows] == [("stamping", "19.0"), ("welding", "7.0")]

    key = run("keys", "create", "screen", "--data", data).stdout.strip()
    with httpx.stream(
        "GET", f"{up.url}/v1/live/stream", headers={"Authorization": f"Bearer {key}"}, timeout=60
    ) as stream:
        lines = stream.iter_lines()
        assert json.loads(next(lines).removeprefix("data: "))["machines"][0]["machine"] == "press1"
        assert run("keys", "revoke", "screen", "--data", data).returncode == 0
        assert len(list(lines)) < 60  # it ends with its key
    assert httpx.get(f"{up.url}/v1/status", headers={"Authorization": f"Bearer {admin_key}"}).is_success

    assert up.stop() == 0
    assert "Traceback" not in up.output
    assert (running_database_url(data), running_broker_url(data)) == (None, None)


def test_check_exits_with_2_and_one_line(tmp_path):
    (plant := tmp_path / "plant.yaml").write_text(PLANT.replace("parent: main", "parent: mian", 1))
    done = run("check", plant)
    assert done.returncode == 2
    assert re.fullmatch(r".*plant.yaml, line \d+: meters.press1.parent: .*did you mean 'main'\?\n", done.stderr)
