"""Batches, shared loads, rework and `takes` through HTTP, on plants worked out by hand at 0.4 kg CO2e per kWh."""

import pytest
from pytest import approx

STEEL = {"steel": {"amount": "1 kg", "factor": {"value": "2 kg/kg", "source": "test"}}}
MARCH, APRIL = ("2026-03-01", "2026-04-01"), ("2026-04-01", "2026-05-01")
NOW = "2026-05-02T00:00:00Z"


def plant(processes, products, **more):
    """Each process has one machine with a meter, all of the same name."""
    return {
        "site": {"timezone": "UTC"},
        "factors": [{"value": 0.4, "unit": "kg/kWh", "source": "test"}],
        "residual_mix": [{"value": 0.6, "unit": "kg/kWh", "source": "test"}],
        "processes": processes,
        "machines": {name: {"process": name} for name in processes},
        "meters": {name: {"kind": "interval", "unit": "kWh", "machine": name} for name in processes},
        "products": products,
    } | more


def times(start, end):
    return {"start": f"2026-{start}", "end": f"2026-{end}"}


async def use(service, meter, start, end, kwh):
    await service.post(f"/v1/meters/{meter}/readings", [times(start, end) | {"value": kwh}])


async def run(service, machine, start, end, kwh, product="p", **counts):
    await use(service, machine, start, end, kwh)
    working = {"ts": f"2026-{start}", "status": "working", "product": product, "order": product.upper()}
    await service.events(machine, [working, {"ts": f"2026-{end}", "status": "off", **counts}])


async def book(service, order, start, end, machine="furnace", **more):
    booking = {"id": order + start, "order": order, "product": order[0].lower(), "machine": machine}
    await service.post("/v1/bookings", [booking | times(start, end) | more])


async def products(service, *window, **params):
    return {row["product"]: row for row in (await service.get("/v1/kpis/products", *window, **params))["rows"]}


def keys_named(row):
    text = " ".join(row["warnings"])
    return {key for key in ("takes", "batch", "rework_to", "share_by", "unit", "parts_from") if f"`{key}" in text}


async def test_a_batch_goes_with_its_count_in_every_report_and_in_closed_months(start_service):
    made = {"p": {"routing": ["furnace"], "materials": STEEL}}
    service = await start_service(plant({"furnace": {}}, made), NOW)
    await run(service, "furnace", "03-10T06:00", "03-11T02:00", 1000, good=100)
    await run(service, "furnace", "03-29T12:00", "04-01T12:00", 1200, good=100)  # 1,000 kWh are in March
    assert [keys_named((await products(service, *month))["p"]) for month in (MARCH, APRIL)] == [{"batch"}] * 2
    assert keys_named((await products(service, MARCH[0], APRIL[1]))["p"]) == set()
    assert keys_named(await service.get("/v1/products/p/footprint", *APRIL)) == {"batch"}

    await service.apply(plant({"furnace": {"batch": True}}, made))
    march, april = (await service.get("/v1/kpis/products", MARCH[0], APRIL[1], step="month"))["rows"]
    figures = ("kwh", "kwh_per_unit", "work_in_progress_kg_co2e")
    assert [row[key] for row in (march, april) for key in figures] == approx([2000, 10, 400, 200, 12, -400])
    assert keys_named(april) == set()
    days = (await service.get("/v1/kpis/products", "2026-03-29", "2026-04-03", step="day"))["rows"]
    assert [row["work_in_progress_kg_co2e"] for row in days] == approx([80, 160, 160, -400, 0])
    [process] = (await service.get("/v1/kpis/processes", *APRIL))["rows"]
    assert (process["kwh"], process["kwh_per_unit"], process["waiting_kwh"]) == approx((200, 12, -1000))
    stream = (await service.get("/v1/products/p/value-stream", *APRIL))["figures"]
    assert stream["kg_co2e"] / stream["good_units"] == approx(4.8)
    for electricity, kg_co2e in (("location", 2 + 4.8), ("market", 2 + 7.2)):
        footprint = await service.get("/v1/products/p/footprint", *APRIL, electricity=electricity)
        assert footprint["figures"]["cradle_to_gate_kg_co2e"] == approx(kg_co2e)

    await service.post("/v1/periods/2026-04/close", None)
    await service.events("furnace", [{"ts": "2026-03-31T00:00", "good": 50}])  # a late count takes 600 kWh
    assert (await products(service, *APRIL))["p"]["kwh_per_unit"] == approx(6)
    closed = await service.get("/v1/explain", product="p", period="2026-04")
    assert (closed["kwh_per_unit"], closed["footprint"]["kg_co2e_per_unit"]) == approx((12, 6.8))
    assert (await service.get("/v1/periods/2026-04/pending"))["rows"]


