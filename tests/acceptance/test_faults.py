"""Faults under load. Each test ends by holding the figures against all that was published."""

import asyncio
import json
import os
import signal
import socket
import threading
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

import asyncpg
import psutil
import pytest

from benchmarks.load import Publisher, encode
from service.embedded import Mosquitto, Postgres, free_port
from tests.fixtures.processes import Running, run, wait_for
from tests.fixtures.traffic import (
    PLANT,
    STEP_S,
    Traffic,
    assert_nothing_lost_or_doubled,
    booked_steps,
    messages,
    window,
)

A_DAY = 86_400 // STEP_S


@pytest.fixture
def plant(tmp_path):
    (path := tmp_path / "plant.yaml").write_text(PLANT)
    return path


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "outside", port=free_port()) as running:
        yield running


def sql(url, statement):
    async def execute():
        db = await asyncpg.connect(url)
        try:
            return await db.fetchval(statement)
        finally:
            await db.close()

    return asyncio.run(execute())


def keeps_up(service, traffic):
    """Waits until what has been published by now is in the figures, so that the next fault meets a working service."""
    traffic.go_on()
    goal = traffic.steps
    wait_for(lambda: booked_steps(service.client) >= goal)


def not_ready(service, cause):
    def says_so():
        answer = service.client.get("/readyz", timeout=20)
        return answer.status_code == 503 and cause in answer.json()["detail"]

    wait_for(says_so)
    assert service.client.get("/healthz").is_success


def kill(running):
    running.process.kill()
    running.process.wait()


def send_at_once(port, steps):
    async def send():
        async with Publisher(port) as publisher:
            sent = (message for step in steps for message in messages(step))
            await publisher.send(encode((topic, json.dumps(payload).encode()) for topic, payload in sent))

    asyncio.run(send())


def has_ended(process):
    return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE


def test_killing_up_and_everything_that_it_started(plant, tmp_path, start_command):
    data, mqtt_port = tmp_path / "data", free_port()
    command = ("up", plant, "--data", data, "--mqtt-port", mqtt_port)
    service = start_command(*command)

    def child(name):
        return next(p for p in psutil.Process(service.process.pid).children() if name in " ".join(p.cmdline()))

    workers = service.client.get("/v1/status").json()["workers"]
    assert "calculator" in [worker["role"] for worker in workers]  # it is not ready before that
    with Traffic(f"mqtt://127.0.0.1:{mqtt_port}") as traffic:
        keeps_up(service, traffic)
        child("calculate").kill()
        not_ready(service, "calculator: it is starting")
        keeps_up(service, traffic)
        child("postgres").kill()
        keeps_up(service, traffic)
        left_behind = psutil.Process(service.process.pid).children()
        kill(service)
        traffic.go_on()
        service = start_command(*command)
        wait_for(lambda: all(map(has_ended, left_behind)))
        keeps_up(service, traffic)
    assert_nothing_lost_or_doubled(service.client, traffic.steps)

    assert service.client.get("/v1/status").json()["broker_losses"] == []  # the broker was always stopped cleanly
    killed = datetime.now(UTC)
    child("mosquitto").kill()
    wait_for(lambda: service.client.get("/v1/status").json()["broker_losses"])
    (loss,) = service.client.get("/v1/status").json()["broker_losses"]
    since, until = (datetime.fromisoformat(loss[key]) for key in ("since", "until"))
    assert loss["cause"] == "crash" and killed - timedelta(seconds=30) < since < until > killed
    assert loss["detail"] in service.client.get("/v1/energy").json()["warnings"]
    assert "did not stop cleanly" in service.output
    assert "wattprint_broker_loss_timestamp_seconds 1." in service.client.get("/metrics").text

    second = run(*command, "--port", free_port())
    assert (second.returncode, second.stderr.count("\n")) == (2, 1)
    assert "already running" in second.stderr
    started = psutil.Process(service.process.pid).children(recursive=True)
    assert service.stop() == 0
    assert all(map(has_ended, started))


def test_killing_each_role(plant, database_url, broker, start_command):
    def start(role):
        return start_command(role, "--plant", plant, WATTPRINT_DATABASE=database_url, WATTPRINT_BROKER=broker.url)

    roles = {role: start(role) for role in ("ingest", "calculate", "serve")}
    with Traffic(broker.url) as traffic:
        for role in roles:
            keeps_up(roles["serve"], traffic)
            kill(roles[role])
            roles[role] = start(role)
    assert_nothing_lost_or_doubled(roles["serve"].client, traffic.steps)


@contextmanager
def frozen(postgres):
    main = psutil.Process(postgres.pid)
    main.suspend()
    processes = [main, *main.children()]
    try:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.suspend()
        yield
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.resume()


