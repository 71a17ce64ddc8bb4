"""The subscriber against a real Mosquitto."""

import asyncio
import inspect
import subprocess
import sys
import threading
import time
from contextlib import asynccontextmanager, suppress
from itertools import pairwise

import aiomqtt
import paho.mqtt.client as paho
import pytest
import trustme

from calc.core.errors import InputError
from ingest.mqtt import MAX_PAYLOAD_BYTES, Broker, Subscriber, connection, inbox, subscriber
from ingest.mqtt.publisher import Publisher
from service.embedded import Mosquitto, free_port
from tests.fixtures.paths import ROOT


@pytest.fixture
def server(tmp_path):
    with Mosquitto(tmp_path, port=free_port()) as running:
        yield running


@pytest.fixture
def broker(server):
    return Broker.parse(server.url)


class Configured(Mosquitto):
    """A broker with the given settings in place of ours."""

    def __init__(self, data, *settings):
        super().__init__(data, port=free_port())
        self.settings = settings

    def _configuration(self):
        return "\n".join([f"listener {self.port} 127.0.0.1", "allow_anonymous true", *self.settings, ""])


class Sink:
    """A `store` that keeps what it is given. While `open` is clear it waits, and while `broken` it raises."""

    def __init__(self):
        self.messages, self.offered, self.broken = [], [], False
        self.open = asyncio.Event()
        self.open.set()

    async def __call__(self, batch):
        self.offered.append(batch)
        await self.open.wait()
        if self.broken:
            raise OSError("the disk is full")
        self.messages += batch

    @property
    def payloads(self):
        return [message.payload for message in self.messages]

    async def ends_with(self, payload):
        await until(lambda: self.messages and self.messages[-1].payload == payload)
        return self.payloads


class Relay:
    """The network between a client and the broker, which a test can cut or silence."""

    def __init__(self, broker):
        self.target, self.writers, self.silent, self.connections = broker, [], False, 0

    async def __aenter__(self):
        self.server = await asyncio.start_server(self.serve, "127.0.0.1", 0)
        self.broker = Broker("127.0.0.1", self.server.sockets[0].getsockname()[1])
        return self

    async def __aexit__(self, *_):
        self.server.close()
        self.cut()
        await asyncio.sleep(0.01)

    async def serve(self, reader, writer, greeting=b""):
        self.connections += 1
        far_reader, far_writer = await asyncio.open_connection(self.target.host, self.target.port)
        far_writer.write(greeting)
        self.writers += [writer, far_writer]
        await asyncio.gather(self.copy(reader, far_writer), self.copy(far_reader, writer))

    async def copy(self, reader, writer):
        with suppress(OSError):
            while data := await reader.read(65536):
                if not self.silent:
                    writer.write(data)
                    await writer.drain()
        writer.close()

    def cut(self):
        for writer in self.writers:
            writer.transport.abort()


class OldBroker(Relay):
    """Answers an MQTT 5 login as brokers from before 2019 do."""

    def __init__(self, broker, refusal):
        super().__init__(broker)
        self.refusal = refusal

    async def serve(self, reader, writer):
        login = await reader.read(1024)
        if b"MQTT\x05" in login:
            writer.write(self.refusal)
            writer.close()
        else:
            await super().serve(reader, writer, login)


async def until(condition):
    async with asyncio.timeout(20):
        while not condition():
            await asyncio.sleep(0.005)


@asynccontextmanager
async def started(client):
    task = asyncio.create_task(client.run())
    try:
        yield client
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


@asynccontextmanager
async def subscribed(broker, sink, filters=("m/#",), client_id="ingest", **options):
    async with started(Subscriber(broker, client_id, filters, sink, **options)) as client:
        await until(lambda: client.subscribed)
        yield client


async def problem_with(broker):
    client = Subscriber(broker, "ingest", ["m/#"], Sink())
    at_first = client.problem
    async with started(client):
        await until(lambda: client.problem != at_first)
        assert not client.subscribed
        return client.problem


