"""Events are read for a few machines at a time, and never all at once."""

import pytest

from calc.core.times import HOUR, MINUTE, parse_instant
from calc.metering.raw import StateChange
from service.ledger import event_store
from service.plants.store import data_span

START = parse_instant("2026-03-02T08:00:00Z", None)
PLANT = """
site: {timezone: UTC}
machines: {saw: {}, quiet: {}, press: {}, oven: {}}
meters: {main: {kind: power, unit: kW}}
"""


@pytest.mark.parametrize("at_once", [1, 3, 250])
async def test_each_machine_gets_its_own_events_and_the_limit_is_for_all(start_service, monkeypatch, at_once):
    monkeypatch.setattr(event_store, "MACHINES_AT_ONCE", at_once)
    service = await start_service(PLANT)
    await service.events("saw", [{"ts": START - HOUR, "status": "idle"}, {"ts": START + MINUTE, "status": "idle"}])
    await service.events("press", [{"ts": START + MINUTE, "good": 3}])
    await service.events("oven", [{"ts": START + MINUTE, "status": "working"}, {"ts": START + HOUR, "order": "A"}])

    def load(limit):
        return event_store.load(service.store.pool, ["saw", "quiet", "press", "oven"], START, START + HOUR, limit)

    assert dict(await load(5)) == {
        "saw": [StateChange(START - HOUR, "status", "idle")],
        "quiet": [],
        "press": [StateChange(START + MINUTE, "good", None, 3)],
        "oven": [StateChange(START + MINUTE, "status", "working"), StateChange(START + HOUR, "order", "A")],
    }
    with pytest.raises(event_store.TooManyEventsError):
        await load(4)


async def test_the_span_of_the_data_reaches_over_every_machine_and_field(start_service):
    service = await start_service(PLANT)
    assert await data_span(service.store.pool) is None
    await service.events("oven", [{"ts": START, "status": "idle"}])
    await service.events("press", [{"ts": START - HOUR, "scrap": 1}, {"ts": START, "scrap": 1, "good": 2}])
    await service.events("saw", [{"ts": START, "order": "A", "status": "idle"}, {"ts": START + HOUR, "order": "B"}])
    assert await data_span(service.store.pool) == (START - HOUR, START + HOUR)
