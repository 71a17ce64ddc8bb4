"""Devices' own formats, through the real broker into the real database."""

import asyncio
import random
import secrets
from contextlib import AsyncExitStack, asynccontextmanager

import pytest

from calc.core.times import SECOND, iso
from ingest.formats import native
from ingest.mqtt import Broker, inbox
from service.embedded import Mosquitto, free_port
from service.ingestion import read_ahead
from service.ingestion.ingester import Ingester, IngesterSettings
from tests.fixtures.service import until
from tests.unit.ingest.formats import fuzz, samples
from tests.unit.ingest.formats.rig import DOUBLE, T0, T0_MS, encoded, metric, session, sparkplug

SITE = "site: {timezone: Europe/Berlin}\n"
HOUR = iso(T0), iso(T0 + 3600 * SECOND)


@pytest.fixture
def broker(tmp_path):
    """One for each test, so that no retained message or session outlasts it."""
    with Mosquitto(tmp_path, port=free_port()) as running:
        yield Broker.parse(running.url)


@pytest.fixture
async def send(broker):
    async with broker.client() as client:

        async def send(*messages, retain=False):
            for topic, payload in messages:
                await client.publish(topic, encoded(payload), 1, retain)

        yield send


@asynccontextmanager
async def ingesting(service, broker, *subscription, **more):
    ingester = Ingester(service.store, IngesterSettings(broker, *subscription, **more))
    task = asyncio.create_task(ingester.run())
    try:
        await until(lambda: not ingester.problem)
        yield ingester
    finally:
        task.cancel()
        await asyncio.wait([task])


async def rows(service, count, query="SELECT value FROM readings ORDER BY meter, ts"):
    """The first column, once there are `count` rows."""

    async def enough():
        found = [row[0] for row in await service.store.pool.fetch(query)]
        return len(found) >= count and found

    return await until(enough)


async def kwh(service, start, end):
    return {row["meter"]: row["kwh"] for row in (await service.get("/v1/energy", start, end, by="meter"))["rows"]}


async def test_every_format_gives_its_energy(start_service, broker, send):
    bare = "  value: {kind: counter, unit: kWh, source: {topic: mbmd/sdm1-1/Import}}"
    service = await start_service(SITE + samples.PLANT + bare, now=None)
    async with ingesting(service, broker, watch=["#"]):
        await send(*samples.births(), *(message for step in range(5) for message in samples.messages(step).values()))
        await send(("mbmd/sdm1-1/Import", "812.345"), ("mbmd/sdm1-1/Import", "812.346"))
        assert (await rows(service, 52))[-2:] == [812.345, 812.346]
    assert await kwh(service, *HOUR) == pytest.approx({"value": 0} | dict.fromkeys(samples.messages(0), 2.4))
    assert await service.get("/v1/rejects") == {"rows": [], "counts": {}, "kept": {}, "held_names_of": []}
    assert await service.get("/v1/topics/unclaimed") == {"rows": []}


async def test_damaged_messages_never_hold_up_the_others(start_service, broker, send):
    service, chance = await start_service(SITE + samples.PLANT + fuzz.MORE), random.Random(2)
    long_name = chance.randbytes(4000).hex()  # more than an index can hold
    async with ingesting(service, broker, watch=["#"]):
        await send(
            *fuzz.damaged(chance, 15), (long_name, "1"), (f"spBv1.0/plant1/DBIRTH/edge1/{long_name}", sparkplug(1))
        )
        last = metric("Power", datatype=DOUBLE, at=77, double=4711.0)
        await send(("mbmd/1/Power", "4711"), ("spBv1.0/plant1/DBIRTH/edge1/robot", sparkplug(1, last)))
        await rows(service, 2, "SELECT value FROM readings WHERE value = 4711")
    counts = (await service.get("/v1/rejects"))["counts"]
    assert counts["malformed"] > 50 and "internal" not in counts
    assert (await service.post("/v1/rejects/replay", None))["still_rejected"] > 50


