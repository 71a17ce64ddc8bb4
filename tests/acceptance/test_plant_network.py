"""One service with TLS and two sites, and gateways that use its real broker."""

import asyncio
import json
import secrets
import ssl
import sys
from contextlib import suppress

import aiomqtt
import httpx
import pytest

from ingest.mqtt import Broker
from service.embedded import free_port, running_broker_url
from tests.fixtures.modbus import SDM630, Devices
from tests.fixtures.processes import RunningWithTls, environment, run, wait_for
from tests.fixtures.service import until

BERLIN = """\
site: {id: berlin, name: Berlin works, timezone: UTC}
machines: {press: {process: stamping}}
processes: {stamping: {}}
meters:
  main: {kind: counter, unit: kWh}
  "Zähler %c 'Süd'": {kind: counter, unit: kWh}
  plug: {kind: counter, unit: kWh, source: {topic: tele/plug/SENSOR, format: tasmota, field: ENERGY.Total}}
"""
DEVICES = Devices({1: SDM630})
POLLED = {"kind": "counter", "unit": "kWh", "modbus": DEVICES.at(poller="hall", every="1s", profile="eastron-sdm630")}
OHIO = {"site": {"id": "ohio", "name": "Ohio works", "timezone": "UTC"}, "meters": {"main": POLLED, "oven": POLLED}}
ROOTS = ["wattprint", *(f"wattprint/sites/{id_}" for id_ in ("default", "berlin", "ohio", "ohio2"))]
NAMES = ["meters/main", "meters/oven", "meters/Zähler %c 'Süd'", "machines/press", "other"]
TOPICS = [
    *(f"{root}/{name}" for root in ROOTS for name in NAMES),
    "tele/plug/SENSOR",
    "tele/plug/LWT",
    "tele/fan/SENSOR",
]


class Installation(RunningWithTls):
    def __init__(self, folder, database):
        self.folder, self.data, self.mqtt_port, self.tls_port = folder, folder / "data", free_port(), free_port()
        self.ca, self.where = self.data / "tls/ca.crt", ("--data", self.data, "--database", database)
        (folder / "berlin.yaml").write_text(BERLIN, encoding="utf-8")
        (folder / "ohio.yaml").write_text(json.dumps(OHIO))
        ports = "--mqtt-port", self.mqtt_port, "--mqtts-port", self.tls_port
        super().__init__(
            folder / "log", "up", folder / "berlin.yaml", folder / "ohio.yaml", "--tls", *ports, *self.where, ca=self.ca
        )

    def url_of(self, made):
        return f"mqtts://{made['login']}:{made['password']}@localhost:{self.tls_port}"

    async def gateway(self, prefix="", **rights):
        made = self.client.post(f"{prefix}/v1/gateways", json={"name": secrets.token_hex(4), **rights})
        assert made.is_success, made.text
        broker = Broker.parse(self.url_of(made.json()), self.ca)
        await until(lambda: self.knows(made.json()) and gets_in(broker))
        return made.json(), broker

    def knows(self, made):
        """Before the first gateway, a broker on loopback takes any login, so getting in says nothing."""
        return made["login"] in (self.data / "mosquitto/acl").read_text(encoding="utf-8")

    async def reached(self, sender):
        """Those of TOPICS on which its messages get through."""
        mark = f"no reading {secrets.token_hex(4)}".encode()
        async with Broker.parse(running_broker_url(self.data)).client() as watcher, sender.client() as client:
            await watcher.subscribe("#", qos=1)
            for topic in TOPICS:
                await client.publish(topic, mark, qos=1)
            return await heard(watcher, watcher, "end", mark)


async def heard(listener, publisher, last, mark):
    await publisher.publish(last, b"end", qos=1)
    topics = set()
    async with asyncio.timeout(30):
        while (message := await anext(listener.messages)).payload != b"end":
            topics |= {message.topic.value} if message.payload == mark else set()
    return topics


async def gets_in(broker):
    with suppress(aiomqtt.MqttError):
        async with broker.client():
            return True
    return False


async def is_refused(broker):
    return not await gets_in(broker)


@pytest.fixture(scope="module")
def up(tmp_path_factory, new_database):
    with new_database() as database, Installation(tmp_path_factory.mktemp("network"), database) as running:
        yield running


def test_https_with_our_own_ca(up):
    assert up.client.get("/ca.crt", headers={"Authorization": ""}).text == up.ca.read_text()
    wait_for(lambda: f"{up.url}/#key=" in up.output)
    assert up.client.get("/v1/broker").json()["own_ca"]["fingerprint"] in up.output
    for path in ("/", "/v1/plant", "/sites/ohio/v1/plant", "/sites/none/", "/sites/ohio", "/nothing"):
        headers = up.client.get(path).headers
        assert (headers["x-frame-options"], headers["cross-origin-opener-policy"]) == ("DENY", "same-origin"), path
        assert "frame-ancestors 'none'" in headers["content-security-policy"]
        assert "strict-transport-security" not in headers
    with pytest.raises(httpx.ConnectError, match="CERTIFICATE_VERIFY_FAILED"):
        httpx.get(up.client.base_url, verify=ssl.create_default_context())


