"""Backups as a user makes and restores them, between our own database and the suite's server."""

import json
import shlex
import stat
import zipfile
from datetime import UTC, datetime, timedelta

from service.embedded import free_port
from tests.fixtures.processes import run, wait_for
from tests.fixtures.sites import BERLIN, OHIO

REPORTS = ["/v1/energy?by=meter,status,order&step=day", "/v1/kpis/processes", "/v1/kpis/products"]


def succeeds(*arguments):
    result = run(*arguments)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def rows(backup):
    with zipfile.ZipFile(backup) as archive:
        tables = [name for name in archive.namelist() if name.startswith("tables/")]
        return {name: sorted(archive.read(name).splitlines()) for name in tables}


def test_the_figures_and_every_row_survive(start_command, new_database, tmp_path):
    today = datetime.now(UTC).date()
    period = {"from": str(today - timedelta(days=5)), "to": str(today - timedelta(days=2))}
    first, second, third = (tmp_path / f"{name}.zip" for name in ("first", "second", "third"))

    def figures(service):
        answers = [
            service.client.get(f"{path}{'&' if '?' in path else '?'}from={period['from']}&to={period['to']}")
            for path in REPORTS
        ]
        return [answer.raise_for_status().json()["rows"] for answer in answers]

    demo = start_command("demo", "--data", tmp_path / "old", "--mqtt-port", free_port())
    before = figures(demo)
    assert all(before)
    assert "readings" in succeeds("backup", first, "--data", tmp_path / "old")
    demo.stop()
    assert stat.S_IMODE(first.stat().st_mode) == 0o600

    with new_database(migrated=False) as url:
        succeeds("restore", first, "--database", url)
        succeeds("backup", second, "--database", url)
        assert figures(start_command("serve", "--database", url)) == before
    succeeds("restore", second, "--data", tmp_path / "new")
    succeeds("backup", third, "--data", tmp_path / "new")
    assert rows(first) == rows(second) == rows(third)
    verdict = succeeds("verify", "--data", tmp_path / "new", "--from", period["from"], "--to", period["to"])
    assert "agrees with the raw data" in verdict


def test_a_folder_with_no_database_is_not_backed_up_as_an_empty_one(tmp_path):
    result = run("backup", tmp_path, "--data", tmp_path / "typo")
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "there is no database in" in result.stderr


def test_a_complete_backup_gives_the_same_installation_in_another_folder(
    start_command, database_url, broker_url, webhook, tmp_path
):
    (plants := tmp_path / "lost").mkdir()
    (plants / "grid.csv").write_text("time,g/kWh\n2026-03-02T08:00:00Z,250\n2026-03-02T09:00:00Z,250\n")
    (plants / "berlin.yaml").write_text(BERLIN)
    (plants / "ohio.yaml").write_text(OHIO.replace("value: 0.5, unit: kg/kWh", "file: grid.csv"))
    backups, new = tmp_path / "my backups", tmp_path / "new"
    where = "--data", plants / "data", "--database", database_url
    old = start_command(
        "up", *sorted(plants.glob("*.yaml")), *where, "--broker", broker_url, "--backup-folder", backups
    )
    for root, kwh in ("", 100), ("/sites/ohio", 300):
        readings = [{"ts": "2026-03-02T08:00:00Z", "value": 0}, {"ts": "2026-03-02T09:00:00Z", "value": kwh}]
        old.client.post(f"{root}/v1/meters/press1/readings", json=readings).raise_for_status()
    old.client.post("/v1/people", json={"login": "ana", "name": "Ana", "role": "viewer"}).raise_for_status()
    channel = old.client.post("/sites/ohio/v1/channels", json=webhook.channel()).json()["id"]
    assert old.client.post("/sites/ohio/v1/backups").status_code == 409
    assert [old.client.post("/v1/backups").status_code for _ in range(2)] == [202, 409]
    (made,) = wait_for(lambda: old.client.get("/v1/system").json()["backups"]["rows"])
    assert (made["state"], made["sites"]) == ("verified", 2)
    old.stop()
    plants.rename(tmp_path / "gone")
    folder = backups / made["name"]
    assert {stat.S_IMODE(path.stat().st_mode) for path in (backups, *backups.rglob("*"))} == {0o600, 0o700}

    second = folder / "wattprint.site-ohio.zip"
    whole = second.read_bytes()
    at = zipfile.ZipFile(second).getinfo("tables/readings.csv").header_offset + 80
    second.write_bytes(whole[:at] + b"\0" * 8 + whole[at + 8 :])
    assert "nothing was restored" in run("restore", backups, "--data", new).stderr  # so the next try can succeed
    second.write_bytes(whole)
    command = shlex.split(succeeds("restore", backups, "--data", new).splitlines()[-1])
    assert stat.S_IMODE((new / "secret.key").stat().st_mode) == 0o600

    up = start_command(*command[1:], "--mqtt-port", free_port())
    rows = up.client.get("/v1/company?from=2026-03-02&to=2026-03-03").json()["rows"]
    assert [(row["kwh"], row["kg_co2e"]) for row in rows] == [(100, 40), (300, 75)]
    assert [row["login"] for row in up.client.get("/v1/people").json()["rows"]] == ["ana"]
    up.client.post(f"/sites/ohio/v1/channels/{channel}/test").raise_for_status()
    assert len(webhook.received) == 1  # its URL was encrypted
    assert "not applied" not in up.output
    wait_for(lambda: up.client.get("/v1/system").json()["ok"])
    assert "Site ohio: The service is running" in succeeds("doctor", "--data", new)
    up.stop()

    assert "It is verified" in succeeds("backup", "--complete", "--data", new, "--backup-folder", backups)
    down = run("doctor", "--data", new, "--backup-folder", backups, "--json")
    report = json.loads(down.stdout)
    assert (down.returncode, report["checks"][0]["title"]) == (1, "Wattprint is not running")
    assert {"lag", "clock"} < {row["topic"] for row in report["checks"] if row["state"] == "not_checked"}
    assert [row["name"] == made["name"] for row in report["backups"]["rows"]] == [False, True]
