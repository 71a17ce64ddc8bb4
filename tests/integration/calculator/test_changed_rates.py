"""A changed factor or price rewrites only what it changes, and ends as a calculation from the raw data would."""

import pytest
from pytest import approx

from calc.core.times import DAY, HOUR, iso, parse_instant
from service.features.sql_views.refresher import Refresher
from service.features.verification.service import verify
from service.ledger import block_store

START = parse_instant("2026-01-30T00:00:00Z", None)
DAYS = iso(START), iso(START + 2 * DAY)
PLANT = """
site: {timezone: UTC, currency: EUR}
carriers: {compressed_air: {made_by: compressor}}
factors: [%s]
prices: [{series: spot, unit: EUR/kWh, stamp: start}]
zones: {hall: {allocate_by: run_time}}
processes: {pressing: {zone: hall}}
machines: {press: {process: pressing}, compressor: {zone: hall}}
products: {lid: {routing: [pressing]}}
meters:
  main: {kind: power, unit: kW, max_gap: none}
  roof: {kind: power, unit: kW, max_gap: none, parent: main, solar: true}
  press: {kind: power, unit: kW, max_gap: none, parent: main, machine: press}
  compressor: {kind: power, unit: kW, max_gap: none, parent: main, machine: compressor}
  air: {kind: power, unit: m3/h, max_gap: none, carrier: compressed_air, machine: press}
  brake: {kind: power, unit: kW, max_gap: none, machine: press, recovered: true}
"""
HALF = "{value: 0.5, unit: kg/kWh}"


@pytest.fixture
async def service(start_service, monkeypatch):
    """The site buys 15 kW and makes 5. The press uses 10 kW, and all the air of a 6 kW compressor.

    It also recovers 1 kW, whose credit `verify` checks.
    """
    monkeypatch.setattr(block_store, "ROWS_AT_ONCE", 150)
    service = await start_service(PLANT % HALF, now="2026-02-01T01:00:00Z")
    for meter, value in {"main": 15, "roof": 5, "press": 10, "compressor": 6, "air": 50, "brake": 1}.items():
        await service.readings(meter, [(START, value)])
    runs = [{"ts": START + n * 12 * HOUR, "status": "working", "order": f"A{n}", "product": "lid"} for n in range(4)]
    await service.events("press", runs)
    await service.calculator.catch_up()
    return service


async def figure(service, name, *window, **filters):
    return (await service.get("/v1/energy", *(window or DAYS), **filters))["total"][name]


async def upload_prices(service, start, prices):
    rows = "".join(f"{iso(start + hour * HOUR)},{price}\n" for hour, price in enumerate(prices))
    response = await service.client.post("/v1/imports?series=spot", content=f"time,price\n{rows}")
    assert response.is_success, response.text


async def test_a_changed_factor(service):
    morning = iso(START), iso(START + 6 * HOUR)
    assert await figure(service, "kg_co2e", *morning) == approx(6 * 15 * 0.5)

    # With metering's rows gone, balancing would leave an empty ledger.
    await service.store.pool.execute("CREATE TABLE kept AS SELECT * FROM metering; DELETE FROM metering")
    await service.apply(PLANT % f"{HALF}, {{value: 0.2, unit: kg/kWh, from: 2026-01-30T03:00, upstream: 0.1}}")
    assert await figure(service, "kg_co2e", *morning) == approx(15 * (3 * 0.5 + 3 * 0.2))
    assert await figure(service, "kg_co2e", "2026-01-01", "2026-02-01") == approx(15 * (3 * 0.5 + 45 * 0.2))
    assert await figure(service, "kg_co2e", order="A3") == approx(12 * 16 * 15 / 20 * 0.2)
    assert not (await verify(service.store, START, START + 2 * DAY)).wrong

    await service.store.pool.execute("INSERT INTO metering SELECT * FROM kept ON CONFLICT DO NOTHING")
    await service.apply(PLANT % "{value: 0.5, unit: kg/kWh, from: 2026-01-31}")
    assert (await figure(service, "kg_co2e"), await figure(service, "known_kg_co2e")) == (None, approx(24 * 15 * 0.5))
    assert not (await verify(service.store, START, START + 2 * DAY)).wrong


async def test_a_new_factor_for_whole_days_leaves_the_sums_of_hourly_prices_as_they_are(service):
    await upload_prices(service, START, [0.1, 0.5] * 24)
    await service.calculator.catch_up()
    await service.apply(PLANT % "{value: 0.2, unit: kg/kWh}")
    for by in ("meter", "status", "product"):  # each is read from other sums of the days
        rows = (await service.get("/v1/energy", *DAYS, by=by, process="pressing"))["rows"]
        assert sum(row["kg_co2e"] for row in rows) == approx(48 * 16 * 15 / 20 * 0.2)
        assert sum(row["cost"] for row in rows) == approx(48 * 16 * 15 / 20 * 0.3)
    assert await figure(service, "kg_co2e", "2026-01-01", "2026-02-01") == approx(48 * 15 * 0.2)
    assert not (await verify(service.store, START, START + 2 * DAY)).wrong


async def test_a_price_upload_stores_and_changes_only_its_own_time(service):
    await upload_prices(service, START - 99 * DAY, [0.1] * 24 * 100)
    assert await figure(service, "cost") is None
    await Refresher(service.store).catch_up()
    pool, points = service.store.pool, "SELECT sum(cardinality(rates)) FROM series_pieces"
    assert await pool.fetchval(points) == 2400

    await upload_prices(service, START + DAY, [0.2] * 24)
    assert await figure(service, "cost") == approx(24 * 15 * (0.1 + 0.2))
    assert await pool.fetchval(points) <= 2400 + 16 * 24
    assert await pool.fetchval("SELECT array_agg(day) FROM view_backlog WHERE day < $1", START + 2 * DAY) == [
        START + DAY
    ]
    assert len((await service.store.plant_version()).series["spot"].values) == 2424
