"""The poller against simulated devices: by itself, in the service, and alone with a broker."""

import asyncio
import json
import sys
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import replace

import pytest
from pymodbus import FramerType

from calc.core.errors import InputError
from calc.core.schema import validate
from calc.plant.build import build
from calc.plant.schema import MeterSpec
from ingest.modbus.poller import Poller, Reading, polled_meters
from ingest.mqtt import Broker
from service.db.pool import open_pool
from service.embedded import free_port
from service.features.modbus import forwarder, job
from service.features.modbus.service import read_once
from service.features.modbus.spool_store import PollerSpool
from service.runtime.jobs import beside_api
from service.store import wall_clock
from tests.fixtures.modbus import SDM630, Devices, serial_cable
from tests.fixtures.processes import environment, run
from tests.fixtures.service import until

SDM = {"profile": "eastron-sdm630"}


def counter(modbus, **keys):
    return {"kind": "counter", "unit": "kWh", "modbus": modbus, **keys}


def plant_of(**meters):
    return {"site": {"name": "Works", "timezone": "UTC"}, "meters": meters}


def often(plant, every=100_000):
    """Faster than a plant file allows."""
    meters = polled_meters(build(plant, {}).layouts[-1], None)
    return [each._replace(spec=each.spec.model_copy(update={"every": every})) for each in meters]


@asynccontextmanager
async def polling(meters):
    readings = []
    poller = Poller(readings.append, wall_clock)
    await poller.follow(meters)
    try:
        yield lambda name: [each.value for each in readings if each.meter == name]
    finally:
        await poller.follow([])


@asynccontextmanager
async def running(work):
    task = asyncio.create_task(work.run())
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])


async def stored(service, meter):
    query = "SELECT ts, value FROM readings JOIN meters ON meters.id = meter WHERE name = $1 ORDER BY ts"
    return [tuple(row) for row in await service.store.pool.fetch(query, meter)]


async def test_a_dead_device_costs_its_line_one_timeout_and_a_refusal_nothing(caplog):
    devices = Devices({1: SDM630, 2: SDM630, 3: {0: [0xFFFF]}}, dead=[2])
    plant = plant_of(
        dead=counter(devices.at(2, timeout="0.3s", **SDM)),
        also_dead=counter(devices.at(2, timeout="0.3s", quantity="export", **SDM)),
        refusing=counter(devices.at(3, **SDM)),
        marker=counter(devices.at(3, register={"address": 0, "function": 3, "type": "uint16"})),
        net=counter(devices.at(1, **SDM), signed=True),
    )
    async with devices.serving(), polling(often(plant)) as values:
        await until(lambda: len(values("net")) >= 10)
    assert set(values("net")) == {1224.5}
    assert values("dead") == values("also_dead") == values("refusing") == values("marker") == []
    assert [request for request in devices.requests if request[0] == 2] == [(2, 4, 72)]
    assert set(devices.requests) == {(1, 4, 72), (1, 4, 74), (2, 4, 72), (3, 4, 72), (3, 3, 0)}
    assert [caplog.text.count(cause) for cause in ("did not answer", "exception 2", "marker for no value")] == [1, 1, 1]


async def test_lines_do_not_wait_for_each_other_and_polling_outlasts_a_restart(caplog):
    stuck, devices = Devices({1: SDM630}, dead=[1]), Devices({1: SDM630})
    plant = plant_of(stuck=counter(stuck.at(timeout="10s", **SDM)), main=counter(devices.at(timeout="0.3s", **SDM)))
    async with stuck.serving(), polling(often(plant)) as values:
        async with devices.serving():
            await until(lambda: values("main") and stuck.requests)
            assert "stuck" not in caplog.text
            caplog.clear()
        await until(lambda: "nothing takes a connection" in caplog.text)
        devices.registers = {1: {72: [0x449A, 0x6000]}}
        async with devices.serving():
            await until(lambda: values("main")[-1] == 1235)