def test_a_database_that_stops_or_stalls(plant, tmp_path, broker, start_command):
    with Postgres(tmp_path / "outside", durable=False) as postgres:
        service = start_command("up", plant, "--data", tmp_path, "--database", postgres.url, "--broker", broker.url)
        with Traffic(broker.url) as traffic:
            keeps_up(service, traffic)
            postgres.stop()
            not_ready(service, "the database does not answer")
            assert service.client.post("/v1/meters/main/readings", json=1).status_code == 503
            traffic.go_on()
            postgres.start()
            keeps_up(service, traffic)
            with frozen(postgres):
                not_ready(service, "the database does not answer")
        assert_nothing_lost_or_doubled(service.client, traffic.steps)
        with frozen(postgres):
            not_ready(service, "the database does not answer")
            assert service.stop() == 0
    assert "Traceback" not in service.output


@contextmanager
def full_disk(url, table):
    """The error of a full disk, for one table at a time: some always have room left in their last page."""
    raising = "RAISE 'could not extend file: No space left on device' USING ERRCODE = 'disk_full'"
    sql(url, f"CREATE OR REPLACE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN {raising}; END$$")
    sql(url, f"CREATE TRIGGER full_disk BEFORE INSERT ON {table} FOR EACH ROW EXECUTE FUNCTION full_disk()")
    yield
    sql(url, f"DROP TRIGGER full_disk ON {table}")


def test_a_database_that_refuses_writes(plant, tmp_path, database_url, broker, start_command):
    service = start_command("up", plant, "--data", tmp_path, "--database", database_url, "--broker", broker.url)

    def troubled_roles():
        return [worker["role"] for worker in service.client.get("/v1/status").json()["workers"] if worker["problem"]]

    with Traffic(broker.url) as traffic:
        for table in ("readings", "events"):  # a batch's readings are written first, so they are then written again
            keeps_up(service, traffic)
            with full_disk(database_url, table):
                not_ready(service, "No space left on device")
                traffic.go_on()
        with full_disk(database_url, "ledger"):
            wait_for(lambda: troubled_roles() == ["calculator"])
    assert_nothing_lost_or_doubled(service.client, traffic.steps)


def test_a_broker_that_restarts_or_crashes(plant, tmp_path, database_url, broker, start_command):
    service = start_command("up", plant, "--data", tmp_path, "--database", database_url, "--broker", broker.url)

    def losses():
        return [loss["cause"] for loss in service.client.get("/v1/status").json()["broker_losses"]]

    with Traffic(broker.url) as traffic:
        keeps_up(service, traffic)
        broker.stop()
        not_ready(service, "broker")
        broker.start()
        keeps_up(service, traffic)
    assert_nothing_lost_or_doubled(service.client, traffic.steps)

    # A crash takes the broker back to its last save, with messages that we have had. The meters send all again too.
    assert losses() == []
    with full_disk(database_url, "readings"):
        send_at_once(broker.port, range(traffic.steps, traffic.steps + 10))
        not_ready(service, "No space left on device")
        os.kill(broker.pid, signal.SIGKILL)
        wait_for(lambda: "messages waited there" in service.output and not broker.alive())
    not_ready(service, "broker")
    broker.start()
    wait_for(service.is_ready)
    send_at_once(broker.port, range(traffic.steps + 10))
    assert_nothing_lost_or_doubled(service.client, traffic.steps + 10)
    wait_for(lambda: losses() == ["interrupted"])

    broker.stop()
    (broker.folder / "queue/mosquitto.db").unlink()
    broker.start()
    wait_for(lambda: losses() == ["session_lost", "interrupted"])


class Wire:
    """The network to a server. It can lose what one side says, and be cut."""

    def __init__(self, url):
        self._target, self._listener, self._ends = urlsplit(url), socket.create_server(("127.0.0.1", 0)), []
        login = self._target.netloc.rpartition("@")[0]
        address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.url = self._target._replace(netloc=f"{login}@{address}" if login else address).geturl()
        self._losing, self._lost = None, threading.Event()
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._ends.append(self._listener)
        self._cut()

    def cut_after_losing(self, is_lost):
        """`is_lost(from_server, data)` picks the first bytes that don't arrive."""
        self._lost.clear()
        self._losing = is_lost
        assert self._lost.wait(60)
        self._cut()

    def _cut(self):
        ends, self._ends, self._losing = self._ends, [], None
        for end in ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                far = socket.create_connection((self._target.hostname, self._target.port or 5432))
                self._ends += [near, far]
                for source, sink in ((near, far), (far, near)):
                    source.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._copy, args=(source, sink, source is far), daemon=True).start()

    def _copy(self, source, sink, from_server):
        with suppress(OSError):
            while data := source.recv(65536):
                if (is_lost := self._losing) and is_lost(from_server, data):
                    self._lost.set()
                    return
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)


