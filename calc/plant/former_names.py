"""`formerly`: which stored names a new plant version takes over.

A name keeps its history for good. So a former name cannot be given to something else, only back to its own entry.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from calc.core.errors import DocumentError, Problem
from calc.plant.model import Layout, Plant
from calc.plant.renames import KINDS

Renames = Mapping[str, Mapping[str, str]]  # by section, from the old name to the new


def names_in(layouts: Sequence[Layout], section: str) -> set[str]:
    return {name for layout in layouts for name in getattr(layout.spec, section)}


def names_by_key(renames: Renames) -> dict[str, Mapping[str, str]]:
    """Return the renames by the key of an account or a row that holds such a name."""
    by_key = {kind: renames.get(section, {}) for section, kind in KINDS.items()}
    return by_key | {"via": by_key["meter"]}


def with_todays_names(data: Any, renames: Renames) -> Any:
    """Return stored JSON with the names under keys like `process` replaced, and those in drivers like `product:X`."""
    by_key = names_by_key(renames)
    drivers = {f"{key}:{old}": f"{key}:{new}" for key in ("product", "process") for old, new in by_key[key].items()}

    def renamed(value: Any, key: str = "") -> Any:
        if isinstance(value, dict):
            return {drivers.get(name, name): renamed(item, name) for name, item in value.items()}
        if isinstance(value, list):
            return [renamed(item, key) for item in value]
        return by_key.get(key, drivers).get(value, value) if isinstance(value, str) else value

    return renamed(data) if renames else data


def declared_renames(layouts: Sequence[Layout]) -> Renames:
    """Return what `formerly` says. Refuses a former name that is in use, or that two entries claim."""
    found: dict[str, dict[str, str]] = {}
    for section, kind in KINDS.items():
        in_use, own = names_in(layouts, section), found.setdefault(section, {})
        for name, entry in (pair for layout in layouts for pair in getattr(layout.spec, section).items()):
            for former in entry.formerly:
                path = (section, name, "formerly")
                if former == name:
                    raise DocumentError(Problem(path, "this is its name now; write the name that it had before"))
                if former in in_use:
                    fix = f"give that {kind} another name, or remove `formerly` if this one was never called so"
                    problem = f"a {kind} is still called '{former}', and their histories would mix; {fix}"
                    raise DocumentError(Problem(path, problem))
                if own.setdefault(former, name) != name:
                    raise DocumentError(Problem(path, f"'{own[former]}' was also '{former}'; only one can have been"))
    return found


def planned_renames(old: Plant, new: Plant, earlier: Renames) -> Renames:
    """Return the names whose data moves when `new` replaces `old`. `earlier` maps each former name to today's."""
    declared = declared_renames(new.layouts)
    return {
        section: _moves(
            section, names_in(old.layouts, section), names_in(new.layouts, section), declared, earlier.get(section, {})
        )
        for section in KINDS
    }


def _moves(
    section: str, before: set[str], after: set[str], declared: Renames, earlier: Mapping[str, str]
) -> dict[str, str]:
    # A former name that is in use again is a rename back, as when a version is rolled back.
    claims = [*declared[section].items(), *((name, name) for name in sorted(after & earlier.keys()))]
    moves: dict[str, str] = {}
    for former, name in claims:
        holder = earlier.get(former, former)
        if holder == name:
            continue
        path = (section, name) if former == name else (section, name, "formerly")
        if holder in after or moves.setdefault(holder, name) != name:
            owner = holder if holder in after else moves[holder]
            fix = "choose a name that was not used before" if former == name else "remove it here"
            raise DocumentError(Problem(path, f"'{former}' is a former name of '{owner}', with its history; {fix}"))
        joined = sorted(before & {name, *(each for each, target in moves.items() if target == name)})
        if len(joined) > 1:
            fix = "to replace one by the other, remove it with a dated change"
            problem = f"'{joined[0]}' and '{joined[1]}' are two {section}, whose histories cannot be joined; {fix}"
            raise DocumentError(Problem(path, problem))
    return moves