async def send(broker, payloads, topic="m/1", qos=1, **options):
    async with broker.client(max_inflight_messages=500) as client:
        client.pending_calls_threshold = len(payloads)
        for start in range(0, len(payloads), 100):
            await asyncio.gather(*(client.publish(topic, p, qos, **options) for p in payloads[start : start + 100]))


def numbers(start, stop):
    return [b"%d" % number for number in range(start, stop)]


async def left_in_session(broker):
    """What the broker still holds for us."""
    async with subscribed(broker, sink := Sink()):
        await send(broker, [b"end"])
        return (await sink.ends_with(b"end"))[:-1]


async def test_messages_arrive_in_order_and_are_acknowledged(broker):
    await send(broker, [b"kept"], "m/Zähler", retain=True)
    before = time.time_ns() // 1000
    async with subscribed(broker, sink := Sink()):
        await send(broker, numbers(0, 500))
        await send(broker, [b""], "m/Zähler", retain=True)
        assert await sink.ends_with(b"") == [b"kept", *numbers(0, 500), b""]
    assert [(m.topic, m.retained) for m in sink.messages[:2]] == [("m/Zähler", True), ("m/1", False)]
    times = [before, *(message.received for message in sink.messages), time.time_ns() // 1000]
    assert all(earlier < later for earlier, later in pairwise(times))
    assert await left_in_session(broker) == []


async def test_a_batch_is_not_held_to_the_brokers_default_window_of_20(tmp_path):
    with Configured(tmp_path) as server:
        broker = Broker.parse(server.url)
        async with subscribed(broker, sink := Sink()):
            sink.open.clear()
            await send(broker, numbers(0, 300))
            sink.open.set()
            assert await sink.ends_with(b"299") == numbers(0, 300)
    assert max(map(len, sink.offered)) > 100


async def test_the_broker_keeps_messages_only_for_a_persistent_session(broker):
    async with subscribed(broker, Sink()):
        pass
    await send(broker, numbers(0, 50))
    assert await left_in_session(broker) == numbers(0, 50)
    async with subscribed(broker, Sink(), persistent=False):
        pass
    await send(broker, numbers(50, 100))
    assert await left_in_session(broker) == []


HANGS_IN_STORE = """
import asyncio, sys
from ingest.mqtt import Broker, Subscriber

async def store(batch):
    await asyncio.sleep(0.2)  # time enough for an early acknowledgement to leave
    print("storing", flush=True)
    await asyncio.sleep(60)

asyncio.run(Subscriber(Broker.parse(sys.argv[1]), "ingest", ["m/#"], store).run())
"""


async def test_a_kill_before_the_commit_loses_nothing(server, broker):
    assert await left_in_session(broker) == []
    await send(broker, numbers(0, 200))
    command = [sys.executable, "-c", HANGS_IN_STORE, server.url]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=ROOT) as process:
        said = process.stdout.readline()
        process.kill()
    assert said == b"storing\n"
    assert await left_in_session(broker) == numbers(0, 200)


async def test_a_failing_store_gets_the_same_batch_again(broker):
    async with subscribed(broker, sink := Sink()) as client:
        sink.broken = True
        await send(broker, numbers(0, 200))
        await until(lambda: len(sink.offered) >= 3)
        assert sink.offered[0] == sink.offered[1] == sink.offered[2]
        assert "the disk is full" in client.problem
        sink.broken = False
        assert await sink.ends_with(b"199") == numbers(0, 200)
        assert client.problem is None


async def test_a_stalled_store_is_named(broker, monkeypatch):
    monkeypatch.setattr(inbox, "STALLED_S", 0.1)
    async with subscribed(broker, sink := Sink()) as client:
        sink.open.clear()
        await send(broker, [b"1"])
        await until(lambda: client.problem)
        assert "taking over 0.1 s" in client.problem
        sink.open.set()
        await until(lambda: not client.problem)


