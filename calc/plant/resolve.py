"""From the sections of a plant file to a layout: names are followed and units converted."""

from collections.abc import Mapping
from dataclasses import replace

from calc.core.errors import DocumentError, InputError, KeyPath, Problem
from calc.plant.allocation_rules import converter_rule, resolve_allocation_rules
from calc.plant.carriers import meter_factor, resolve_carriers, to_carrier
from calc.plant.consistency import SPECIAL_KINDS, check, meter_ancestry
from calc.plant.converters import resolve_converters
from calc.plant.model import STANDARD_STATUSES, UNKNOWN, USER_KINDS, Carrier, Kind, Layout, Machine, Meter, Thresholds
from calc.plant.schema import REACTIVE, LayoutSpec, MachineSpec, MeterSpec
from calc.plant.vocabularies import VOCABULARIES

DEFAULT_MAX_KW = 10_000.0


def resolve(spec: LayoutSpec, start: int, units: Mapping[str, str]) -> Layout:
    carriers = resolve_carriers(spec, units)
    check(spec, carriers)
    shaping_meters = {meter.shaped_by for meter in spec.meters.values()}
    meters, machines, problems = {}, {}, list[Problem]()
    for name in spec.meters:
        try:
            meters[name] = _meter(spec, name, carriers, name in shaping_meters)
        except DocumentError as error:
            problems += error.problems
    if problems:
        raise DocumentError(*problems)
    by_machine: dict[str | None, list[Meter]] = {}
    for meter in meters.values():
        by_machine.setdefault(meter.machine, []).append(meter)
    for name, machine in spec.machines.items():
        own = by_machine.get(name, [])
        machines[name] = _machine(spec, name, own, meters, carriers)
        if machine.rated_power and not any(m.carrier == machine.carrier and m.kind in USER_KINDS for m in own):
            attributable = not machine.zone or spec.zones[machine.zone].attributable
            rated = _rated(machines[name], machine, by_machine.get(None, []), carriers[machine.carrier], attributable)
            meters[rated.name] = rated
    converters = resolve_converters(spec, meters, carriers)
    for converter in converters.values():
        meters |= {name: replace(meters[name], input_of=converter.name) for name in converter.inputs}
    rules = resolve_allocation_rules(spec, meters, converters)
    for name, meter in meters.items():
        if meter.input_of:
            meters[name] = replace(meter, kind="indirect", allocation_rule=converter_rule(meter.input_of))
        elif meter.kind == "indirect":
            is_allocated = meter.zone in rules and meter.attributable
            meters[name] = (
                replace(meter, allocation_rule=meter.zone) if is_allocated else replace(meter, kind="overhead")
            )
    modes = dict.fromkeys(spec.statuses.idle, "idle") | dict.fromkeys(spec.statuses.productive, "productive")
    return Layout(
        start, spec, carriers, meters, machines, rules, converters, spec.shifts, modes, spec.statuses.long_idle
    )


def _place(spec: LayoutSpec, name: str) -> tuple[str | None, str | None, str | None]:
    """A meter's machine, process and zone. One that names none of them is where its parent is."""
    line = [spec.meters[above] for above in meter_ancestry(spec, name)]
    if line[0].storage or (line[0].output_of and line[0].parent):
        return None, None, None  # it serves whoever draws from its carrier's pool
    line = [meter.model_copy(update={"machine": None}) if meter.output_of else meter for meter in line]
    meter = next((m for m in line if m.machine or m.process or m.zone), line[0])
    owner: MachineSpec | MeterSpec = spec.machines[meter.machine] if meter.machine else meter
    zone = spec.processes[owner.process].zone if owner.process else owner.zone
    for key, named, implied in (("process", meter.process, owner.process), ("zone", meter.zone, zone)):
        if named not in (None, implied):
            raise DocumentError(Problem(("meters", name, key), "a meter has one of `machine`, `process` and `zone`"))
    return meter.machine, owner.process, zone