async def test_a_machine_gets_its_status_order_and_parts(start_service, broker, send):
    plant = """
statuses: {long_idle: none}
machines:
  filler:
    process: filling
    states: packml
    sources:
      status: &tag {topic: iotgateway, format: kepware, field: State}
      order: {<<: *tag, field: Order}
      good_total: {<<: *tag, field: Count}
processes: {filling: {}}
meters:
  filler: {kind: power, unit: kW, machine: filler, max_gap: 1h, source: {<<: *tag, field: kW}}
"""
    service = await start_service(SITE + plant)
    changes = {
        0: {"State": 6, "Order": "0815", "Count": 100, "kW": 20},
        45: {"State": 4, "Count": 190, "kW": 4},
        60: {"kW": 4},
    }
    async with ingesting(service, broker):
        for minute, tags in changes.items():
            values = [{"id": tag, "v": value, "q": True, "t": T0_MS + minute * 60_000} for tag, value in tags.items()]
            await send(("iotgateway", {"values": values}))
        await rows(service, 3)
    energy = await service.get("/v1/energy", *HOUR, by="status,order")
    assert {(row["status"], row["order"]): row["kwh"] for row in energy["rows"]} == {
        ("working", "0815"): 15,
        ("idle", "0815"): 1,
    }
    assert (await service.get("/v1/kpis/processes", *HOUR))["rows"][0]["good_units"] == 90


async def test_sparkplug_aliases_and_a_round_of_phases_survive_a_restart(start_service, broker, send):
    plant = """
meters:
  robot: {kind: power, unit: kW, source: {topic: spBv1.0/plant1/DDATA/edge1/robot, format: sparkplug, field: Power}}
  oven: {kind: power, unit: kW, source: {topic: [l1, l2], field: kw, time: ts}}
"""
    service = await start_service(SITE + plant, now=None)
    async with ingesting(service, broker):
        await send(*samples.births(), ("l1", {"kw": 5, "ts": T0_MS}))
        await rows(service, 1)
        await rows(service, 1, "SELECT key FROM device_memory WHERE key LIKE '%/phases'")
    await send(("l2", {"kw": -1, "ts": T0_MS}))  # the broker keeps it for us
    async with ingesting(service, broker):
        await send(("spBv1.0/plant1/DDATA/edge1/robot", sparkplug(2, metric(alias=7, at=60, double=3.5))))
        assert await rows(service, 3) == [2.4, 3.5, 4]


async def test_an_availability_topic_ends_a_held_value(start_service, broker, send):
    plant = "meters: {m: {kind: power, unit: kW, max_gap: none, source: {topic: p, availability: link}}}"
    service = await start_service(SITE + plant, now=None)
    async with ingesting(service, broker):
        await send(("p", "3600"), ("link", "offline"))
        began, ended = await rows(service, 2, "SELECT ts FROM readings ORDER BY ts")
    service.set_time(iso(ended + 3600 * SECOND))
    assert await kwh(service, iso(began - SECOND), None) == {"m": pytest.approx((ended - began) / SECOND)}
    assert "Offline since" in (await service.get("/v1/meters/health"))["rows"][0]["findings"][0]["message"]


async def test_a_rebirth_is_requested_only_where_it_is_switched_on(start_service, broker):
    plant = """
meters:
  a: {kind: power, unit: kW, source: {topic: spBv1.0/g/NDATA/a, format: sparkplug, field: P}}
  b: {kind: power, unit: kW, source: {topic: spBv1.0/g/NDATA/b, format: sparkplug, field: P, rebirth: true}}
"""
    service = await start_service(SITE + plant, now=None)
    async with broker.client() as node:
        await node.subscribe("spBv1.0/g/NCMD/+")
        async with ingesting(service, broker), asyncio.timeout(60):
            request = await anext(node.messages)
            assert request.topic.value == "spBv1.0/g/NCMD/b" and b"Node Control/Rebirth" in request.payload
            await node.publish("spBv1.0/g/NBIRTH/b", sparkplug(0, session(1), metric("P", 1, DOUBLE, double=7.0)))
            assert await rows(service, 1) == [7]
        assert len(node.messages) == 0