@pytest.mark.parametrize("fault", ["fails", "hangs"])
async def test_what_was_never_stored_stays_with_the_broker(broker, monkeypatch, fault):
    monkeypatch.setattr(subscriber, "FINISH_S", 0.1)
    async with subscribed(broker, sink := Sink()):
        sink.broken = True
        if fault == "hangs":
            sink.open.clear()
        await send(broker, numbers(0, 50))
        await until(lambda: sink.offered)
    assert await left_in_session(broker) == numbers(0, 50)


async def test_stopping_finishes_and_acknowledges_what_has_arrived(broker):
    async with subscribed(broker, sink := Sink()) as client:
        sink.open.clear()
        await send(broker, numbers(0, 50))
        await until(lambda: sink.offered)
        asyncio.get_running_loop().call_later(0.1, sink.open.set)
    assert not client.subscribed
    assert sink.payloads
    assert sink.payloads + await left_in_session(broker) == numbers(0, 50)


async def test_a_connection_cut_in_mid_batch_repeats_nothing(broker):
    """Counts without a time stamp look alike, so storage could not tell a repeat from a new one."""
    async with Relay(broker) as relay, subscribed(relay.broker, sink := Sink()) as client:
        sink.open.clear()
        await send(broker, [b'{"good": 1}'] * 100)
        await until(lambda: sink.offered)
        relay.cut()
        await until(lambda: not client.subscribed)
        assert "lost the connection" in client.problem
        sink.open.set()
        await send(broker, [b'{"good": 1}'] * 20 + [b"end"])
        assert await sink.ends_with(b"end") == [b'{"good": 1}'] * 120 + [b"end"]
    assert await left_in_session(broker) == []


async def test_a_restarted_broker_is_found_again(tmp_path):
    sink, port = Sink(), free_port()
    async with started(Subscriber(Broker("127.0.0.1", port), "ingest", ["m/#"], sink)) as client:
        await until(lambda: "cannot reach" in client.problem)
        with pytest.raises(ConnectionError, match="cannot reach"):
            await client.publish("m/1", b"lost")
        with Mosquitto(tmp_path, port=port) as server:
            await until(lambda: client.subscribed)
            sink.open.clear()
            await send(Broker.parse(server.url), numbers(0, 100))
        await until(lambda: not client.subscribed)
        with Mosquitto(tmp_path, port=port) as server:
            await send(Broker.parse(server.url), numbers(100, 200))
            sink.open.set()
            assert await sink.ends_with(b"199") == numbers(0, 200)


async def test_a_silent_network_is_noticed(broker, monkeypatch):
    monkeypatch.setattr(connection, "KEEPALIVE_S", 1)
    async with Relay(broker) as relay, subscribed(relay.broker, Sink()) as client:
        relay.silent = True
        await until(lambda: not client.subscribed)
        assert "stopped answering" in client.problem
        relay.silent = False
        await until(lambda: client.subscribed)


async def test_a_flood_waits_at_the_broker_while_the_store_stalls(broker, monkeypatch, caplog):
    monkeypatch.setattr(connection, "KEEPALIVE_S", 1)
    taken, put = [], inbox.Inbox.put
    monkeypatch.setattr(inbox.Inbox, "put", lambda *args: (taken.append(args[2].size), put(*args)))
    flood = [number.ljust(50_000) for number in numbers(0, 400)]  # 20 MB
    async with subscribed(broker, sink := Sink()):
        sink.open.clear()
        await send(broker, flood, qos=0)
        await asyncio.sleep(2.2)  # past the keep-alive
        assert 4 * inbox.BATCH_BYTES <= sum(taken) < 5 * inbox.BATCH_BYTES
        sink.open.set()
        assert await sink.ends_with(flood[-1]) == flood
    assert max(map(len, sink.offered)) * 50_000 < inbox.BATCH_BYTES + 2 * connection.BLOCK_BYTES
    assert not caplog.records  # the connection lasted