def test_connections_cut_in_mid_batch(plant, tmp_path, database_url, broker, start_command):
    with Wire(f"{database_url}?sslmode=disable") as database, Wire(broker.url) as network:
        service = start_command("up", plant, "--data", tmp_path, "--database", database.url, "--broker", network.url)
        cuts = [
            (network, lambda from_server, data: not from_server and data[0] == 0x40),  # stored, never acknowledged
            (network, lambda from_server, data: from_server),  # sent, never received
            (database, lambda from_server, data: from_server and b"COMMIT" in data),  # done, and we aren't told
            (database, lambda from_server, data: not from_server and b"working" in data),  # half of a batch is stored
        ]
        with Traffic(broker.url) as traffic:
            for wire, is_lost in cuts:
                keeps_up(service, traffic)
                wire.cut_after_losing(is_lost)
        assert_nothing_lost_or_doubled(service.client, traffic.steps)
        service.stop()


def test_a_days_backlog_arrives_at_once(plant, tmp_path, database_url, broker, start_command):
    command = ("up", plant, "--data", tmp_path, "--database", database_url, "--broker", broker.url)
    start_command(*command).stop()
    send_at_once(broker.port, range(2 * A_DAY))  # more messages than there are packet ids
    service = start_command(*command)
    processes, peak = [main := psutil.Process(service.process.pid), *main.children()], 0

    def worked_off():
        nonlocal peak
        peak = max(peak, *(process.memory_info().rss for process in processes))
        return sql(database_url, "SELECT count(*) FROM events") == 2 * 2 * A_DAY

    wait_for(worked_off, timeout_s=200)
    assert_nothing_lost_or_doubled(service.client, 2 * A_DAY)
    assert worked_off() and peak < 250e6


def test_several_of_each_role_give_one_ledger(plant, tmp_path, new_database, broker):
    with new_database(migrated=False) as url, ExitStack() as stack:
        commands = [("ingest", "--share", "plant")] * 3 + [("calculate",)] * 2 + [("serve",)] * 2
        variables = {"WATTPRINT_DATABASE": url, "WATTPRINT_BROKER": broker.url, "WATTPRINT_PLANT": str(plant)}
        everything = [Running(tmp_path / f"{n}.log", *command, **variables) for n, command in enumerate(commands)]
        for running in everything:  # all have been started before any is waited for
            stack.callback(running.stop)
        wait_for(lambda: all(running.is_ready() for running in everything))
        ingesters, calculators, apis = everything[:3], everything[3:5], everything[5:]
        with Traffic(broker.url) as traffic:
            keeps_up(apis[0], traffic)
            for ingester in ingesters:
                assert 'wattprint_messages_received_total{via="mqtt"}' in ingester.client.get("/metrics").text
            for victim in (ingesters[0], calculators[0], apis[0]):  # and none of them comes back
                kill(victim)
                traffic.go_on()
        assert_nothing_lost_or_doubled(apis[1].client, traffic.steps)
        wait_for(lambda: apis[1].client.get("/v1/status").json()["calculator"]["lag_s"] == 0)
        period = window(traffic.steps)
        verified = run("verify", "--database", url, "--from", period["from"], "--to", period["to"])
        assert verified.returncode == 0, verified.stdout + verified.stderr  # one process makes the same ledger
        assert (sql(url, "SELECT count(*) FROM plants"), sql(url, "SELECT count(*) FROM keys")) == (1, 1)


def test_a_second_ingester_stands_by_until_the_first_is_killed(plant, tmp_path, database_url, broker, start_command):
    variables = {"WATTPRINT_DATABASE": database_url, "WATTPRINT_BROKER": broker.url}
    first = start_command("ingest", "--plant", plant, **variables)
    service = start_command("up", plant, "--data", tmp_path, **variables)
    with Traffic(broker.url) as traffic:
        keeps_up(service, traffic)
        assert "Standing by" in service.output and "took over" not in first.output
        kill(first)
        keeps_up(service, traffic)
        # One that shares draws `up` in, which leaves its own subscription for the shared one.
        joined = start_command("ingest", "--share", "plant", **variables)
        wait_for(lambda: service.output.count("Subscribed") == 2)
        keeps_up(service, traffic)
    assert_nothing_lost_or_doubled(service.client, traffic.steps)

    before = [received(service), received(joined)]
    send_at_once(broker.port, range(traffic.steps, traffic.steps + 10))
    assert_nothing_lost_or_doubled(service.client, traffic.steps + 10)
    assert [received(service) - before[0], received(joined) - before[1]] == [30, 30]


def received(running):
    return float(running.client.get("/metrics").text.partition('received_total{via="mqtt"} ')[2].split()[0])