async def test_ingesters_that_share_leave_sequences_to_one_of_them(start_service, broker, send):
    plant = """
meters:
  robot: {kind: power, unit: kW, source: {topic: spBv1.0/plant1/DDATA/edge1/robot, format: sparkplug, field: Power}}
  oven: {kind: power, unit: kW, source: {topic: [l1, l2], field: kw, time: ts}}
  plain: {kind: power, unit: kW, source: {topic: l1, field: kw}}
"""
    service, share = await start_service(SITE + plant, now=None), secrets.token_hex(4)

    async def send_round(step):
        at = T0_MS + step * 60_000
        await send(samples.messages(step)["sparkplug"], ("l1", {"kw": 1, "ts": at}), ("l2", {"kw": 2, "ts": at}))

    async with AsyncExitStack() as first:
        await first.enter_async_context(ingesting(service, broker, "first", share))
        async with ingesting(service, broker, "second", share) as second:
            await send(*samples.births())
            for step in range(4):
                await send_round(step)
            assert await rows(service, 12) == [2.4] * 4 + [3] * 4 + [1] * 4
            assert list(second._subscriptions) == ["second"]
            await first.aclose()
            await until(lambda: len(second._subscriptions.keys() - {"first"}) == 3 and not second.problem)
            await send_round(4)
            assert (await rows(service, 10, "SELECT value FROM readings WHERE value > 1 ORDER BY 1")) == [2.4] * 5 + [
                3
            ] * 5
    assert (await service.get("/v1/rejects"))["rows"] == []


async def test_phases_that_wait_when_sharing_begins_can_be_replayed(start_service, broker, send):
    plant = "meters: {oven: {kind: power, unit: kW, source: {topic: em, field: [a, b], time: ts}}}"
    service = await start_service(SITE + plant, now=None)
    async with ingesting(service, broker):
        await rows(service, 1, "SELECT key FROM device_memory WHERE key LIKE 'filters/%'")
    await send(*(("em", {"a": 1, "b": n, "ts": T0_MS + n * 1000}) for n in range(3)))
    async with ingesting(service, broker, None, "plant"):
        assert await rows(service, 3, "SELECT reason FROM rejects") == ["unsubscribed"] * 3
    await service.post("/v1/rejects/replay", None)
    assert await rows(service, 3) == [1, 2, 3]


async def test_a_changed_plant_changes_the_subscriptions(start_service, broker, send):
    plant = SITE + "meters: {m: {kind: power, unit: kW, source: {topic: %s}}}"
    service = await start_service(plant % "old", now=None)
    async with ingesting(service, broker):
        await service.apply(plant % "new")
        await rows(service, 1, "SELECT key FROM device_memory WHERE key LIKE 'filters/%' AND value::text LIKE '%new%'")
        await send(("old", "1"), ("new", "2"))
        assert await rows(service, 1) == [2]


async def test_an_unclaimed_topic_is_listed_until_its_entries_are_pasted(start_service, broker, send):
    service = await start_service(SITE + "meters:", now=None)
    async with ingesting(service, broker, watch=["#"]):
        await send(*samples.births(), *(samples.messages(step)["tasmota"] for step in range(3)), ("door", b"\xff"))
        await rows(service, 4, "SELECT topic FROM unclaimed")
        found = {row["topic"]: row for row in (await service.get("/v1/topics/unclaimed"))["rows"]}
        assert [(topic, row["format"], row["messages"], bool(row["entries"])) for topic, row in found.items()] == [
            ("spBv1.0/plant1/DDATA/edge1/robot", "sparkplug", 1, True),
            ("tele/press1/SENSOR", "tasmota", 3, True),
            ("door", None, 1, False),
            ("spBv1.0/plant1/NDATA/edge1", "sparkplug", 1, False),
        ]
        await service.apply(SITE + found["tele/press1/SENSOR"]["entries"])
        await send(samples.messages(0)["tasmota"])
        assert await rows(service, 2) == [300, 2400]
    assert "tele/press1/SENSOR" not in [row["topic"] for row in (await service.get("/v1/topics/unclaimed"))["rows"]]