async def test_a_huge_message_is_cut_short_and_holds_nothing_up(tmp_path):
    with Configured(tmp_path, "max_packet_size 20000000") as server:
        broker = Broker.parse(server.url)
        async with subscribed(broker, sink := Sink()):
            await send(broker, [b"x" * 3 * MAX_PAYLOAD_BYTES, b"y" * MAX_PAYLOAD_BYTES, b"end"])
            huge, largest, _ = await sink.ends_with(b"end")
        assert MAX_PAYLOAD_BYTES < len(huge) < 1.1 * MAX_PAYLOAD_BYTES
        assert largest == b"y" * MAX_PAYLOAD_BYTES
        assert await left_in_session(broker) == []


async def test_overlapping_filters_deliver_once(broker):
    async with subscribed(broker, sink := Sink(), ["m/+/power", "m/press/+", "m/press/power", "n/#", "n/1"]):
        for topic in ["m/press/power", "m/saw/power", "m/saw/volts", "m/press/volts", "n/1", "n"]:
            await send(broker, [topic.encode()], topic)
        assert await sink.ends_with(b"n") == [b"m/press/power", b"m/saw/power", b"m/press/volts", b"n/1", b"n"]


async def test_filters_change_while_running_and_between_runs(broker):
    async def heard():
        """Asks the broker with a plain client, since a subscriber hides what it did not ask for."""
        for topic in "abc":
            await send(broker, [topic.encode()], topic)
        async with broker.client("ingest", clean_session=False) as client:
            await send(broker, [b"end"], "end")
            topics = ""
            while (message := await anext(client.messages)).payload != b"end":
                topics += str(message.topic)
            await client.publish("flush", qos=1)
            return topics

    async with subscribed(broker, sink := Sink(), ["a", "end"]) as client:
        await client.set_filters(["b", "end", *(f"spare/{number}/#" for number in range(250))])
        await client.publish("b", b"new", qos=1)
        assert await sink.ends_with(b"new") == [b"new"]
    assert await heard() == "b"

    client = Subscriber(broker, "ingest", ["b", "end"], Sink())
    await client.set_filters(["c", "end"])
    async with started(client):
        await until(lambda: client.subscribed)
    assert await heard() == "c"


async def test_a_shared_subscription_divides_the_messages(broker):
    one, other = Sink(), Sink()
    async with subscribed(broker, one, client_id="a", share="g"), subscribed(broker, other, client_id="b", share="g"):
        await send(broker, numbers(0, 200))
        await until(lambda: len(one.messages) + len(other.messages) >= 200)
    assert one.messages and other.messages
    assert sorted(one.payloads + other.payloads, key=int) == numbers(0, 200)
    with pytest.raises(InputError, match="without /"):
        Subscriber(broker, "c", ["m/#"], one, share="a/b")


async def test_a_duplicate_client_id_is_reported(broker):
    async with subscribed(broker, Sink()) as first, subscribed(broker, Sink()):
        await until(lambda: not first.subscribed)
        assert "another client with the id 'ingest'" in first.problem


@pytest.mark.parametrize("refusal", [b"\x20\x02\x00\x01", b""], ids=["says so", "hangs up"])
async def test_a_broker_without_mqtt_5(broker, refusal):
    async with OldBroker(broker, refusal) as old:
        async with subscribed(old.broker, Sink()):
            pass
        await send(broker, numbers(0, 100))
        async with subscribed(old.broker, sink := Sink()):
            assert await sink.ends_with(b"99") == numbers(0, 100)
        assert old.connections == 2
    assert await left_in_session(broker) == []


async def test_credentials(tmp_path):
    with Mosquitto(tmp_path, port=free_port(), logins={"plant@works": "p:ss/wörd#"}) as server:
        async with subscribed(Broker.parse(server.url), sink := Sink()) as client:
            await client.publish("m/1", "in")
            assert await sink.ends_with(b"in") == [b"in"]
        problem = await problem_with(Broker("127.0.0.1", server.port, "plant@works", "wrong-secret"))
    assert "refused the login" in problem
    assert "wrong-secret" not in problem


