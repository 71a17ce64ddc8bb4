"""The demo's week, from a running service's own database to the suite's server (TimescaleDB, if it is one) and back."""

import stat
import zipfile
from datetime import UTC, datetime, timedelta

from service.embedded import free_port
from tests.fixtures.processes import run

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