def _is_attributable(spec: LayoutSpec, name: str, process: str | None, zone: str | None) -> bool:
    if process and spec.meters[name].attributable is False:
        fix = f"it belongs to {process}, whose energy goes to its products; remove this, or the meter's place"
        raise DocumentError(Problem(("meters", name, "attributable"), fix))
    stated = (spec.meters[above].attributable for above in meter_ancestry(spec, name))
    default = not zone or spec.zones[zone].attributable
    return bool(process) or next((each for each in stated if each is not None), default)


def _capacity(meter: MeterSpec, carrier: Carrier, path: KeyPath) -> float | None:
    if not meter.capacity:
        return None
    if (capacity := meter.capacity.value * (to_carrier(meter.capacity.unit, carrier) or 0)) <= 0:
        raise DocumentError(Problem((*path, "capacity"), f"write the most that it holds, like 200 {carrier.unit}"))
    return capacity


def _use(process: str | None, zone: str | None) -> Kind:
    return "direct" if process else "indirect" if zone else "overhead"


def _meter(spec: LayoutSpec, name: str, carriers: Mapping[str, Carrier], is_signal: bool) -> Meter:
    meter, path = spec.meters[name], ("meters", name)
    carrier = carriers[meter.carrier]
    machine, process, zone = _place(spec, name)
    try:
        factor = meter_factor(meter, carrier)
    except InputError as error:
        raise DocumentError(Problem((*path, "unit"), str(error))) from None
    per_kwh = 1 / (carrier.kwh_per_unit or 1)
    max_rate = DEFAULT_MAX_KW * per_kwh if meter.kind == "counter" else None
    if meter.max_power:
        max_rate = meter.max_power.value * (to_carrier(f"{meter.max_power.unit or 1}*h", carrier) or 0)
        if max_rate <= 0:
            example = "500 kW" if carrier.kwh_per_unit else f"50 {carrier.unit}/h"
            raise DocumentError(Problem((*path, "max_power"), f"write the most that can flow, like {example}"))
    if meter.recovered and not process:
        raise DocumentError(Problem((*path, "recovered"), "name the `process` or `machine` that it is recovered from"))
    special = next((kind for key, kind in SPECIAL_KINDS.items() if getattr(meter, key)), None)
    if meter.output_of and any(other.parent == name for other in spec.meters.values()):
        special = None  # what its sub-meters don't explain is used on site
    same = ("carrier", "parent", "function", "method", "max_gap", "interval", "stamp", "rollover", "signed", "invalid")
    return Meter(
        name=name,
        measures=meter.kind,
        kind="signal" if is_signal or meter.carrier == REACTIVE else special or _use(process, zone),
        machine=machine,
        process=process,
        zone=zone,
        role=meter.role or ("major" if machine else None),
        factor=factor,
        max_rate=max_rate,
        jitter=per_kwh,
        resets=meter.resets,
        shaped_by=meter.shaped_by,
        output_of=meter.output_of,
        efficiency=meter.efficiency if meter.storage else 1.0,
        capacity=_capacity(meter, carrier, path),
        attributable=_is_attributable(spec, name, process, zone),
        **{key: getattr(meter, key) for key in same},
    )


def _machine(
    spec: LayoutSpec, name: str, own: list[Meter], meters: Mapping[str, Meter], carriers: Mapping[str, Carrier]
) -> Machine:
    machine = spec.machines[name]
    process = spec.processes[machine.process] if machine.process else None
    vocabulary = VOCABULARIES[machine.states] if isinstance(machine.states, str) else machine.states or {}
    names = {status: status for status in (*STANDARD_STATUSES, UNKNOWN)} | spec.statuses.map | dict(vocabulary)
    return Machine(
        name=name,
        process=machine.process,
        zone=process.zone if process else machine.zone,
        counts=process is not None and process.parts_from in (None, name),
        status_names={sent.lower(): status for sent, status in names.items()},
        thresholds=_thresholds(name, machine, own, meters, carriers),
        resets=machine.resets,
        batch=process is not None and process.batch,
        part_weights=_part_weights(spec, machine.process) if machine.process else None,
    )


