"""Renaming an entry of the plant file, with every reference to it."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any

from calc.core.errors import DocumentError, KeyPath, Problem, suggest
from calc.plant.templates import expand_templates

# The sections whose entries have data stored under their names, and so have `formerly`.
KINDS = {"meters": "meter", "machines": "machine", "processes": "process", "products": "product", "zones": "zone"}

# Where each section's names are used. `*` is any key or item, `**` any depth, and a last `@` the keys of a mapping.
_REFERENCES = {
    "meters": (
        "meters.*.parent",
        "meters.*.shaped_by",
        "machines.*.parent",
        "machines.*.thresholds.meter",
        "carriers.*.made_by",
        "logistics.legs.*.meters",
        "tariffs.@",
        "logistics.**.meter",
        "products.*.**.meter",
    ),
    "machines": (
        "meters.*.machine",
        "meters.*.output_of",
        "processes.*.parts_from",
        "carriers.*.made_by",
        "logistics.**.machine",
        "products.*.**.machine",
    ),
    "processes": (
        "meters.*.process",
        "machines.*.process",
        "zones.*.serves",
        "zones.*.shares.@",
        "products.*.routing",
        "products.*.**.process",
        "products.*.routing.*.rework_to",
        "products.*.*.*.step",
        "logistics.legs.*.counted_by",
        "logistics.**.process",
        "value_streams.*.steps.@",
        "value_streams.*.steps.*.before",
        "value_streams.*.steps.*.after",
        "value_streams.*.future.*.step",
    ),
    "products": ("joint_products.*.makes.@", "value_streams.@", "logistics.**.product", "products.*.**.product"),
    "zones": (
        "meters.*.zone",
        "machines.*.zone",
        "processes.*.zone",
        "logistics.**.zone",
        "value_streams.*.store.zone",
    ),
    "shifts": (),
}


def rename(document: dict[str, Any], path: KeyPath, new: object) -> None:
    """Rename the entry at `path` in place, in the dated changes too, and add its old name to its `formerly`."""
    if len(path) != 2 or path[0] not in _REFERENCES:
        raise DocumentError(Problem(path, f"only an entry of {', '.join(_REFERENCES)} can be renamed"))
    if not isinstance(new, str) or not new:
        raise DocumentError(Problem(path, "give the new name as `to`"))
    section, old = str(path[0]), str(path[1])
    known = _names(expand_templates(document), section)
    if old not in known:
        raise DocumentError(Problem(path, f"there is no '{old[:100]}' to rename; {suggest(old, known)}"))
    if old not in _names(document, section):
        fix = "change its name in that template's `for_each`, and give the template a `formerly`"
        raise DocumentError(Problem(path, f"a template makes this; {fix}"))
    if new == old:
        return
    if new in known:
        raise DocumentError(Problem(path, f"'{new}' exists already; choose another name"))
    _replace_names(document, section, {old: new})
    if section in KINDS:
        holders = [layer[section] for layer in _layers(document) if new in (layer.get(section) or ())]
        first = next((each for each in holders if "formerly" in (each[new] or ())), holders[0])
        listed = (first[new] or {}).get("formerly") or []
        former = [name for name in ([listed] if isinstance(listed, str) else listed) if name != new] + [old]
        first[new] = (first[new] or {}) | {"formerly": former if former[1:] else old}


def with_names(document: dict[str, Any], renames: Mapping[str, Mapping[str, str]]) -> dict[str, Any]:
    """Return the document with other names (by section, from old to new), or itself if it has none of the old ones.

    The copy has its templates written out, and no `formerly`. A name that is taken is not given.
    """
    expanded = expand_templates(document) if renames else document
    wanted = {}
    for section, names in renames.items():
        known = _names(expanded, section)
        free = {new: old for old, new in names.items() if old in known and new not in known}
        wanted[section] = {old: new for new, old in free.items()}
    if not any(wanted.values()):
        return document
    document = deepcopy(expanded)
    for section, names in wanted.items():
        _replace_names(document, section, names)
    for layer in _layers(document):
        for section in KINDS:
            for entry in (layer.get(section) or {}).values():
                if isinstance(entry, dict):
                    entry.pop("formerly", None)
    return document


def _layers(document: dict[str, Any]) -> list[dict[str, Any]]:
    return [document, *(change for change in document.get("changes") or () if isinstance(change, dict))]


def _names(document: dict[str, Any], section: str) -> set[str]:
    return {name for layer in _layers(document) for name in layer.get(section) or ()}


def _replace_names(document: dict[str, Any], section: str, names: Mapping[str, str]) -> None:
    # `made_by` names a machine or a meter, and the machine if both have the name.
    machines = _names(expand_templates(document), "machines") if section == "meters" else set()
    for layer in _layers(document):
        holders: dict[tuple[int, str], tuple[dict[str, Any], str]] = {}  # so that two patterns replace nothing twice
        for pattern in (f"{section}.@", *_REFERENCES[section]):
            *steps, key = pattern.split(".")
            holders |= {(id(each), key): (each, key) for each in _reach(layer, steps) if isinstance(each, dict)}
        for holder, key in holders.values():
            if key == "@":
                entries = [(names.get(name, name), entry) for name, entry in holder.items()]
                holder.clear()
                holder.update(entries)
            elif key in holder and not (key == "made_by" and holder[key] in machines):
                holder[key] = _replaced(holder[key], names)


def _replaced(value: Any, names: Mapping[str, str]) -> Any:
    if isinstance(value, list):
        return [_replaced(item, names) for item in value]
    return names.get(value, value) if isinstance(value, str) else value


def _reach(data: Any, steps: list[str]) -> Iterator[Any]:
    if not steps:
        yield data
    elif steps[0] in ("*", "**"):
        if steps[0] == "**":
            yield from _reach(data, steps[1:])
        for item in data.values() if isinstance(data, dict) else data if isinstance(data, list) else ():
            yield from _reach(item, steps if steps[0] == "**" else steps[1:])
    elif isinstance(data, dict) and steps[0] in data:
        yield from _reach(data[steps[0]], steps[1:])
