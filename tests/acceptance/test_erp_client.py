"""The commands and the example client as a user runs them, and PACT over real TLS."""

import asyncio
import json
import sqlite3
import ssl
import subprocess
import sys
from contextlib import closing, suppress

import httpx
import pytest
import trustme

from tests.fixtures.month import EXAMPLES, KWH_PER_BRACKET
from tests.fixtures.processes import Running, environment, run, wait_for
from tests.fixtures.service import ADMIN_KEY


async def test_from_the_command_line_to_a_partner_and_an_erp_over_https(start_month, tmp_path):
    service = await start_month()
    await asyncio.to_thread(as_a_user, service.url, tmp_path)


def as_a_user(database, folder):
    def wattprint(*arguments):
        done = run(*arguments, WATTPRINT_DATABASE=database)
        assert done.returncode == 0, done.stderr
        return done.stdout

    wattprint("periods", "close", "2026-03")
    secret = wattprint("pact", "partner", "acme").splitlines()[1].split()[-1]
    issue = "pact", "issue", "bracket", "--period", "2026-03", "--declaration", EXAMPLES / "declaration.yaml"
    wattprint(*issue, "--share", "acme", "--output", folder / "bracket.json")
    assert f"= {0.4 * KWH_PER_BRACKET:.5f}"[:-1] in wattprint("explain", "bracket", "--period", "2026-03")

    authority, pem = trustme.CA(), folder / "server.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    authority.cert_pem.write_to_path(folder / "ca.pem")
    server = Running(folder / "log", "serve", "--database", database, "--tls-cert", pem, "--tls-key", pem)
    url = server.url.replace("http:", "https:")
    partner = httpx.Client(base_url=url, verify=ssl.create_default_context(cafile=folder / "ca.pem"), timeout=60)

    def token():
        assert server.process.poll() is None, server.output
        with suppress(httpx.ConnectError):
            return partner.post("/auth/token", auth=("acme", secret), data={"grant_type": "client_credentials"}).json()

    def pull():
        variables = environment(WATTPRINT_KEY=ADMIN_KEY, SSL_CERT_FILE=str(folder / "ca.pem"))
        return subprocess.check_output(
            [sys.executable, EXAMPLES / "pull.py", url, "2026-03"], cwd=folder, env=variables, text=True
        )

    try:
        pulled = partner.get("/3/footprints", headers={"Authorization": f"Bearer {wait_for(token)['access_token']}"})
        assert pulled.json()["data"] == [json.loads((folder / "bracket.json").read_text(encoding="utf-8"))]
        with pytest.raises(httpx.TransportError):
            server.client.get("/3/footprints")
        assert pull().startswith("2 orders changed\n2026-03 is closed\nbracket: 800 good, 5.8883 kg")
        assert pull().startswith("0 orders changed")
    finally:
        partner.close()
        server.stop()
    with closing(sqlite3.connect(folder / "erp.sqlite")) as erp:
        assert erp.execute("SELECT id, kg_co2e FROM orders ORDER BY id").fetchall() == [("A", 52), ("B", 12)]
