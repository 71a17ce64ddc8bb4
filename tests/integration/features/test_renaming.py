"""`formerly`. In the worked case, stamping has 19 kWh and a bracket 0.175556 kg (docs/methods/per-unit.md)."""

import pytest
from pytest import approx

from calc.core.errors import InputError
from tests.fixtures import worked_case
from tests.fixtures.worked_case import HOUR, PLANT, at

RENAMES = [
    ("meters", "press1", "press-power"),
    ("meters", "main", "grid"),
    ("machines", "press1", "press"),
    ("processes", "stamping", "pressing"),
    ("products", "bracket", "angle"),
    ("zones", "hall", "shop"),
]
ONE_METER = "site: {{timezone: UTC}}\nmeters:\n  {}\n"


async def test_a_rename_keeps_every_figure_and_a_closed_month(start_service):
    service = await start_service(PLANT, now="2026-04-02T00:00:00Z")
    await worked_case.send(service)
    await service.calculator.catch_up()
    await service.post("/v1/periods/2026-03/close", None)

    async def check(meter, machine, process, product):
        by_meter = await service.get("/v1/energy", *HOUR, meter=meter, by="machine,process,product")
        assert [[row[key] for key in ("machine", "process", "product", "kwh")] for row in by_meter["rows"]] == [
            [machine, process, product, 15],
            [machine, process, None, 1],  # the idle time that follows is long
        ]
        (row,) = (await service.get("/v1/kpis/products", *HOUR))["rows"]
        assert (row["product"], row["kg_co2e_per_unit"]) == (product, approx(0.175556, abs=1e-6))
        assert (await service.get("/v1/energy", *HOUR))["total"]["kwh"] == 30
        assert (await service.get("/v1/periods/2026-03/pending"))["rows"] == []
        closed = await service.get("/v1/explain", period="2026-03", product=product)
        assert (closed["steps"][0]["process"], closed["kg_co2e_per_unit"]) == (process, approx(0.175556, abs=1e-6))

    edits = {"edits": [{"op": "rename", "path": [section, old], "to": new} for section, old, new in RENAMES]}
    effect = (await service.post("/v1/plant/edits?dry_run=true", edits))["effect"]
    assert (effect["periods"], effect["closed_months"]) == ([], [])
    await service.post("/v1/plant/edits", edits)
    await check("press-power", "press", "pressing", "angle")

    # Devices and the ERP go on sending the old names, and what they send again counts once.
    again = await service.events("press1", worked_case.MESSAGES["wattprint/machines/press1"])
    assert (again["stored"], again["rejected"]) == (0, 0)
    assert (await service.readings("main", [(at(0), 1000)]))["duplicates"] == 1

    await service.post("/v1/plant/versions/1/rollback", None)
    await check("press1", "press1", "stamping", "bracket")


async def test_chains_late_renames_and_reuse(start_service):
    def plant(*meters):
        return ONE_METER.format("\n  ".join(f"{name}: {{kind: power, unit: kW{more}}}" for name, more in meters))

    async def kwh():
        rows = (await service.get("/v1/energy", at(0), at(180), by="meter"))["rows"]
        return {row["meter"]: row["kwh"] for row in rows}

    async def refusal(*meters):
        with pytest.raises(InputError) as error:
            await service.apply(plant(*meters))
        return str(error.value)

    service = await start_service(plant(("a", "")))
    await service.readings("a", [(at(minute), 60 * (minute < 60)) for minute in range(0, 61, 10)])
    assert await kwh() == {"a": 60}
    await service.apply(plant(("b", ", formerly: a")))
    await service.apply(plant(("c", ", formerly: a")))  # skips b, which has the readings by now
    assert await kwh() == {"c": 60}
    await service.apply(plant(("c", "")))
    assert await kwh() == {"c": 60}

    assert "'a' is a former name of 'c'" in await refusal(("c", ""), ("a", ""))
    assert "line 3" in (still := await refusal(("d", ", formerly: c"), ("c", ""))) and "still called 'c'" in still
    assert "only one can have been" in await refusal(("d", ", formerly: c"), ("e", ", formerly: c"))

    # Renamed without `formerly`, which is added once the new name has readings too.
    await service.apply(plant(("d", "")))
    await service.readings("d", [(at(minute), 30 * (60 < minute < 130)) for minute in range(60, 131, 10)])
    await service.readings("d", [(at(45), 7)])
    assert "'c' and 'd' have different data" in await refusal(("d", ", formerly: c"))
    await service.post("/v1/corrections", {"meter": "d", "from": at(40), "to": at(55), "reason": "A test reading"})
    await service.apply(plant(("d", ", formerly: c")))
    assert await kwh() == {"d": 60 + 30}

    await service.apply(plant(("d", ""), ("e", "")))
    assert "cannot be joined" in await refusal(("e", ", formerly: d"))
