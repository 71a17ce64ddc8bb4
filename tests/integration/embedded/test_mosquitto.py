import asyncio
import os
import signal
import socket
import ssl
import stat
from urllib.parse import unquote, urlsplit

import aiomqtt
import psutil
import pytest
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from ingest.mqtt import Broker
from service.embedded import Mosquitto, ServerError, free_port, running_broker_url
from service.embedded.broker_access import BrokerAccess, GatewayLogin, hash_password
from service.embedded.broker_log import BrokerLog
from service.embedded.mosquitto import TUNING, TlsListener
from service.embedded.tls import ServerCertificate, TlsSettings
from tests.fixtures.paths import ROOT
from tests.fixtures.service import until

HALL = BrokerAccess((GatewayLogin("hall", hash_password("secret"), ["t"]),), had_gateways=True, is_closed=True)


def client(broker, **options):
    return aiomqtt.Client("127.0.0.1", broker.port, **options)


async def accepts(broker, **login):
    try:
        async with client(broker, **login):
            return True
    except aiomqtt.MqttCodeError:
        return False


async def receive(subscriber, count):
    async with asyncio.timeout(20):
        return [(await anext(subscriber.messages)).payload for _ in range(count)]


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "Werk Süd's data", port=free_port()) as running:
        yield running


async def test_by_default_it_is_open_to_this_machine_only(broker):
    assert broker.url == f"mqtt://127.0.0.1:{broker.port}"
    assert running_broker_url(broker.folder.parent) == broker.service_url
    assert await accepts(broker, username="DVES_USER", password="as Tasmota sends it unasked")
    assert await accepts(broker)
    assert psutil.Process(broker.pid).uids().real != 0
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.2", broker.port), timeout=5)


async def test_on_other_addresses_it_makes_a_login_and_keeps_it(tmp_path):
    with Mosquitto(tmp_path, "0.0.0.0", free_port()) as broker:
        password = broker.logins["meter"]
        assert broker.url == f"mqtt://meter:{password}@127.0.0.1:{broker.port}"
        assert await accepts(broker, username="meter", password=password)
        assert not await accepts(broker)
        assert not await accepts(broker, username="meter", password="wrong")
    with Mosquitto(tmp_path, "0.0.0.0", free_port()) as again:
        assert again.logins == {"meter": password}
    holders = [path for path in tmp_path.rglob("*") if path.is_file() and password.encode() in path.read_bytes()]
    assert {stat.S_IMODE(path.stat().st_mode) for path in holders} == {0o600}


async def test_given_logins_replace_earlier_ones_and_survive_the_url(tmp_path):
    with Mosquitto(tmp_path, "0.0.0.0", free_port()) as earlier:
        pass
    logins = {"halle süd@1": "p:a/s@s #%ß", "erp": "two"}
    with Mosquitto(tmp_path, "0.0.0.0", free_port(), logins) as broker:
        url = urlsplit(broker.url)
        assert await accepts(broker, username=unquote(url.username), password=unquote(url.password))
        assert await accepts(broker, username="erp", password="two")
        assert not await accepts(broker, username="meter", password=earlier.logins["meter"])


@pytest.mark.parametrize("logins", [{"a:b": "x"}, {"a\nb": "x"}, {"": "x"}, {"#a": "x"}, {" a": "x"}, {"a": ""}])
def test_logins_that_a_password_file_cannot_hold(tmp_path, logins):
    with pytest.raises(ServerError, match="broker user"):
        Mosquitto(tmp_path, logins=logins)


async def test_once_closed_it_refuses_the_shared_login_also_after_a_restart(tmp_path):
    with Mosquitto(tmp_path, port=free_port(), logins={"meter": "shared"}) as broker:
        assert await accepts(broker, username="meter", password="shared")
        broker.change(HALL, None, restart=False)
        await until(lambda: accepts(broker, username="hall", password="secret"))
        assert not await accepts(broker, username="meter", password="shared")
    with Mosquitto(tmp_path, port=free_port(), logins={"meter": "shared"}) as again:
        assert await accepts(again, username="hall", password="secret")
        assert not await accepts(again, username="meter", password="shared")
        assert not await accepts(again)


@pytest.mark.parametrize("restart", [True, False])
async def test_a_change_keeps_the_messages_for_an_ingester_that_is_away(broker, restart):
    """After a start of the broker, that needs a restart."""
    session = {"identifier": "ingester", "clean_session": False}
    async with Broker.parse(broker.service_url).client(**session) as subscriber:
        await subscriber.subscribe("t", qos=1)
    if restart:
        broker.stop()
        broker.start()
        assert await accepts(broker)
    broker.change(HALL, None, restart=restart)
    while await accepts(broker):
        await asyncio.sleep(0.02)
    async with client(broker, username="hall", password="secret") as gateway:
        await gateway.publish("t", b"kept", qos=1)
    async with Broker.parse(broker.service_url).client(**session) as subscriber:
        assert await receive(subscriber, 1) == [b"kept"]


