"""From the broker, through the database, to HTTP."""

import json

import pytest
from pytest import approx

from tests.fixtures.worked_case import HOUR, MESSAGES, PLANT


async def test_the_worked_case(start_service):
    service = await start_service(PLANT)
    await service.publish(*((topic, item) for topic, items in MESSAGES.items() for item in items))

    energy = await service.get("/v1/energy", *HOUR, by="meter")
    assert {row["meter"]: (row["kwh"], row["metered_kwh"]) for row in energy["rows"]} == {
        "press1": (16, 16),
        "welder1": (6, 6),
        "lights": (4, 4),
        "main": (4, 30),
    }
    assert [energy["total"][key] for key in ("kwh", "kg_co2e", "estimated_kwh", "coverage")] == [30, 12, 0, 1]
    assert energy["warnings"] == []

    stamping, welding = (await service.get("/v1/kpis/processes", *HOUR))["rows"]
    keys = "direct_kwh", "indirect_kwh", "kwh", "good_units", "scrap_units", "kg_co2e_per_unit", "coverage"
    assert [stamping[key] for key in keys] == approx([16, 3, 19, 90, 10, 0.084444, 1], abs=1e-6)
    assert [welding[key] for key in keys] == approx([6, 1, 7, 40, 10, 0.07, 1])

    products = await service.get("/v1/kpis/products", *HOUR)
    (bracket,) = products["rows"]
    assert bracket["kg_co2e_per_unit"] == approx(0.175556, abs=1e-6)
    assert (bracket["good_units"], bracket["coverage"], bracket["warnings"]) == (40, 1, [])
    assert (products["unassigned_kwh"], products["overhead_kwh"]) == (0, 4)


@pytest.fixture
def cases(shared):
    return json.loads((shared / "cases" / "meters.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("arrival", ["together", "one by one"])
async def test_awkward_meters(start_service, cases, arrival):
    """One by one, the calculator runs after each reading, so every later one corrects a stored figure."""
    for zone in dict.fromkeys(case["timezone"] for case in cases):
        own = {f"m{number}": case for number, case in enumerate(cases) if case["timezone"] == zone}
        plant = {"site": {"timezone": zone}, "meters": {name: case["meter"] for name, case in own.items()}}
        service = await start_service(plant, now="2026-03-04T00:00:00Z")
        turns = (
            [slice(None)]
            if arrival == "together"
            else [slice(n, n + 1) for n in range(max(map(_length, own.values())))]
        )
        for turn in turns:
            await service.publish(
                *((f"wattprint/meters/{name}", item) for name, case in own.items() for item in case["readings"][turn])
            )
            await service.calculator.catch_up()
        for name, case in own.items():
            step = {"step": case["step"]} if "step" in case else {}
            found = await service.get("/v1/energy", case["from"], case["to"], meter=name, **step)
            kwh = [row["kwh"] for row in found["rows"]] if step else found["total"]["kwh"]
            assert kwh == approx(case["kwh"]), case["name"]
            for key in {"estimated_kwh", "coverage"} & set(case):
                assert found["total"][key] == approx(case[key], abs=1e-6), case["name"]


def _length(case):
    return len(case["readings"])