async def test_rejects_are_replayed_once_the_plant_is_corrected(start_service, broker, send):
    press = (
        "meters:\n  press: {kind: counter, unit: kWh, source: {topic: tele/press1/SENSOR, format: tasmota, field: %s}}"
    )
    service = await start_service(SITE + press % "ENERGY.total", now=None)
    await send(("wattprint/meters/saw", "99"), retain=True)
    async with ingesting(service, broker):
        await send(*(samples.messages(step)["tasmota"] for step in range(5)), ("wattprint/meters/saw", "7"))
        received = await rows(service, 7, "SELECT received FROM rejects ORDER BY id")
    listed = await service.get("/v1/rejects", topic="tele/#", limit=2)
    assert listed["counts"] == {"no_field": 5, "unknown_meter": 2}
    assert ["did you mean 'ENERGY.Total'" in row["detail"] for row in listed["rows"]] == [True, True]
    assert (await service.post("/v1/rejects/replay", None))["mended"] == 0

    await service.apply(SITE + press % "ENERGY.Total" + "\n  saw: {kind: power, unit: kW}")
    done = await service.post("/v1/rejects/replay", None)
    assert done == {"replayed": 7, "mended": 6, "still_rejected": 1, "readings": 6, "events": 0, "stored": 6}
    assert (await kwh(service, *HOUR))["press"] == pytest.approx(2.4)
    assert await rows(service, 1, "SELECT ts FROM readings WHERE value IN (7, 99)") == received[-1:]
    assert [(row["reason"], row["payload"]) for row in (await service.get("/v1/rejects"))["rows"]] == [
        ("retained", "99")
    ]
    assert (await service.post("/v1/rejects/replay", None))["stored"] == 0


async def test_a_clock_that_is_ahead_shows_in_health_until_it_is_set(start_service, broker, send):
    service = await start_service(SITE + "meters: {m: {kind: power, unit: kW}}", now=None)

    async def rules():
        return [finding["rule"] for finding in (await service.get("/v1/meters/health"))["rows"][0]["findings"]]

    async def is_healthy():
        return not await rules()

    async with ingesting(service, broker):
        await send(("wattprint/meters/m", {"ts": iso(service.store.now() + 3600 * SECOND), "value": 1}))
        await rows(service, 1, "SELECT meter FROM adrift")
        assert await rules() == ["clock"]
        await send(("wattprint/meters/m", "1"))
        await until(is_healthy)


async def test_lists_that_are_read_during_a_slow_write_are_checked_like_any_other(
    start_service, broker, send, monkeypatch
):
    """All get the same payload, but one meter is unknown, and for another 7 is no reading."""
    monkeypatch.setattr(inbox, "BATCH_BYTES", 1)
    monkeypatch.setattr(inbox, "_WAITING_BATCHES", 10**6)
    read = []
    monkeypatch.setattr(read_ahead, "read_list", lambda message: read.append(message) or native.read_list(message))
    meters = (
        "meters: {a: {kind: power, unit: kW}, b: {kind: power, unit: kW}, c: {kind: power, unit: kW, invalid: [7]}}"
    )
    service = await start_service(SITE + meters, now=None)
    await service.store.pool.execute(
        "CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(0.3); RETURN NULL; END';"
        "CREATE TRIGGER slow AFTER INSERT ON readings FOR EACH STATEMENT EXECUTE FUNCTION slow()"
    )
    readings = [{"ts": T0_MS + 1000 * number, "value": number} for number in range(30)]
    async with ingesting(service, broker):
        for name in "abcd":
            await send((f"wattprint/meters/{name}", readings))
            await asyncio.sleep(0.02)  # so that each is a block, and so a batch
        assert await rows(service, 2, "SELECT reason FROM rejects ORDER BY id") == ["invalid", "unknown_meter"]
    assert await rows(service, 89) == [*range(30), *range(30), *range(7), *range(8, 30)]
    assert read
