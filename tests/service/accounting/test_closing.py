import asyncio

from pytest import approx

from calc.closing.differences import CAUSES
from service.store import closings
from tests.fixtures.month import KWH_PER_BRACKET, booking, changed, keyed

ELECTRICITY_KWH = 18 * 743


async def causes(service, of, figure, name=None):
    rows = (await service.get("/v1/periods/2026-03/pending"))["rows"]
    [row] = [row for row in rows if (row["of"], row["name"], row["figure"]) == (of, name, figure)]
    return [row[cause] for cause in CAUSES]


async def test_a_pending_difference_is_split_into_data_factor_and_plant(start_month):
    service = await start_month()
    await service.post("/v1/periods/2026-03/close", None)
    await service.readings("main", [("2026-03-31T14:00", 28)])  # 100 kWh more
    await service.post("/v1/bookings", booking("9", "L", "press1", "03-20", 0, 1))
    plant = changed("factors", 0, {"carrier": "electricity", "value": 0.5, "unit": "kg/kWh", "source": "Grid, final"})
    await service.apply(plant | {"changes": [{"from": "2026-03-31", "meters": {"boiler": {"scale": 2}}}]})

    assert await causes(service, "site", "kg_co2e") == approx([100 * 0.4, (ELECTRICITY_KWH + 100) * 0.1, 0])
    await service.apply(changed("meters", "boiler", plant["meters"]["boiler"] | {"scale": 2}, plant=plant))
    assert await causes(service, "site", "kg_co2e") == approx([40, (ELECTRICITY_KWH + 100) * 0.1, 4 * 743 * 0.2])
    assert await causes(service, "inventory", "kg_co2e", "scope_2_market") == approx([70, 0, 0])
    [late] = (await service.get("/v1/orders", order="L"))["rows"]
    assert (late["status"], late["kwh"], late["pending_kwh"]) == ("pending", None, 10)
    evidence = await service.get("/v1/explain/readings", period="2026-03", meter="main", at="2026-03-31T15:00")
    assert (evidence["stated_amount"], evidence["recomputed_amount"], evidence["reproduced"]) == (4.5, 7, False)


async def test_months_add_up_and_share_no_certificate(start_month):
    service = await start_month(now="2026-05-01T12:00:00Z")
    certificate = {"id": "GO-1", "first_day": "2026-01-01", "last_day": "2026-12-31", "amount": "20 MWh"}
    await service.post("/v1/certificates", certificate)
    await service.post("/v1/periods/2026-04/close", None)
    await service.readings("main", [("2026-03-31T14:00", 28), ("2026-04-01T00:00", 18)])
    await service.calculator.catch_up()
    assert [row["month"] for row in (await service.post("/v1/periods/2026-03..2026-04/close", None))["rows"]] == [
        "2026-03"
    ]

    # April claimed what March had left, so March's late 100 kWh find none.
    both = await service.get("/v1/periods/2026-03..2026-04")
    bought = ELECTRICITY_KWH + 100 + 18 * 720
    assert (both["state"], both["inventory"]["certificates"][0]["used_kwh"]) == ("closed", approx(20_000))
    assert both["inventory"]["scopes"]["scope_2_market"]["kg_co2e"] == approx((bought - 20_000) * 0.7)
    assert both["products"][0]["kwh_per_unit"] == approx(KWH_PER_BRACKET * (743 + 720) / 743)
    assert keyed((await service.get("/v1/periods/2026-03"))["inventory"]["certificates"], "certificate")["GO-1"][
        "used_kwh"
    ] == approx(ELECTRICITY_KWH)
    shared = await service.get("/v1/explain/intervals", period="2026-03..2026-04", process="welding", limit=1)
    assert (shared["more"], sum(row["kwh"] for row in shared["rows"])) == (True, approx(5.5 * 24))


async def test_what_cannot_be_closed_or_restated_is_refused_with_the_reason(start_month):
    service = await start_month()
    assert (await service.get("/v1/periods/2026-03"))["state"] == "open"
    for path, status, words in [
        ("2026-03/restate?reason=x", 409, "not closed"),
        ("2026-03..2026-04/close", 409, "2026-04 has not ended"),
        ("2026-02/close", 409, "no meter has a reading"),
        ("March/close", 422, "not a period"),
        ("2026-03/close", 200, '"version":1'),
        ("2026-03/close", 409, "closed already"),
        ("2026-03/restate?reason=x", 409, "nothing has changed"),
    ]:
        answer = await service.client.post(f"/v1/periods/{path}")
        assert (answer.status_code, words in answer.text) == (status, True), answer.text
    assert (await service.client.get("/v1/periods/2026-03?version=2")).status_code == 404


async def test_an_order_that_is_booked_and_pulled_during_the_closing_is_pending(start_month, monkeypatch):
    service, add, pulls = await start_month(), closings.add, []

    async def answered_or_waiting():
        waiting = "SELECT true FROM pg_locks WHERE relation = 'orders'::regclass AND NOT granted"
        return pulls[0].done() or await service.store.pool.fetchval(waiting)

    async def add_after_a_pull(*arguments):
        await service.post("/v1/bookings", booking("9", "L", "press1", "03-20", 0, 1))
        pulls.append(asyncio.create_task(service.get("/v1/orders")))
        await service.until(answered_or_waiting)
        return await add(*arguments)

    monkeypatch.setattr(closings, "add", add_after_a_pull)
    await service.post("/v1/periods/2026-03/close", None)
    await pulls[0]
    [late] = (await service.get("/v1/orders", order="L"))["rows"]
    assert (late["status"], late["kwh"], late["pending_kwh"]) == ("pending", None, 10)
