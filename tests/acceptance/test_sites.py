"""Two sites from one command, as a user runs it."""

import asyncio
import json

from ingest.mqtt import Broker
from tests.fixtures.processes import run, wait_for
from tests.fixtures.sites import BERLIN, OHIO

STARTS_AT = "2026-03-03T10:00Z"
HOUR = {"from": "2026-03-02T08:00:00Z", "to": "2026-03-02T09:00:00Z"}


def succeed(*arguments):
    done = run(*arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


async def send(broker_url, root, kwh):
    readings = [{"ts": HOUR["from"], "value": 0}, {"ts": HOUR["to"], "value": kwh}]
    async with Broker.parse(broker_url).client() as client:
        await client.publish(f"{root}/meters/press1", json.dumps(readings), 1)


def test_sites_are_run_added_backed_up_and_restored_one_by_one(start_command, database_url, broker_url, tmp_path):
    berlin, ohio, oslo = (tmp_path / f"{name}.yaml" for name in ("berlin", "ohio", "oslo"))
    for path, text in (berlin, BERLIN), (ohio, OHIO), (oslo, OHIO.replace("ohio", "oslo")):
        path.write_text(text, encoding="utf-8")
    database = "--database", database_url
    servers = "--data", tmp_path / "data", "--broker", broker_url, *database
    up = start_command("up", berlin, ohio, *servers)

    def kwh():
        return {row["site"]: row["kwh"] for row in up.client.get("/v1/company", params=HOUR).json()["rows"]}

    asyncio.run(send(broker_url, "wattprint", 100))
    asyncio.run(send(broker_url, "wattprint/sites/ohio", 300))
    succeed("sites", "add", oslo, *database)
    wait_for(lambda: up.client.get("/sites/oslo/readyz").is_success)
    asyncio.run(send(broker_url, "wattprint/sites/oslo", 7))
    wait_for(lambda: kwh() == {"berlin": 100, "ohio": 300, "oslo": 7})

    ohio.write_text(OHIO.replace("Ohio works", "Dayton"), encoding="utf-8")
    wait_for(lambda: up.client.get("/sites/ohio/v1/plant").json()["name"] == "Dayton")
    assert "--site oslo" in run("apply", oslo, *database).stderr
    assert "Nothing has changed" in succeed("apply", oslo, "--site", "oslo", *database)
    key = {"Authorization": f"Bearer {succeed('keys', 'create', 'erp', '--site', 'ohio', *database).strip()}"}
    assert [up.client.get(f"{root}/v1/plant", headers=key).status_code for root in ("", "/sites/ohio")] == [401, 200]

    succeed("backup", tmp_path / "all.zip", *database)
    assert sorted(path.name for path in tmp_path.glob("*.zip")) == ["all.site-ohio.zip", "all.site-oslo.zip", "all.zip"]
    assert "sites remove ohio" in run("restore", tmp_path / "all.site-ohio.zip", *database).stderr
    succeed("sites", "remove", "ohio", *database)
    assert kwh() == {"berlin": 100, "oslo": 7}
    succeed("restore", tmp_path / "all.site-ohio.zip", *database)
    wait_for(lambda: up.client.get("/sites/ohio/readyz").is_success)
    assert kwh() == {"berlin": 100, "ohio": 300, "oslo": 7}
    assert up.stop() == 0 and "Traceback" not in up.output, up.output

    swapped = run("up", ohio, berlin, *servers, "--port", up.port)
    assert swapped.returncode == 2 and "name it first" in swapped.stderr
