"""A controller that never repeats a name, and a message that the database always refuses."""

import pytest

from calc.core.times import SECOND, parse_instant
from ingest.mqtt import Message
from service.ingestion import isolation, name_store

PLANT = """
site: {timezone: UTC}
processes: {stamping: {}}
machines: {press: {process: stamping}}
meters: {press: {kind: power, unit: kW, machine: press, max_gap: 2h}, hall: {kind: power, unit: kW}}
"""
EIGHT = parse_instant("2026-03-02T08:00:00Z", None)
HOUR = "2026-03-02T08:00:00Z", "2026-03-02T09:00:00Z"


@pytest.fixture
async def service(start_service):
    return await start_service(PLANT)


async def rejects(service):
    return (await service.get("/v1/rejects"))["rows"]


async def test_names_past_the_limit_are_held_until_they_are_asked_for(service):
    async def kwh_by_order():
        return {row["order"]: row["kwh"] for row in (await service.get("/v1/energy", *HOUR, by="order"))["rows"]}

    await service.readings("press", [(ts, 360) for ts in HOUR])  # 1 kWh in each 10 s
    events = [{"ts": EIGHT + 10 * SECOND * n, "status": "working", "order": f"A{n}", "good": 1} for n in range(360)]
    assert (await service.events("press", events[:200]))["rejected"] == 0
    name_store._first_names.clear()  # a restart
    assert (await service.events("press", events[200:300]))["rejects"][0]["reason"] == "too_many_names"
    await service.publish(*(("wattprint/machines/press", event) for event in events[290:]))  # ten come twice
    assert (await service.events("press", {"ts": HOUR[1], "order": "next hour's"}))["rejected"] == 0

    (reject,) = await rejects(service)
    assert "over 250 different names as its order in the hour from 2026-03-02T08:00:00Z" in reject["detail"]
    assert await kwh_by_order() == pytest.approx({None: 110} | {f"A{n}": 1 for n in range(250)})
    assert (await service.get("/v1/kpis/processes", "2026-03-02", "2026-03-03"))["rows"][0]["good_units"] == 360

    for query in ("", "?reason=too_many_names&topic=wattprint/machines/saw"):
        assert (await service.post(f"/v1/rejects/replay{query}", None))["stored"] == 0
    assert (await service.post("/v1/rejects/replay?reason=too_many_names", None))["stored"] == 110
    assert await kwh_by_order() == pytest.approx({f"A{n}": 1 for n in range(360)})
    assert (await service.events("press", events))["rejected"] == 0
    assert await rejects(service) == []


async def test_a_message_that_is_always_refused_is_set_aside_and_the_rest_is_stored(service):
    pool = service.store.pool
    await pool.execute("ALTER TABLE readings ADD CONSTRAINT unlucky CHECK (value <> 13)")
    await service.publish(
        *(("wattprint/meters/hall", {"ts": EIGHT + n * SECOND, "value": n}) for n in range(100)),
        ("wattprint/meters/lights", {"ts": EIGHT, "value": 1}),
    )
    assert await pool.fetchval("SELECT sum(value) FROM readings") == 4950 - 13
    unknown, refused = await rejects(service)
    assert (unknown["reason"], refused["reason"]) == ("unknown_meter", "refused")
    assert '"value": 13' in refused["payload"] and "unlucky" in refused["detail"]
    assert not service.ingester.problem

    await service.apply(PLANT.replace("hall: {", "lights: {kind: power, unit: kW}, hall: {"))
    replayed = await service.post("/v1/rejects/replay", None)
    assert (replayed["mended"], replayed["still_rejected"]) == (1, 1)
    await pool.execute("ALTER TABLE readings DROP CONSTRAINT unlucky")
    assert (await service.post("/v1/rejects/replay", None))["mended"] == 1
    assert await pool.fetchval("SELECT sum(value) FROM readings") == 4950 + 1


async def test_when_all_is_refused_the_rest_waits_and_nothing_is_handled_twice(service, monkeypatch):
    monkeypatch.setattr(isolation, "MAX_REFUSED_IN_A_ROW", 3)
    messages, stored, refused = [Message("t", b"%d" % n, False, EIGHT + n) for n in range(10)], [], range(2, 10)

    async def write(part):
        if any(int(message.payload) in refused for message in part):
            raise OverflowError
        stored.extend(int(message.payload) for message in part)

    isolator = isolation.Isolator(service.store, write)
    for _ in range(2):
        with pytest.raises(OverflowError):
            await isolator.store(messages)
    refused = ()
    await isolator.store(messages)
    assert stored == [0, 1, 5, 6, 7, 8, 9]
    assert [row["payload"] for row in await rejects(service)] == ["4", "3", "2"]
