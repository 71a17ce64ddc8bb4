import asyncio

import pytest

from calc.core.errors import InputError
from service.features.plant.file import read_plant
from service.features.plant.watcher import PlantWatcher
from tests.fixtures import worked_case
from tests.fixtures.worked_case import HOUR, PLANT


def line_of(text):
    return next(number for number, line in enumerate(PLANT.splitlines(), 1) if text in line)


@pytest.mark.parametrize(
    ("right", "wrong", "fix"),
    [
        ("Europe/Berlin", "Berlin", "did you mean 'Europe/Berlin'?"),
        ("machine: press1", "machine: pres1", "did you mean 'press1'?"),
        ("max_power: 500 kW", "max_powr: 500 kW", "did you mean 'max_power'?"),
        ("max_power: 500 kW", "max_power: 500", "like 500 kW"),
        ("kind: counter, unit: kWh", "kind: counter, unit: kW", "kW is a rate"),
        ("kind: power, unit: W", "kind: power, unit: Wh", "Wh is an amount"),
        ("kind: counter, unit: kWh", "kind: counter, unit: kWh, parent: lights", "the meters feed each other"),
        ("value: 0.4, unit: kg/kWh", "value: 0.4, unit: kg/L", "give it per kWh"),
        ("value: 0.4, unit: kg/kWh", "value: 0.4, unit: mt/MWh", "write t (1,000 kg) or megatonne"),
        ("kind: counter, unit: kWh", "kind: counter, unit: MBtu", "write kBtu or MMBtu"),
        ("value: 0.4,", "value: '0,4',", "with a decimal point"),
        ("[stamping, welding]", "[stamping, weld]", "did you mean 'welding'?"),
        ("zone: hall, area_m2: 100", "zone: hall", "add `area_m2`"),
        ("  welder1: {process: welding}", "  press1: {process: welding}", "is already on line"),
        ("  welder1: {process: welding}", "\twelder1: {process: welding}", "use spaces"),
    ],
)
def test_an_error_names_the_line_and_the_fix(tmp_path, right, wrong, fix):
    (path := tmp_path / "plant.yaml").write_text(PLANT.replace(right, wrong, 1))
    with pytest.raises(InputError) as error:
        read_plant(path)
    assert str(error.value).startswith(f"{path}, line {line_of(right)}: ")
    assert fix in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (path := tmp_path / "plant.yaml").write_text(PLANT.replace("Bracket", "Bügel"), encoding, newline="\r\n")
    plant = read_plant(path).plant
    assert (plant.name, plant.layouts) == ("Bügel works", read_plant(worked_case.PLANT_FILE).plant.layouts)


def test_a_counter_with_no_limit_is_pointed_out(tmp_path):
    (path := tmp_path / "plant.yaml").write_text(PLANT.replace(", max_power: 500 kW", ""))
    (note,) = read_plant(path).warnings
    assert f"line {line_of('max_power')}" in note and "10 MW" in note


async def test_a_saved_file_applies_and_a_faulty_one_does_not(start_service):
    service = await start_service(PLANT)
    await worked_case.send(service)
    path = service.folder / "plant.yaml"
    watcher = PlantWatcher(service.store, path)
    watching = asyncio.create_task(watcher.run())

    async def carbon():
        return (await service.get("/v1/energy", *HOUR))["total"]["kg_co2e"]

    try:
        path.write_text(PLANT.replace("value: 0.4", "value: oops"))
        assert "'oops' is not a number" in await service.until(lambda: watcher.problem)
        assert await carbon() == 12
        path.write_text(PLANT.replace("value: 0.4", "value: 0.5"))
        await service.until(lambda: not watcher.problem)
        assert await carbon() == 15
    finally:
        watching.cancel()
        await asyncio.wait([watching])


async def test_a_change_recomputes_only_what_it_touches(start_service):
    service = await start_service(PLANT)
    await worked_case.send(service)
    await service.calculator.catch_up()
    assert await service.apply(PLANT) is None
    assert await service.apply(PLANT.replace("value: 350", "value: 300")) == 2  # from July on
    assert await service.store.pool.fetchval("SELECT count(*) FROM dirty") == 0


@pytest.mark.parametrize(
    ("meter", "fix"),
    [
        ("roof: {kind: power, unit: kW, solar: true}", "add `parent: main`"),
        ("ups: {kind: power, unit: kVA, parent: main}", "power factor"),
    ],
)
def test_a_meter_that_is_likely_to_mislead_gets_a_note(tmp_path, meter, fix):
    path = tmp_path / "plant.yaml"
    path.write_text(f"{PLANT}  {meter}\n")
    (note,) = read_plant(path).warnings
    assert fix in note


def test_normal_cubic_metres_in_lower_case_are_no_cubic_nanometres(tmp_path):
    path = tmp_path / "plant.yaml"
    path.write_text(f"{PLANT}  air: {{kind: counter, unit: nm3, carrier: compressed_air}}\n")
    layout = read_plant(path).plant.layouts[0]
    assert (layout.carriers["compressed_air"].unit, layout.meters["air"].factor) == ("Nm3", 1)


@pytest.mark.parametrize(("factor", "shown"), [("0.4, unit: g/kWh", "0.0004 kg"), ("400, unit: kg/kWh", "400 kg")])
def test_a_factor_that_is_out_by_a_thousand_gets_a_note(tmp_path, factor, shown):
    path = tmp_path / "plant.yaml"
    path.write_text(PLANT.replace("0.4, unit: kg/kWh", factor))
    (note,) = read_plant(path).warnings
    assert f"line {line_of('0.4, unit')}" in note and shown in note