async def test_a_silent_device_is_tried_again_in_the_pauses():
    devices = Devices({1: SDM630, 2: SDM630}, dead=[2])
    plant = plant_of(a=counter(devices.at(1, **SDM)), b=counter(devices.at(2, timeout="0.2s", **SDM)))
    async with devices.serving(), polling(often(plant, 500_000)) as values:
        await until(lambda: (2, 4, 72) in devices.requests and len(values("a")) > 1)
        devices.dead.clear()
        assert await until(lambda: values("b"), timeout_s=30) == [1234.5]  # before a forced retry


async def test_rtu_on_a_serial_line_that_a_test_read_shares_and_through_a_converter():
    with serial_cable() as (ours, theirs):
        dead = counter({"serial": ours, "device_id": 6, "timeout": "0.2s", **SDM})
        live = counter({"serial": ours, "device_id": 5, **SDM})
        devices = Devices({5: SDM630, 6: SDM630}, dead=[6])
        async with devices.serving(theirs), polling(often(plant_of(dead=dead, live=live))) as values:
            assert (await until(lambda: values("live")))[0] == 1234.5
            tested = await read_once(validate(MeterSpec, live))
        assert [row["value"] for row in tested["rows"]] == [1234.5, 1.5, 10, 0, 0]
        assert values("dead") == []
    async with Devices({5: SDM630}, framer=FramerType.RTU).serving() as converter:
        tested = await read_once(validate(MeterSpec, counter(converter.at(5, framing="rtu", **SDM))))
    assert tested["rows"][0]["value"] == 1234.5


async def test_the_test_read(start_service):
    service = await start_service(plant_of(main={"kind": "counter", "unit": "kWh"}))
    devices = Devices({1: SDM630 | {0: [0xE240, 0x0001]}, 2: SDM630}, dead=[2])
    own = {"address": "0", "function": "3", "type": "uint32", "scale": "0.1"}

    async def read(modbus, **keys):
        return await service.post("/v1/modbus/test", counter(modbus, **keys))

    async with devices.serving():
        good = await read(devices.at(**SDM), unit="Wh")
        swapped = await read(devices.at(register=own))
        right = await read(devices.at(register=own | {"word_order": "low first"}))
        too_high = await read(devices.at(**SDM), kind="power", unit="W", max_power="1 kW")
        silent = await read(devices.at(2, timeout="0.1s", **SDM))
    assert [(row["value"], row["unit"]) for row in good["rows"][:3]] == [(1234500, "Wh"), (1.5, "kW"), (10, "kWh")]
    assert good["warnings"] == right["warnings"] == []
    assert right["rows"][0]["value"] == pytest.approx(12345.6)
    assert "wrong word order. With low first it is 12345.6 kWh" in swapped["warnings"][0]
    assert "1500 W is over" in too_high["warnings"][0]
    assert ["did not answer within 0.1 s" in row["problem"] for row in silent["rows"]] == [True]
    refused = await service.client.post("/v1/modbus/test", json=counter(devices.at(profile="none")))
    assert refused.status_code == 422 and "modbus.profile" in refused.text
    assert await stored(service, "main") == []


async def test_one_process_polls_and_another_takes_over(start_service, monkeypatch):
    monkeypatch.setattr(job, "IDLE_S", 0.1)
    monkeypatch.setattr(job, "STORE_EVERY_S", 0.1)
    service = await start_service(plant_of(main={"kind": "counter", "unit": "kWh"}), now=None)
    [first] = [each for each in beside_api(service.store) if isinstance(each, job.ModbusPoller)]
    devices = Devices({1: SDM630, 2: SDM630})
    main = counter(devices.at(every="10m", **SDM))  # so each poller reads it once, as it begins
    elsewhere = counter(devices.at(2, poller="hall", **SDM))

    async def has(count):
        return len(await stored(service, "main")) >= count

    service.set_time("2026-03-02T08:01:00Z")
    async with devices.serving(), AsyncExitStack() as stack:
        async with running(first):
            await service.apply(plant_of(main=main, elsewhere=elsewhere))
            await until(lambda: has(1))
            await stack.enter_async_context(running(job.ModbusPoller(service.store)))
            await asyncio.sleep(0.5)
            assert devices.requests == [(1, 4, 72)]
            service.set_time("2026-03-02T08:02:00Z")
        await until(lambda: has(2))
    assert await stored(service, "main") == [(1772438460_000000, 1234.5), (1772438520_000000, 1234.5)]


