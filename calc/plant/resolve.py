"""From the sections of a plant file to a layout: names are followed, and what contradicts itself is refused."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from calc.errors import DocumentError, InputError, KeyPath, Problem, suggest
from calc.plant import shifts
from calc.plant.carriers import meter_factor, resolve_carriers, to_carrier
from calc.plant.model import STANDARD_STATUSES, UNKNOWN, USE_KINDS, Carrier, Kind, Layout, Machine, Meter, Thresholds
from calc.plant.pools import resolve_pools
from calc.plant.spec import MACHINE_COUNTS, MACHINE_STATES, LayoutSpec, MachineSpec, MeterSpec
from calc.plant.vocabularies import VOCABULARIES

DEFAULT_MAX_KW = 10_000.0
_ONLY_FOR = {
    "method": "power",
    "interval": "interval",
    "stamp": "interval",
    "rollover": "counter",
    "shaped_by": "counter",
}
_SPECIAL: dict[str, Kind] = {"recovered": "recovered", "solar": "generated", "export": "exported"}


def resolve(spec: LayoutSpec, start: int, units: Mapping[str, str]) -> Layout:
    carriers = resolve_carriers(spec, units)
    _refuse(_dangling(spec, carriers))
    _refuse(_meter_contradictions(spec), _other_contradictions(spec))
    shapers = {meter.shaped_by for meter in spec.meters.values()}
    meters, machines, problems = {}, {}, list[Problem]()
    for name in spec.meters:
        try:
            meters[name] = _meter(spec, name, carriers, name in shapers)
        except DocumentError as error:
            problems += error.problems
    _refuse(iter(problems))
    by_machine: dict[str | None, list[Meter]] = {}
    for meter in meters.values():
        by_machine.setdefault(meter.machine, []).append(meter)
    for name, machine in spec.machines.items():
        own = by_machine.get(name, [])
        machines[name] = _machine(spec, name, own, meters, carriers)
        if machine.rated_power and not any(m.carrier == machine.carrier and m.kind in USE_KINDS for m in own):
            rated = _rated(machines[name], machine, by_machine.get(None, []), carriers[machine.carrier])
            meters[rated.name] = rated
    pools, makers = resolve_pools(spec, meters, carriers)
    for name, meter in meters.items():
        if pool := makers.get(name) or (meter.zone if meter.kind == "indirect" else None):
            meters[name] = (
                replace(meter, kind="indirect", pool=pool) if pool in pools else replace(meter, kind="overhead")
            )
    modes = dict.fromkeys(spec.statuses.idle, "idle") | dict.fromkeys(spec.statuses.productive, "productive")
    return Layout(start, spec, carriers, meters, machines, pools, spec.shifts, modes)


def _refuse(*found: Iterator[Problem]) -> None:
    if problems := [problem for some in found for problem in some]:
        raise DocumentError(*problems)


def _dangling(spec: LayoutSpec, carriers: Mapping[str, Carrier]) -> Iterator[Problem]:
    defined: dict[str, Collection[str]] = {
        "zone": spec.zones,
        "process": spec.processes,
        "machine": spec.machines,
        "meter": spec.meters,
        "carrier": carriers,
        "product": spec.products,
        "machine or meter": {*spec.machines, *spec.meters},
        "vocabulary": VOCABULARIES,
        "field": MACHINE_STATES + MACHINE_COUNTS,
    }
    for path, what, name in _references(spec):
        if name is not None and name not in defined[what]:
            yield Problem(path, f"there is no {what} '{name}'; {suggest(name, defined[what])}")


def _references(spec: LayoutSpec) -> Iterator[tuple[KeyPath, str, str | None]]:
    for name, carrier in spec.carriers.items():
        yield ("carriers", name, "made_by"), "machine or meter", carrier.made_by
    for name, zone in spec.zones.items():
        yield from ((("zones", name, "shares", process), "process", process) for process in zone.shares)
        yield from ((("zones", name, "serves"), "process", process) for process in zone.serves)
    for name, process in spec.processes.items():
        yield ("processes", name, "zone"), "zone", process.zone
        yield ("processes", name, "parts_from"), "machine", process.parts_from
    for name, product in spec.products.items():
        yield from ((("products", name, "routing", i), "process", s.process) for i, s in enumerate(product.routing))
    for name, joint in spec.joint_products.items():
        yield from ((("joint_products", name, "makes", product), "product", product) for product in joint.makes)
    for name, machine in spec.machines.items():
        path = ("machines", name)
        yield from (((*path, key), key, getattr(machine, key)) for key in ("process", "zone", "carrier"))
        yield from (((*path, "sources", key), "field", key) for key in machine.sources)
        yield (*path, "parent"), "meter", None if machine.parent == "none" else machine.parent
        yield (*path, "states"), "vocabulary", machine.states if isinstance(machine.states, str) else None
        yield (*path, "thresholds", "meter"), "meter", machine.thresholds.meter if machine.thresholds else None
    for name, meter in spec.meters.items():
        path = ("meters", name)
        yield from (((*path, key), key, getattr(meter, key)) for key in ("machine", "process", "zone", "carrier"))
        yield from (((*path, key), "meter", getattr(meter, key)) for key in ("parent", "shaped_by"))


def _meter_contradictions(spec: LayoutSpec) -> Iterator[Problem]:
    shapers = {meter.shaped_by for meter in spec.meters.values()}
    for name, meter in spec.meters.items():
        path = ("meters", name)
        for key, kind in _ONLY_FOR.items():
            if key in meter.model_fields_set and meter.kind != kind:
                yield Problem((*path, key), f"only a meter of `kind: {kind}` has this; remove it or change the kind")
        if meter.scale == 0:
            yield Problem((*path, "scale"), "a scale of 0 would erase every reading; remove it")
        if meter.max_gap is None and meter.method != "hold":
            yield Problem((*path, "method"), "a meter that reports on change holds its value; remove `method`")
        if sum(getattr(meter, key) for key in _SPECIAL) > 1:
            yield Problem(path, "keep one of `recovered`, `solar` and `export`")
        if meter.export and not meter.parent:
            yield Problem((*path, "export"), "add `parent`: the meter that counts the import at this connection")
        if meter.shaped_by and spec.meters[meter.shaped_by].kind != "power":
            yield Problem((*path, "shaped_by"), f"'{meter.shaped_by}' is not a power meter; name one of `kind: power`")
        if parent := spec.meters.get(meter.parent or ""):
            if name in _lineage(spec, name)[1:]:
                yield Problem((*path, "parent"), f"the meters feed each other: {' → '.join(_lineage(spec, name))}")
            elif parent.carrier != meter.carrier and not meter.recovered:
                yield Problem((*path, "parent"), f"'{meter.parent}' measures {parent.carrier}, not {meter.carrier}")
            elif meter.parent in shapers or any(getattr(parent, key) for key in _SPECIAL):
                yield Problem((*path, "parent"), f"'{meter.parent}' is not part of the site's use; name another")


def _other_contradictions(spec: LayoutSpec) -> Iterator[Problem]:
    if both := shifts.overlap(spec.shifts):
        yield Problem(("shifts", both[1]), f"it starts before '{both[0]}' ends; shifts cannot overlap")
    for name, process in spec.processes.items():
        if process.parts_from and spec.machines[process.parts_from].process != name:
            yield Problem(("processes", name, "parts_from"), f"'{process.parts_from}' is not a machine of {name}")
    for name, machine in spec.machines.items():
        if machine.process and machine.zone and spec.processes[machine.process].zone != machine.zone:
            yield Problem(("machines", name, "zone"), "a machine with a process is in that process's zone; remove this")
        if machine.source and "status" in machine.sources:
            yield Problem(("machines", name, "source"), "this gives the status, and so does `sources`; keep one")
        for count in ("good", "scrap"):
            if {count, f"{count}_total"} <= machine.sources.keys():
                yield Problem(("machines", name, "sources"), f"`{count}` and `{count}_total` would add up; keep one")
    for name in spec.joint_products.keys() & spec.products.keys():
        yield Problem(("joint_products", name), "this is also a product; give the set a name of its own")
    for name, product in spec.products.items():
        steps = [step.process for step in product.routing]
        if twice := [process for process in steps if steps.count(process) > 1]:
            fix = "its parts at the two visits cannot be told apart, so give the second visit a process of its own"
            yield Problem(("products", name, "routing"), f"'{twice[0]}' comes twice; {fix}")


def _lineage(spec: LayoutSpec, name: str) -> list[str]:
    """The meter and those above it, ending at the top or at the first repeat."""
    line = [name]
    while (parent := spec.meters[line[-1]].parent) and line[-1] not in line[:-1]:
        line.append(parent)
    return line


def _place(spec: LayoutSpec, name: str) -> tuple[str | None, str | None, str | None]:
    """A meter's machine, process and zone. One that names none of them is where its parent is."""
    line = [spec.meters[above] for above in _lineage(spec, name)]
    meter = next((m for m in line if m.machine or m.process or m.zone), line[0])
    owner: MachineSpec | MeterSpec = spec.machines[meter.machine] if meter.machine else meter
    zone = spec.processes[owner.process].zone if owner.process else owner.zone
    for key, named, implied in (("process", meter.process, owner.process), ("zone", meter.zone, zone)):
        if named not in (None, implied):
            raise DocumentError(Problem(("meters", name, key), "a meter has one of `machine`, `process` and `zone`"))
    return meter.machine, owner.process, zone