def _part_weights(spec: LayoutSpec, process: str) -> dict[str, float] | None:
    """For `share_by: mass`, the kg of one part at this process: a finished unit's mass over the parts that it takes."""
    if (rule := spec.processes[process].share_by) != "mass":
        return {} if rule else None
    masses = {}
    for name, product in spec.products.items():
        for step, units in zip(product.routing, product.step_units, strict=True):
            if step.process == process:
                if product.unit_mass_kg is None:
                    problem = f"{process} shares its loads by mass; add this product's `mass`, or share by units"
                    raise DocumentError(Problem(("products", name), problem))
                masses[name] = product.unit_mass_kg / units
    for name, joint in spec.joint_products.items():
        if joint.makes.keys() <= masses.keys():
            masses[name] = sum(masses[product] * output.count for product, output in joint.makes.items())
    return masses


def _thresholds(
    name: str, machine: MachineSpec, own: list[Meter], meters: Mapping[str, Meter], carriers: Mapping[str, Carrier]
) -> Thresholds | None:
    if not (spec := machine.thresholds):
        return None
    path = ("machines", name, "thresholds")
    names = {meter.name for meter in own}
    mains = [m for m in own if m.carrier == machine.carrier and m.kind in USER_KINDS and m.parent not in names]
    if not spec.meter and len(mains) != 1:
        raise DocumentError(
            Problem(path, f"{name} has {len(mains)} meters of its own; add `meter` to say which to use")
        )
    meter = meters[spec.meter or mains[0].shaped_by or mains[0].name]
    if not (content := carriers[meter.carrier].kwh_per_unit):
        raise DocumentError(Problem(path, f"'{meter.name}' doesn't measure energy; name a `meter` that does"))
    given = [(kw, status) for status in ("standby", "idle", "working") if (kw := getattr(spec, status)) is not None]
    if [kw for kw, _ in given] != sorted({kw for kw, _ in given}):
        raise DocumentError(Problem(path, "each status starts at its power, so write standby < idle < working"))
    bands = tuple((kw / content, status) for kw, status in given)
    return Thresholds(meter.name, bands, "idle" if len(bands) == 1 else "off", spec.dwell)


def _rated(machine: Machine, spec: MachineSpec, others: list[Meter], carrier: Carrier, attributable: bool) -> Meter:
    """Return a meter that stands for a machine's rated power. Its parent is the meter that measures that energy."""
    path = ("machines", machine.name)
    if not carrier.kwh_per_unit:
        raise DocumentError(Problem((*path, "rated_power"), f"give {carrier.name} an `energy_content` first"))
    if any(kw < 0 for kw in spec.rated_power.values()):
        raise DocumentError(Problem((*path, "rated_power"), "a rated power cannot be negative"))
    supplies = [meter for meter in others if meter.carrier == carrier.name and meter.kind in USER_KINDS]
    if spec.parent not in (None, "none", *(meter.name for meter in supplies)):
        raise DocumentError(Problem((*path, "parent"), f"name a {carrier.name} meter that is no machine's own"))
    feeding = {meter.parent for meter in others}
    parents = [spec.parent] if spec.parent else [
        meter.name
        for meter in supplies
        if (meter.process and meter.process == machine.process)
        or (not meter.parent and not meter.process and (not meter.zone or meter.name in feeding))
    ]  # fmt: skip
    if len(parents) > 1:
        fix = f"add `parent` ({' or '.join(parents)}, or none), so that its energy is not counted twice"
        raise DocumentError(Problem((*path, "rated_power"), f"more than one meter could feed {machine.name}; {fix}"))
    return Meter(
        name=f"{machine.name}/rated",  # no real meter's name has a slash
        measures="rated",
        carrier=carrier.name,
        kind=_use(machine.process, machine.zone),
        machine=machine.name,
        process=machine.process,
        zone=machine.zone,
        parent=parents[0] if parents and parents[0] != "none" else None,
        role="major",
        attributable=attributable,
        ratings={"off": 0.0} | {status: kw / carrier.kwh_per_unit for status, kw in spec.rated_power.items()},
    )