async def test_alone_it_keeps_readings_through_an_outage_and_a_restart(start_service, broker_url, tmp_path):
    devices = Devices({1: SDM630})
    plant = plant_of(main=counter(devices.at(poller="hall", every="1s", **SDM)))
    service = await start_service(plant, now=None)
    await service.start_ingester()

    def alone(broker, spool):
        return running(forwarder.Forwarder(build(plant, {}), "hall", broker, spool, "default"))

    spool = PollerSpool(tmp_path / "spool.sqlite")
    async with devices.serving():
        async with alone(Broker("127.0.0.1", free_port()), spool):
            await until(lambda: spool.oldest(10)[1])
        (tmp_path / "hall.yaml").write_text(json.dumps(plant))
        once = await asyncio.to_thread(run, "poll", tmp_path / "hall.yaml", "--poller", "hall", "--once")
    assert (once.returncode, once.stdout) == (0, "main: 1234.5 kWh\n")
    waiting = [(each.ts, 1234.5) for each in spool.oldest(100)[1]]
    spool.close()

    spool = PollerSpool(tmp_path / "spool.sqlite")
    async with alone(Broker.parse(broker_url), spool):
        await until(lambda: not spool.oldest(1)[1])
    spool.close()
    await service.publish()
    assert await stored(service, "main") == waiting


async def test_the_command_sends_until_it_is_stopped(start_service, broker_url, tmp_path):
    devices = Devices({1: SDM630})
    service = await start_service(plant_of(main=counter(devices.at(poller="hall", **SDM))), now=None)
    await service.start_ingester()
    arguments = "poll", tmp_path / "plant.yaml", "--poller", "hall", "--broker", broker_url, "--data", tmp_path
    async with devices.serving():
        process = await asyncio.create_subprocess_exec(sys.executable, "-m", "service", *arguments, env=environment())
        try:
            assert (await until(lambda: stored(service, "main"), timeout_s=90))[0][1] == 1234.5
        finally:
            process.terminate()
            assert await process.wait() == 0


async def test_readings_wait_while_the_database_is_away(start_service, monkeypatch, caplog):
    monkeypatch.setattr(job, "IDLE_S", 0.1)
    monkeypatch.setattr(job, "STORE_EVERY_S", 0.1)
    devices = Devices({1: SDM630})
    service = await start_service(plant_of(main=counter(devices.at(every="1s", **SDM))), now=None)
    away = await open_pool(service.url, 1)
    store = replace(service.store, pool=away)

    async def has(count):
        return len(await stored(service, "main")) >= count

    async with devices.serving(), running(job.ModbusPoller(store)):
        await until(lambda: has(1))
        away.terminate()
        await until(lambda: "wait in memory" in caplog.text)
        before_return, store.pool = wall_clock(), service.store.pool
        count = len(await stored(service, "main"))
        await until(lambda: has(count + 1))
    assert (await stored(service, "main"))[count][0] < before_return


def test_the_spool_has_one_user_and_drops_the_oldest_when_full(tmp_path):
    PollerSpool(tmp_path / "spool.sqlite").close()
    spool = PollerSpool(tmp_path / "spool.sqlite", limit=2)
    with pytest.raises(InputError, match="another `wattprint poll`"):
        PollerSpool(tmp_path / "spool.sqlite")
    spool.add([Reading("main", ts, 0.5) for ts in (1, 2, 3)])
    assert [each.ts for each in spool.oldest(10)[1]] == [2, 3]
    spool.close()
