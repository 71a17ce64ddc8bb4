"""Warnings about what a plant file allows, but may be a mistake."""

from collections.abc import Iterator

from calc.core.errors import Problem
from calc.core.units import ELECTRICITY
from calc.plant.model import USE_KINDS, USER_KINDS, Layout, Meter, Plant
from calc.plant.schema import REACTIVE
from calc.plant.tariffs import tariff_warnings

FUELS = ("gas", "diesel", "oil", "lpg", "propane", "wood", "biomass", "biogas", "coal")
_LIKELY_KG_PER_KWH = (0.002, 2.0)  # from below hydro power to above lignite


def plant_warnings(plant: Plant) -> Iterator[Problem]:
    layout = plant.layouts[-1]
    mains = {meter.carrier: meter.name for meter in reversed(list(layout.meters.values())) if meter.is_main}
    readers: dict[str, str] = {}
    for name, spec in layout.spec.meters.items():
        meter, path = layout.meters[name], ("meters", name)
        if spec.source and (first := readers.setdefault(spec.source.model_dump_json(), name)) != name:
            yield Problem((*path, "source"), f"'{first}' has the same source, so its energy may be counted twice")
        if modbus := spec.modbus:
            addresses = [(each.function, each.address) for each in modbus.registers(spec.unit)]
            if (
                first := readers.setdefault(repr((modbus.poller, modbus.line, modbus.device_id, addresses)), name)
            ) != name:
                yield Problem((*path, "modbus"), f"'{first}' reads the same register, so its energy may count twice")
        if spec.kind == "counter" and not spec.max_power:
            yield Problem(path, "no `max_power`, so any jump up to 10 MW counts as use; add the most it can draw")
        if spec.kind == "interval" and not spec.interval:
            yield Problem(path, "no `interval`, so each reading must bring its own start and end")
        if may_be_battery(layout, meter):
            yield Problem(
                (*path, "signed"), "is this a battery? Then add `storage: true`, so that its energy keeps its carbon"
            )
        if spec.storage and not spec.capacity:
            yield Problem(path, "no `capacity`, so losses beyond its `efficiency` pile up as stock; add what it holds")
        if (spec.solar or (spec.output_of and meter.carrier == ELECTRICITY)) and spec.parent:
            measured = any(child.kind == "exported" for child in layout.children[spec.parent])
            if not (measured or layout.meters[spec.parent].signed or layout.meters[spec.parent].measures == "power"):
                fix = f"add a meter with `export: true`, or `signed: true` if '{spec.parent}' runs backwards"
                yield Problem(path, f"no meter shows export, so all of this counts as used on site; {fix}")
        if "VA" in spec.unit and meter.carrier != REACTIVE:
            yield Problem((*path, "unit"), "apparent power overstates energy; give the power factor as `scale`")
        if not meter.parent and (main := mains.get(meter.carrier)):
            if spec.solar or spec.output_of:
                fix = f"if that meter shows what is bought, add `parent: {main}`"
                yield Problem(path, f"it is taken to cover a part of what '{main}' shows; {fix}")
            elif meter.kind in USE_KINDS and (meter.process or meter.zone or spec.storage):
                yield Problem(path, f"it is added to '{main}'; if that meter feeds it, add `parent: {main}`")
    for name in sorted({meter.carrier for meter in layout.meters.values() if meter.kind in USE_KINDS}):
        carrier = layout.carriers[name]
        if carrier.kwh_per_unit is None:
            yield Problem(("carriers", name), f"no `energy_content`, so {name} is left out of every kWh figure")
        if question := made_here_question(layout, name):
            yield Problem(("carriers", name), question)
        elif carrier.kwh_per_unit != 0 and name not in plant.factors:
            yield Problem(("factors",), f"{name} has no factor, so its carbon is unknown; add one")
    for index, factor in enumerate(plant.spec.factors):
        if not factor.source:
            yield Problem(("factors", index), "no `source`; an auditor will ask where this figure is from")
        if factor.life_cycle and getattr(layout.spec.carriers.get(factor.carrier), "scope", None) != 3:
            why = "a life-cycle factor includes supplying the energy, so it overstates scope 1 or 2"
            yield Problem(("factors", index), f"{why}; take one for burning or generation alone, with an `upstream`")
    yield from _unlikely_factors(plant)
    yield from tariff_warnings(plant)
    for name, machine in layout.spec.machines.items():
        if machine.rated_power and f"{name}/rated" not in layout.meters:
            yield Problem(("machines", name, "rated_power"), "not used, because the machine has a meter")


def may_be_battery(layout: Layout, meter: Meter) -> bool:
    """A sub-meter that runs both ways, and belongs to no machine and feeds no other meter."""
    is_sub_meter = bool(meter.parent) and not meter.machine and meter.name not in layout.children
    return meter.signed and is_sub_meter and meter.kind in USER_KINDS


def made_here_question(layout: Layout, carrier: str) -> str | None:
    """A site that burns fuel and meters heat probably makes that heat. Compressed air is seldom bought."""
    users = {name: own.users for name, own in layout.by_carrier.items()}
    declared = layout.spec.carriers.get(carrier)
    if not users.get(carrier) or layout.carriers[carrier].is_made or layout.by_carrier[carrier].outputs:
        return None
    if declared and declared.scope:
        return None  # the plant file says that it is bought
    if carrier == "compressed_air":
        return "is compressed_air made here? Then give the carrier `made_by`, so that its users carry the compressor"
    fuels = [meter for name in FUELS for meter in users.get(name, ()) if not meter.input_of]
    if carrier not in ("heat", "steam") or not fuels:
        return None
    source = next((meter for meter in fuels if meter.name not in layout.children), fuels[0])
    return (
        f"is {carrier} made here from {source.carrier}? Then give the carrier `made_by`, with the boiler or its meter "
        f"(like {source.machine or source.name}), since a factor would count it twice. If it is bought, give the "
        f"carrier `scope: 2` and a factor"
    )


def _unlikely_factors(plant: Plant) -> Iterator[Problem]:
    """Grams for kilograms, or the reverse, is out by a thousand."""
    schedule, (least, most) = plant.factor("electricity"), _LIKELY_KG_PER_KWH
    for index in range(len(plant.spec.factors)):
        highest = schedule.values[schedule.entries == index].max(initial=0)
        if highest and not least <= highest <= most:
            yield Problem(("factors", index), f"{highest:g} kg/kWh is unlikely for electricity; check the `unit`")
