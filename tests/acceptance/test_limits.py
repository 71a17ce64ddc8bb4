"""Past each limit of docs/reference/limits.md the refusal is clear, and the server's memory stays small."""

import io
import zipfile
from pathlib import Path

import pytest

from tests.fixtures.processes import Running
from tests.fixtures.worked_case import PLANT_FILE

MEMORY_CAP_MB = 250
READINGS, IMPORTS = "/v1/meters/press1/readings", "/v1/imports?meter=press1"


@pytest.fixture(scope="module")
def server(new_database, tmp_path_factory):
    log = tmp_path_factory.mktemp("limits") / "api.log"
    with new_database() as url, Running(log, "serve", "--database", url, "--plant", PLANT_FILE) as api:
        yield api


def endless(piece, megabytes):
    """With no Content-Length, so the server must count."""
    return (piece * (1_000_000 // len(piece)) for _ in range(megabytes))


def workbook_bomb():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.writestr("xl/workbook.xml", "<workbook/>")
        archive.writestr("xl/sharedStrings.xml", b" " * 60_000_000)
    return packed.getvalue()


def aliases(levels):
    lines = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}' if n else 'x'] * 10)}]" for n in range(levels)]
    return "\n".join(["kind: footprint", *lines])


CASES = {
    "a message's size": (READINGS, lambda: endless(b"1,", 6), "4,194,304 bytes"),
    "a message's items": (READINGS, lambda: b"[" + b"1," * 2_000_000 + b"1]", "100,000 items"),
    "a message's nesting": (READINGS, lambda: b"[" * 1_000_000, "32 levels"),
    "a file's line": (IMPORTS, lambda: endless(b"x", 30), "100,000 characters"),
    "a file's columns": (IMPORTS, lambda: (b"a," * 3000 + b"\n") * 3, "2,000 columns"),
    "a workbook's unpacked size": (IMPORTS, workbook_bomb, "50 MB"),
    "a body of records": ("/v1/bookings", lambda: endless(b" ", 22), "20,000,000 bytes"),
    "a study's nesting": ("/v1/studies", lambda: b"[" * 100_000, "32 levels"),
    "a study's aliases": ("/v1/studies", lambda: aliases(12), "500,000 values"),
    "a query's steps": ("/v1/energy?from=2020-01-01&to=2026-01-01&step=15m", None, "40,000 steps"),
    "a query's window": ("/v1/energy?from=2000-01-02&to=2090-01-01", None, "30 years"),
    "a KPI query's steps": ("/v1/kpis/products?from=2026-01-01&to=2026-06-01&step=1h", None, "1,500 steps"),
}


@pytest.mark.parametrize("limit", CASES)
def test_past_a_limit(server, limit):
    path, body, words = CASES[limit]
    response = server.client.post(path, content=body()) if body else server.client.get(path)
    assert response.status_code in (413, 422)
    assert words in response.json()["detail"]
    if (status := Path(f"/proc/{server.process.pid}/status")).exists():
        peak_kb = next(line.split()[1] for line in status.read_text().splitlines() if line.startswith("VmHWM"))
        assert int(peak_kb) < MEMORY_CAP_MB * 1024


async def test_a_query_with_too_many_rows_is_refused(start_service):
    meters = {f"m{number}": {"kind": "power", "unit": "kW"} for number in range(500)}
    service = await start_service({"site": {"timezone": "UTC"}, "meters": meters})
    response = await service.client.get("/v1/energy?from=2025-01-01&to=2026-01-01&step=15m&by=meter")
    assert response.status_code == 413 and "sums" in response.json()["detail"]


async def test_a_query_that_takes_too_long_is_ended(start_service, monkeypatch):
    monkeypatch.setattr("service.queries.reports.QUERY_TIMEOUT_S", 1)
    service = await start_service(PLANT_FILE.read_text())
    async with service.store.transaction() as db:
        await db.execute("LOCK TABLE ledger, accounts")
        response = await service.client.get("/v1/energy")
    assert response.status_code == 413 and "takes too long" in response.json()["detail"]
