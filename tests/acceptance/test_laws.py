"""The three laws, on seeded random data, against a sum over minutes."""

import random

import pytest
from pytest import approx

from tests.fixtures.random_plant import MINUTES, PLANT, added_up, minute_by_minute, simulate, time_of

KEYS = ["meter", "machine", "process", "status", "order", "product", "shift"]


async def deliver(service, readings, events, rng):
    """In any order, some of it twice, with the calculator running now and then."""
    items = [
        (f"meters/{name}/readings", {"ts": time_of(t), "value": v}) for name in readings for t, v in readings[name]
    ]
    for name, own in events.items():
        items += [(f"machines/{name}/events", {"ts": time_of(t), k: v}) for t, fields in own for k, v in fields.items()]
    items += rng.sample(items, 20)
    rng.shuffle(items)
    while items:
        size = rng.choice([1, 3, 60])
        some, items = items[:size], items[size:]
        for path in dict.fromkeys(path for path, _ in some):
            await service.post(f"/v1/{path}", [item for own, item in some if own == path])
        await service.calculator.catch_up()


@pytest.fixture(params=range(4))
async def run(request, start_service):
    rng, data = random.Random(request.param), simulate(request.param)
    service = await start_service(PLANT, now=time_of(MINUTES))
    await deliver(service, *data, rng)
    return service, minute_by_minute(*data), rng


def found(report, by, measure="kwh"):
    sums = {}
    for row in report["rows"]:
        key = tuple(row[name] for name in by)
        sums[key] = sums.get(key, 0) + row[measure]
    return {key: value for key, value in sums.items() if abs(value) > 1e-9}


async def test_the_three_laws(run):
    service, entries, rng = run
    await order_does_not_matter(service, entries)
    for _ in range(8):
        first, last = sorted(rng.sample(range(MINUTES + 1), 2))
        await every_kwh_lands_once(service, entries, first, last, rng)
        await missing_is_not_zero(service, entries, first, last)


async def order_does_not_matter(service, entries):
    report = await service.get("/v1/energy", time_of(0), time_of(MINUTES), by=",".join(KEYS))
    assert found(report, KEYS) == approx(added_up(entries, KEYS, 0, MINUTES))
    assert found(report, KEYS, "kg_co2e") == approx(added_up(entries, KEYS, 0, MINUTES, "kg"))


async def every_kwh_lands_once(service, entries, first, last, rng):
    by, step = rng.sample(KEYS, rng.randrange(4)), rng.choice(["", "5m", "15m", "1h", "day", "shift"])
    report = await service.get("/v1/energy", time_of(first), time_of(last), by=",".join(by), step=step)
    assert found(report, by) == approx(added_up(entries, by, first, last))
    total = sum(added_up(entries, [], first, last).values())
    assert report["total"]["kwh"] == approx(total, abs=1e-9)

    products = await service.get("/v1/kpis/products", time_of(first), time_of(last))
    assert products["unassigned_kwh"] + products["overhead_kwh"] == approx(total, abs=1e-9)


async def missing_is_not_zero(service, entries, first, last):
    def known_share(*meters):
        own = [e["kwh"] is not None for e in entries if e["meter"] in meters and first <= e["minute"] < last]
        return sum(own) / len(own)

    report = await service.get("/v1/energy", time_of(first), time_of(last), by="meter")
    assert len(report["rows"]) == 7
    for row in report["rows"]:
        assert row["coverage"] == approx(known_share(row["meter"])), row
    assert report["total"]["coverage"] == approx(known_share("main", "shed"))
    rated = next(row for row in report["rows"] if row["meter"] is None)
    assert rated["estimated_kwh"] == rated["kwh"]
