"""Checks of a layout: every name must exist, and no two keys may contradict each other."""

from collections.abc import Collection, Iterator, Mapping

from calc.core.errors import DocumentError, KeyPath, Problem, suggest
from calc.plant import shifts
from calc.plant.model import Carrier, Kind
from calc.plant.schema import MACHINE_FIELDS, PART_KINDS, REACTIVE, LayoutSpec
from calc.plant.vocabularies import VOCABULARIES

_ONLY_FOR = {
    "method": "power",
    "interval": "interval",
    "stamp": "interval",
    "rollover": "counter",
    "resets": "counter",
    "shaped_by": "counter",
}
SPECIAL_KINDS: dict[str, Kind] = {
    "recovered": "recovered",
    "solar": "generated",
    "export": "exported",
    "storage": "stored",
    "output_of": "produced",
}


def check(spec: LayoutSpec, carriers: Mapping[str, Carrier]) -> None:
    _refuse(_unknown_names(spec, carriers))
    _refuse(_meter_contradictions(spec), _flow_contradictions(spec, carriers), _other_contradictions(spec))


def _refuse(*found: Iterator[Problem]) -> None:
    if problems := [problem for some in found for problem in some]:
        raise DocumentError(*problems)


def _unknown_names(spec: LayoutSpec, carriers: Mapping[str, Carrier]) -> Iterator[Problem]:
    defined: dict[str, Collection[str]] = {
        "zone": spec.zones,
        "process": spec.processes,
        "machine": spec.machines,
        "meter": spec.meters,
        "carrier": carriers,
        "product": spec.products,
        "machine or meter": {*spec.machines, *spec.meters},
        "vocabulary": VOCABULARIES,
        "field": MACHINE_FIELDS,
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
        yield ("processes", name, "parts_from"), "machine", None if process.parts_from == "none" else process.parts_from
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
        yield (*path, "output_of"), "machine", meter.output_of


def _meter_contradictions(spec: LayoutSpec) -> Iterator[Problem]:
    shaping_meters = {meter.shaped_by for meter in spec.meters.values()}
    for name, meter in spec.meters.items():
        path = ("meters", name)
        for key, kind in _ONLY_FOR.items():
            if key in meter.model_fields_set and meter.kind != kind:
                yield Problem((*path, key), f"only a meter of `kind: {kind}` has this; remove it or change the kind")
        if meter.resets and meter.signed:
            yield Problem((*path, "resets"), "a `signed` counter also falls in use, so a restart cannot be told apart")
        if meter.scale == 0:
            yield Problem((*path, "scale"), "a scale of 0 would erase every reading; remove it")
        if meter.max_gap is None and meter.method != "hold":
            yield Problem((*path, "method"), "a meter that reports on change holds its value; remove `method`")
        if meter.shaped_by and spec.meters[meter.shaped_by].kind != "power":
            yield Problem((*path, "shaped_by"), f"'{meter.shaped_by}' is not a power meter; name one of `kind: power`")
        if parent := spec.meters.get(meter.parent or ""):
            if name in meter_ancestry(spec, name)[1:]:
                yield Problem(
                    (*path, "parent"), f"the meters feed each other: {' → '.join(meter_ancestry(spec, name))}"
                )
            elif parent.carrier != meter.carrier and not (meter.recovered or meter.carrier == REACTIVE):
                yield Problem((*path, "parent"), f"'{meter.parent}' measures {parent.carrier}, not {meter.carrier}")
            elif meter.parent in shaping_meters or any(getattr(parent, k) for k in SPECIAL_KINDS if k != "output_of"):
                yield Problem((*path, "parent"), f"'{meter.parent}' is not part of the site's use; name another")


def _flow_contradictions(spec: LayoutSpec, carriers: Mapping[str, Carrier]) -> Iterator[Problem]:
    """Of the meters of generation, converters, stores and export."""
    parents = {meter.parent for meter in spec.meters.values()}
    for name, meter in spec.meters.items():
        path = ("meters", name)
        if len(both := [key for key in SPECIAL_KINDS if getattr(meter, key)]) > 1:
            yield Problem(path, f"keep one of `{'` and `'.join(both)}`")
        if meter.export and not meter.parent and not carriers[meter.carrier].is_made:
            yield Problem((*path, "export"), "add `parent`: the meter that counts the import at this connection")
        if meter.output_of and meter.parent and name in parents:
            fix = f"give its sub-meters `parent: {meter.parent}` instead"
            yield Problem(
                (*path, "parent"), f"it feeds in behind '{meter.parent}', so it can have no sub-meters; {fix}"
            )
        for key in sorted({"efficiency", "capacity"} & meter.model_fields_set) if not meter.storage else ():
            yield Problem((*path, key), "only a meter with `storage: true` has this; add that, or remove this")
        if meter.storage and meter.kind == "counter" and not meter.signed:
            yield Problem((*path, "storage"), "a store's counter falls while it discharges; add `signed: true`")
    for name, zone in spec.zones.items():
        if not zone.attributable and (zone.shares or zone.serves or name in {p.zone for p in spec.processes.values()}):
            fix = "give what stays out of the footprints a zone or a meter of its own"
            yield Problem(("zones", name, "attributable"), f"this zone serves processes, which make products; {fix}")


def _other_contradictions(spec: LayoutSpec) -> Iterator[Problem]:
    if both := shifts.overlap(spec.shifts):
        yield Problem(("shifts", both[1]), f"it starts before '{both[0]}' ends; shifts cannot overlap")
    for name, process in spec.processes.items():
        if (counter := spec.machines.get(process.parts_from or "")) and counter.process != name:
            yield Problem(("processes", name, "parts_from"), f"'{process.parts_from}' is not a machine of {name}")
    for name, machine in spec.machines.items():
        if machine.process and machine.zone and spec.processes[machine.process].zone != machine.zone:
            yield Problem(("machines", name, "zone"), "a machine with a process is in that process's zone; remove this")
        if machine.source and "status" in machine.sources:
            yield Problem(("machines", name, "source"), "this gives the status, and so does `sources`; keep one")
        for count in PART_KINDS:
            if {count, f"{count}_total"} <= machine.sources.keys():
                yield Problem(("machines", name, "sources"), f"`{count}` and `{count}_total` would add up; keep one")
    for name in spec.joint_products.keys() & spec.products.keys():
        yield Problem(("joint_products", name), "this is also a product; give the set a name of its own")
    for name, product in spec.products.items():
        steps = [step.process for step in product.routing]
        if twice := [process for process in steps if steps.count(process) > 1]:
            fix = "its parts at the two visits cannot be told apart, so give the second visit a process of its own"
            yield Problem(("products", name, "routing"), f"'{twice[0]}' comes twice; {fix}")


def meter_ancestry(spec: LayoutSpec, name: str) -> list[str]:
    """The meter and those above it, ending at the top or at the first repeat."""
    line = [name]
    while (parent := spec.meters[line[-1]].parent) and line[-1] not in line[:-1]:
        line.append(parent)
    return line