async def test_tls_with_a_client_certificate(tmp_path, broker):
    authority = trustme.CA()
    folder = tmp_path / "tls" / "mosquitto"
    folder.mkdir(parents=True)
    authority.cert_pem.write_to_path(ca := folder / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pair := folder / "pair.pem")
    settings = ["cafile ca.pem", "certfile pair.pem", "keyfile pair.pem", "require_certificate true"]
    with Configured(folder.parent, *settings) as server:
        url = f"mqtts://127.0.0.1:{server.port}"
        secure = Broker.parse(url, ca, pair)
        payloads = [*numbers(0, 300), b"x" * 300_000, b"end"]
        async with subscribed(secure, sink := Sink()):
            await send(secure, payloads)
            assert await sink.ends_with(b"end") == payloads
        assert "is not trusted" in await problem_with(Broker.parse(url, cert_file=pair))
        assert "client certificate" in await problem_with(Broker.parse(url, ca))
        assert "mqtts://" in await problem_with(Broker("127.0.0.1", server.port))
    assert "this port takes TLS" in await problem_with(Broker.parse(f"mqtts://127.0.0.1:{broker.port}"))


async def test_a_publisher_falls_back_to_mqtt_3():
    received = []

    async def old_broker(reader, writer):
        is_mqtt5 = b"MQTT\x05" in await reader.read(1000)
        writer.write(b"\x20\x02\x00" + bytes([is_mqtt5]))  # 1 refuses the protocol's version
        if not is_mqtt5:
            received.append(packet := await reader.read(1000))
            writer.write(b"\x40\x02" + packet[5:7])
            await reader.read(1000)
        writer.close()

    async with await asyncio.start_server(old_broker, "127.0.0.1", 0) as server:
        publisher = Publisher(Broker(*server.sockets[0].getsockname()))
        async with publisher.connect():
            assert await publisher.publish("t", b"5") is None
    assert received == [b"\x32\x06\x00\x01t\x00\x015"]


async def test_a_web_server_is_not_taken_for_a_broker():
    async def answer(reader, writer):
        await reader.read(1)
        writer.write(b"HTTP/1.1 400 Bad Request\r\n\r\n" + b"<p>Bad request</p>" * 10)
        writer.close()

    async with await asyncio.start_server(answer, "127.0.0.1", 0) as web:
        assert "not MQTT" in await problem_with(Broker("127.0.0.1", web.sockets[0].getsockname()[1]))


async def test_stopping_while_connecting_leaves_no_connection(monkeypatch):
    connect, stopped = aiomqtt.Client._client_connect, threading.Event()
    monkeypatch.setattr(aiomqtt.Client, "_client_connect", lambda self: (stopped.wait(5), connect(self)))
    closed = asyncio.Event()

    async def wait_for_close(reader, writer):
        with suppress(OSError):
            await reader.read()
        writer.close()
        closed.set()

    async with await asyncio.start_server(wait_for_close, "127.0.0.1", 0) as listener:
        async with started(Subscriber(Broker("127.0.0.1", listener.sockets[0].getsockname()[1]), "i", ["m"], Sink())):
            await asyncio.sleep(0.05)
        stopped.set()
        await until(closed.is_set)


async def test_the_private_names_that_we_rely_on_are_still_there():
    """If this fails after an upgrade, read ingest/mqtt/connection.py against the new sources."""
    client = aiomqtt.Client("127.0.0.1")
    for name, override in vars(connection.Connection).items():
        if name.startswith(("_on_", "_misc_")):
            assert inspect.iscoroutinefunction(override) == inspect.iscoroutinefunction(getattr(client, name))
    assert client._client.on_socket_open == client._on_socket_open
    assert client._client.on_socket_close == client._on_socket_close
    assert client._client.on_socket_register_write == client._on_socket_register_write
    assert isinstance(client._connected, asyncio.Future)
    assert client._misc_task is None
    assert {"command", "remaining_length", "packet"} <= client._client._in_packet.keys()
    assert list(inspect.signature(paho.Client._packet_queue).parameters)[:5] == [
        "self",
        "command",
        "packet",
        "mid",
        "qos",
    ]
    assert callable(paho.Client._create_socket)
    assert callable(paho.Client._packet_handle) and callable(paho.Client._sock_close)