def _use(process: str | None, zone: str | None) -> Kind:
    return "direct" if process else "indirect" if zone else "overhead"


def _meter(spec: LayoutSpec, name: str, carriers: Mapping[str, Carrier], shapes: bool) -> Meter:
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
    special = next((kind for key, kind in _SPECIAL.items() if getattr(meter, key)), None)
    same = ("carrier", "parent", "function", "method", "max_gap", "interval", "stamp", "rollover", "signed", "invalid")
    return Meter(
        name=name,
        measures=meter.kind,
        kind="signal" if shapes else special or _use(process, zone),
        machine=machine,
        process=process,
        zone=zone,
        role=meter.role or ("major" if machine else None),
        factor=factor,
        max_rate=max_rate,
        jitter=per_kwh,
        shaped_by=meter.shaped_by,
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
    )


def _thresholds(
    name: str, machine: MachineSpec, own: list[Meter], meters: Mapping[str, Meter], carriers: Mapping[str, Carrier]
) -> Thresholds | None:
    if not (spec := machine.thresholds):
        return None
    path = ("machines", name, "thresholds")
    names = {meter.name for meter in own}
    mains = [m for m in own if m.carrier == machine.carrier and m.kind in USE_KINDS and m.parent not in names]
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


def _rated(machine: Machine, spec: MachineSpec, others: list[Meter], carrier: Carrier) -> Meter:
    """The stand-in for a machine's meter. It hangs under the site's meter, whose total already holds its energy."""
    path = ("machines", machine.name)
    if not carrier.kwh_per_unit:
        raise DocumentError(Problem((*path, "rated_power"), f"give {carrier.name} an `energy_content` first"))
    if any(kw < 0 for kw in spec.rated_power.values()):
        raise DocumentError(Problem((*path, "rated_power"), "a rated power cannot be negative"))
    supplies = [meter for meter in others if meter.carrier == carrier.name and meter.kind in USE_KINDS]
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
        ratings={"off": 0.0} | {status: kw / carrier.kwh_per_unit for status, kw in spec.rated_power.items()},
    )