async def test_orders_in_one_load_share_it_by_the_rule_and_wait_for_their_own_counts(start_service):
    made = {"a": {"routing": ["furnace"], "mass": "1 kg"}, "b": {"routing": ["furnace"], "mass": "6 kg"}}
    service = await start_service(plant({"furnace": {}}, made), "2026-04-02T00:00:00Z")
    await use(service, "furnace", "03-02T08:00", "03-02T12:00", 1000)
    await service.events("furnace", [{"ts": "2026-03-02T08:00", "status": "working", "order": "A"}])
    await book(service, "A", "03-02T08:00", "03-02T12:00", good=900)
    await book(service, "B", "03-02T08:00", "03-02T12:00", good=100)

    async def shares(*window):
        rows = await products(service, *(window or MARCH))
        return [rows[name]["kwh"] for name in "ab"], keys_named(rows["b"])

    assert await shares() == (approx([1000, 0]), {"share_by"})
    for rule, kwh in (("units", [900, 100]), ("mass", [600, 400])):
        await service.apply(plant({"furnace": {"share_by": rule}}, made))
        assert await shares() == (approx(kwh), set())
    await book(service, "B", "03-02T08:00", "03-02T12:00", good=100, share=1)
    assert await shares() == (approx([500, 500]), set())

    # A2 is alone for 2 h, shares 2 h with B2 and is unloaded; B2 stays for 4 h more. The furnace draws 100 kW.
    await service.apply(plant({"furnace": {"share_by": "units", "batch": True}}, made))
    await use(service, "furnace", "03-31T19:00", "04-01T03:00", 800)
    await book(service, "A2", "03-31T19:00", "03-31T23:00", good=30)
    await book(service, "B2", "03-31T21:00", "04-01T03:00", good=10)
    before, after = await products(service, "2026-03-31", "2026-04-01"), await products(service, *APRIL)
    assert (before["a"]["kwh_per_unit"], after["b"]["kwh_per_unit"]) == approx((350 / 30, 450 / 10))
    assert (before["b"]["kwh"], before["b"]["work_in_progress_kg_co2e"]) == approx((150, 60))


@pytest.mark.parametrize("channel", ["topic", "source", "file"])
async def test_rework_arrives_as_a_count_of_the_machine(start_service, channel):
    source = {"sources": {"rework_total": {"topic": "line/press", "field": "again", "time": "ts"}}}
    machines = {"press": {"process": "press"} | source}
    service = await start_service(plant({"press": {}}, {"p": {"routing": ["press"]}}, machines=machines), NOW)
    await run(service, "press", "03-02T08:00", "03-02T09:00", 10, good=10)
    if channel == "topic":
        await service.publish(("wattprint/machines/press", {"ts": "2026-03-02T08:30", "rework": 4}))
    elif channel == "source":
        totals = (("08:10", 100), ("08:30", 104))
        await service.publish(*(("line/press", {"ts": f"2026-03-02T{at}:00Z", "again": n}) for at, n in totals))
    else:
        sent = await service.client.post("/v1/imports", content=b"time,machine,rework\n2026-03-02 08:30,press,4\n")
        assert sent.is_success, sent.text
    row, [order] = (await products(service, *MARCH))["p"], (await service.get("/v1/orders"))["rows"]
    assert (row["rework_units"], row["kwh_per_unit"], order["rework_units"]) == (4, 1, 4)


async def test_all_reports_agree_on_takes_rework_and_a_step_that_counts_nothing(start_service):
    """600 m are extruded and cut into 100 bars. 20 bars go back to the saw, and an oven cures all 100."""
    processes = {"extruder": {}, "saw": {}, "polisher": {}, "oven": {}}
    service = await start_service(plant(processes, {"p": {"routing": list(processes), "materials": STEEL}}), NOW)
    await run(service, "extruder", "03-02T08:00", "03-02T09:00", 600, good=600)
    await run(service, "saw", "03-02T09:00", "03-02T10:00", 100, good=100)
    await run(service, "polisher", "03-02T10:00", "03-02T11:00", 200, good=80, rework=20)
    await run(service, "saw", "03-02T11:00", "03-02T12:00", 20, good=20)
    await run(service, "polisher", "03-02T12:00", "03-02T13:00", 40, good=20)
    await run(service, "oven", "03-02T13:00", "03-02T14:00", 40)
    row = (await products(service, *MARCH))["p"]
    assert (row["kwh_per_unit"], keys_named(row)) == (None, {"takes", "rework_to", "parts_from"})

    routing = ["extruder", {"process": "saw", "takes": 6}, {"process": "polisher", "rework_to": "saw"}, "oven"]
    processes["oven"] = {"parts_from": "none"}
    await service.apply(plant(processes, {"p": {"routing": routing, "materials": STEEL}}))
    row = (await products(service, *MARCH))["p"]
    assert (row["kwh_per_unit"], row["estimated_kwh_per_unit"], keys_named(row)) == (approx(10), approx(0.4), set())
    assert [step["units_per_product"] for step in row["steps"]] == approx([6, 1.2, 1, 1])
    assert any("oven counts no parts" in warning for warning in row["warnings"])
    [order] = (await service.get("/v1/orders"))["rows"]
    assert (order["good_units"], order["kwh_per_unit"], order["rework_units"]) == approx((100, 10, 20))
    assert (await service.get("/v1/products/p/footprint", *MARCH))["figures"]["kg_co2e"] == approx(2 + 4)
    stream = (await service.get("/v1/products/p/value-stream", "2026-03-02", "2026-03-03"))["figures"]
    assert (stream["kg_co2e"], stream["good_units"]) == approx((400, 100))
    assert stream["by_lean_waste"]["defects"] == approx(0.4 * (20 + 40))
    # The 600 m of a day's output wait an hour for the saw, and so do the 120 m of the bars that come back.
    assert stream["steps"][0]["stock_days"] == approx(720 / 600 / 24)


async def test_stock_that_evens_out_over_the_weeks_before_is_not_taken_for_other_units(start_service):
    service = await start_service(plant({"saw": {}, "drill": {}}, {"p": {"routing": ["saw", "drill"]}}), NOW)
    for day, sawn, drilled in (("03-02", 900, 100), ("03-03", 100, 900)):
        await run(service, "saw", f"{day}T08:00", f"{day}T09:00", 10, good=sawn)
        await run(service, "drill", f"{day}T09:00", f"{day}T10:00", 10, good=drilled)
    row = (await products(service, "2026-03-03", "2026-03-04"))["p"]
    assert (keys_named(row), row["work_in_progress_kg_co2e"]) == (set(), approx(0.4 * (10 - 90)))