async def test_it_shows_a_renewed_certificate_and_can_keep_plain_mqtt_to_this_machine(tmp_path):
    def shown():
        return ssl.get_server_certificate(("127.0.0.2", tls.port), timeout=10)

    tls = TlsListener(free_port(), ServerCertificate(TlsSettings(), tmp_path).pair, is_required=True)
    with Mosquitto(tmp_path, "127.0.0.2", free_port(), tls=tls) as broker:
        assert shown() == tls.pair.chain_pem
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.2", broker.port), timeout=5)
        renewed = ServerCertificate(TlsSettings(None, ["new.example"]), tmp_path).pair
        async with client(broker) as connected:
            broker.change(broker.access, tls._replace(pair=renewed), restart=False)
            await until(lambda: shown() == renewed.chain_pem)
            await connected.publish("t", b"still here", qos=1)


async def test_its_log_tells_who_connected_and_is_kept_short(broker, monkeypatch):
    monkeypatch.setattr("service.embedded.broker_log.LOG_LIMIT_BYTES", 10)
    log = BrokerLog(broker.log, None)
    for name, user in (("hall 2 as (p2, c1, k60).", None), ("press", "o'brien")):
        assert await accepts(broker, identifier=name, username=user)
        assert [each[:4] for each in await until(log.new_clients)] == [("127.0.0.1", user or "", name, False)]
        assert b"New client" not in broker.log.read_bytes()


def test_a_port_in_use(broker, tmp_path):
    with pytest.raises(ServerError, match=rf"^port {broker.port} .*--mqtt-port$"):
        Mosquitto(tmp_path / "other", port=broker.port).start()


async def test_a_long_queue_of_mixed_qos_outlives_a_restart(broker):
    session = {"identifier": "ingester", "clean_session": False}
    async with client(broker, **session) as subscriber:
        await subscriber.subscribe("t", qos=1)
    sent = [b"%d" % n for n in range(2500)]  # the default queue and our window hold 1,000 each
    async with client(broker) as meter:
        for number, payload in enumerate(sent, start=1):
            await meter.publish("t", payload, qos=int(number % 100 == 0))
    broker.stop()
    broker.start()
    async with client(broker, **session) as subscriber:
        assert await receive(subscriber, len(sent)) == sent


async def test_what_was_autosaved_outlives_a_kill(broker):
    async with client(broker) as meter:
        await meter.publish("t", b"kept reading", qos=1, retain=True)
    saved = broker.folder / "queue/mosquitto.db"
    async with asyncio.timeout(15):
        while not (saved.exists() and b"kept reading" in saved.read_bytes()):
            await asyncio.sleep(0.1)
        os.kill(broker.pid, signal.SIGKILL)
        while broker.alive():
            await asyncio.sleep(0.01)
    last_save = saved.stat().st_mtime_ns // 1000
    broker.start()
    broker.stop()  # cleanly, which adds none
    broker.start()
    (crash,) = broker.unreported_crashes()
    assert crash[0] == last_save < crash[1]
    broker.forget_crash(crash)
    assert broker.unreported_crashes() == []
    async with client(broker) as subscriber:
        await subscriber.subscribe("t")
        assert await receive(subscriber, 1) == [b"kept reading"]


async def test_it_saves_when_it_is_asked_to(tmp_path, monkeypatch):
    monkeypatch.setattr("service.embedded.mosquitto.TUNING", TUNING.replace("interval 1", "interval 3600"))
    with Mosquitto(tmp_path, port=free_port()) as broker:
        broker.save()  # which must not end one that is starting
        async with client(broker) as meter:
            await meter.publish("t", bytes(5000), qos=1, retain=True)
        assert broker.saved_bytes() == 0
        (broker.folder / "queue/mosquitto.db").touch()  # as if it had saved once
        async with asyncio.timeout(15):
            while broker.saved_bytes() < 5000:
                broker.save()
                await asyncio.sleep(0.05)


async def test_it_keeps_to_the_subscribers_window(broker):
    window = Properties(PacketTypes.CONNECT)
    window.ReceiveMaximum = 30
    async with client(broker, protocol=aiomqtt.ProtocolVersion.V5, properties=window) as subscriber:
        subscriber._client.manual_ack_set(True)
        await subscriber.subscribe("t", qos=1)
        async with client(broker) as meter:
            for _ in range(100):
                await meter.publish("t", b"1", qos=1)
        first = await anext(subscriber.messages)
        subscriber._client.ack(first.mid, 1)
        await receive(subscriber, 30)
        await subscriber.subscribe("other")  # a round trip: whatever was sent before it has arrived
        assert len(subscriber.messages) == 0


async def test_a_message_just_over_a_megabyte_passes_and_a_huge_one_does_not(broker):
    async with client(broker) as subscriber:
        await subscriber.subscribe("t", qos=1)
        with pytest.raises(aiomqtt.MqttError):
            async with client(broker) as meter:
                await meter.publish("t", bytes(3_000_000), qos=1, timeout=0.5)
        await subscriber.publish("t", bytes(1_100_000), qos=1)
        assert len((await receive(subscriber, 1))[0]) == 1_100_000


def test_the_advice_for_an_outside_broker_is_what_ours_runs_with():
    advice = (ROOT / "deploy/mosquitto/mosquitto.conf").read_text().splitlines()
    assert {*TUNING.splitlines(), "allow_anonymous false"} <= set(advice)