async def test_each_login_reaches_only_its_own_topics_at_its_own_site(up):
    _, ohio = await up.gateway("/sites/ohio", whole_site=True)
    _, berlin = await up.gateway(whole_site=True)
    made, narrow = await up.gateway(meters=["Zähler %c 'Süd'", "plug"])
    assert await up.reached(ohio) == {f"wattprint/sites/ohio/{name}" for name in NAMES[:4]}
    assert await up.reached(berlin) == {f"{root}/{name}" for root in ROOTS[:3] for name in NAMES[:4]}
    assert await up.reached(narrow) == {*(f"{root}/{NAMES[2]}" for root in ROOTS[:3]), *TOPICS[-3:-1]}
    assert await up.reached(Broker("127.0.0.1", up.mqtt_port)) == {*TOPICS}  # existing meters keep working

    async with ohio.client() as listener, Broker("127.0.0.1", up.mqtt_port).client() as sender:
        await listener.subscribe("#", qos=1)
        for topic in TOPICS:
            await sender.publish(topic, b"x", qos=1)
        assert await heard(listener, sender, "wattprint/sites/ohio/meters/x", b"x") == await up.reached(ohio)

    async with narrow.client() as connected:
        assert up.client.delete(f"/sites/ohio/v1/gateways/{made['name']}").status_code == 404
        assert up.client.delete(f"/v1/gateways/{made['name']}").status_code == 204
        with pytest.raises(aiomqtt.MqttError, match="Disconnected"):
            await asyncio.wait_for(anext(connected.messages), 30)
    assert await is_refused(narrow)
    assert made["password"] not in up.client.get("/v1/audit").text + up.client.get("/v1/gateways").text


async def test_a_sites_administrator_cannot_reach_beyond_it(up):
    key = up.client.post("/sites/ohio/v1/keys", json={"name": "ohio", "scopes": ["admin"]}).json()["key"]
    headers = {"Authorization": f"Bearer {key}"}
    await up.gateway(topics=["berlin/#"])
    for topic, status in {
        "wattprint/sites/berlin/#": 422,
        "tele/#": 409,
        "berlin/hall": 409,
        "a\ntopic #": 422,
    }.items():
        answer = up.client.post("/sites/ohio/v1/gateways", json={"name": "a", "topics": [topic]}, headers=headers)
        assert answer.status_code == status, answer.text
    assert up.client.put("/sites/ohio/v1/broker", json={"is_closed": True}, headers=headers).status_code == 403
    assert up.client.get("/sites/ohio/v1/broker", headers=headers).json()["other_clients"] is None
    assert "berlin" not in up.client.get("/sites/ohio/v1/gateways", headers=headers).text


async def test_closing_names_who_is_cut_off_and_a_poller_goes_on_over_tls(up):
    def command(*arguments):
        return run("gateways", *arguments, *up.where)

    def heard_meters():
        meters = up.client.get("/sites/ohio/v1/live").json()["meters"]
        return {row["meter"] for row in meters if row["last_reading"]}

    anonymous = Broker("127.0.0.1", up.mqtt_port)
    async with anonymous.client("old-meter") as old:
        await until(lambda: "old-meter" in up.client.get("/v1/broker").text)
        asked = command("close-broker")
        assert asked.returncode == 2 and "old-meter" in asked.stdout
        assert command("close-broker", "--yes").returncode == 0
        with pytest.raises(aiomqtt.MqttError, match="Disconnected"):
            await asyncio.wait_for(anext(old.messages), 30)
    assert await is_refused(anonymous)
    assert await is_refused(Broker.parse(f"mqtts://localhost:{up.tls_port}", up.ca))

    printed = command("add", "hall", "--site", "ohio", "--meter", "main").stdout
    url = up.url_of({name.lower(): value for name, value in map(str.split, printed.splitlines())})
    arguments = "poll", up.folder / "ohio.yaml", "--poller", "hall", "--broker", url, "--broker-ca", up.ca

    async def poll_until(done):
        with (log := up.folder / "poll.log").open("wb") as output:
            process = await asyncio.create_subprocess_exec(
                sys.executable, "-m", "service", *arguments, "--data", up.folder, env=environment(), stderr=output
            )
        try:
            await until(lambda: done(log.read_text()))
        finally:
            process.terminate()
            await process.wait()

    async with DEVICES.serving():
        await poll_until(lambda log: "refuses wattprint/sites/ohio/meters/oven" in log and heard_meters() == {"main"})
    assert command("change", "hall", "--site", "ohio", "--meter", "oven").returncode == 0
    await until(lambda: "ohio/meters/oven" in (up.data / "mosquitto/acl").read_text(encoding="utf-8"))
    await poll_until(lambda _: heard_meters() == {"main", "oven"})  # from its disk, since the meter is gone
    rows = up.client.get("/sites/ohio/v1/gateways").json()["rows"]
    assert next(row for row in rows if row["name"] == "hall")["last_connection"]["uses_tls"]

    assert up.client.put("/v1/broker", json={"is_closed": False}).is_success
    await until(lambda: gets_in(anonymous))
    assert "ERROR" not in up.output
