"""The unit that each carrier is counted in, and how a meter's unit converts to it."""

from collections.abc import Mapping, Sequence

from calc.core.errors import DocumentError, InputError, Problem
from calc.core.units import ELECTRICITY, compatible, conversion
from calc.plant.model import Carrier
from calc.plant.schema import REACTIVE, CarrierSpec, LayoutSpec, MeterSpec

# No default energy contents: they vary by supplier, and the bill states them.
BUILT_IN = {"electricity": "kWh", "heat": "kWh", "gas": "kWh", "diesel": "L", "compressed_air": "m3", "water": "m3"}
_NO_ENERGY = ("water", "compressed_air", REACTIVE)


def amount_unit(meter: MeterSpec) -> str:
    return f"{meter.unit}*h" if meter.kind == "power" else meter.unit


def carrier_units(layouts: Sequence[LayoutSpec]) -> dict[str, str]:
    """One unit for a carrier's whole history: as declared, or else to suit its energy content or its first meter."""
    units: dict[str, str] = {"electricity": "kWh"}
    for layout in layouts:
        for name, carrier in layout.carriers.items():
            if carrier.unit:
                units.setdefault(name, carrier.unit)
            elif carrier.energy_content:
                fitting = [u for u in _candidates(name) if compatible(carrier.energy_content.unit, f"kWh/{u}")]
                units.setdefault(name, fitting[0] if fitting else "kWh")
    for layout in layouts:
        for meter in layout.meters.values():
            if meter.carrier == REACTIVE:
                units.setdefault(REACTIVE, "kvarh")
            elif meter.carrier not in units and (meter.carrier in BUILT_IN or meter.carrier in layout.carriers):
                fitting = [unit for unit in _candidates(meter.carrier) if compatible(amount_unit(meter), unit)]
                if fitting:
                    units[meter.carrier] = fitting[0]
    return {name: "kWh" for layout in layouts for name in layout.carriers} | BUILT_IN | units


def _candidates(name: str) -> list[str]:
    return [BUILT_IN.get(name, "kWh"), "kWh", "m3", "Nm3", "kg"]


def resolve_carriers(layout: LayoutSpec, units: Mapping[str, str]) -> dict[str, Carrier]:
    carriers, problems = {}, []
    for name, unit in units.items():
        spec = layout.carriers.get(name) or CarrierSpec()
        if spec.unit and spec.unit != unit:
            problems.append(Problem(("carriers", name, "unit"), f"{name} is counted in {unit}, and that cannot change"))
        content = _energy_content(name, spec, unit)
        if spec.energy_content and not (compatible(spec.energy_content.unit, f"kWh/{unit}") and content):
            fix = "write a positive energy per unit of the carrier, like `unit: m3, energy_content: 10.4 kWh/m3`"
            problems.append(Problem(("carriers", name, "energy_content"), f"{name} is counted in {unit}; {fix}"))
        is_made = bool(spec.made_by) or _is_only_produced(layout, name)
        if spec.buffered and not is_made:
            fix = "add `made_by`; for a battery, give its meter `storage: true` instead"
            problems.append(Problem(("carriers", name, "buffered"), f"only what is made on site has a buffer; {fix}"))
        carriers[name] = Carrier(name, unit, 0.0 if is_made else content, spec.made_by, is_made, spec.buffered, content)
    if problems:
        raise DocumentError(*problems)
    return carriers


def _energy_content(name: str, spec: CarrierSpec, unit: str) -> float | None:
    if compatible(unit, "kWh"):
        return conversion(unit, "kWh")
    if spec.energy_content and compatible(spec.energy_content.unit, f"kWh/{unit}"):
        return spec.energy_content.to(f"kWh/{unit}")
    return 0.0 if name in _NO_ENERGY else None


def _is_only_produced(layout: LayoutSpec, carrier: str) -> bool:
    """Whether a converter supplies it, and no meter stands where it could be bought."""
    own = [meter for meter in layout.meters.values() if meter.carrier == carrier]
    placed = ("parent", "machine", "process", "zone", "output_of", "solar", "storage", "export")
    has_main = any(not any(getattr(meter, key) for key in placed) for meter in own)
    return carrier != ELECTRICITY and any(meter.output_of for meter in own) and not has_main


def to_carrier(unit: str, carrier: Carrier) -> float | None:
    """Return the factor from `unit` to the carrier's unit, through its energy content if needed, or None."""
    if compatible(unit, carrier.unit):
        return conversion(unit, carrier.unit)
    if carrier.energy_content and compatible(unit, "kWh"):
        return conversion(unit, "kWh") / carrier.energy_content
    return None


def meter_factor(meter: MeterSpec, carrier: Carrier) -> float:
    """Return the factor from a meter's value to its carrier's unit (per hour for power): conversion · `scale`."""
    if (factor := to_carrier(amount_unit(meter), carrier)) is not None:
        return factor * meter.scale
    if meter.kind == "power" and to_carrier(meter.unit, carrier):
        raise InputError(f"{meter.unit} is an amount, not a rate; write `kind: counter` or `kind: interval`")
    if meter.kind != "power" and to_carrier(f"{meter.unit}*h", carrier):
        raise InputError(f"{meter.unit} is a rate; write `kind: power` (and `method: average` for means per interval)")
    if carrier.name == ELECTRICITY:
        raise InputError(f"electricity is not measured in {meter.unit}; name the meter's `carrier`, like gas or water")
    raise InputError(
        f"{carrier.name} is counted in {carrier.unit}, which {meter.unit} doesn't convert to; "
        f"add a `unit` and an `energy_content` (like 10.4 kWh/m3) for it under `carriers`"
    )
