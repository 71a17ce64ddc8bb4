"""The fuel records that belong in the site's own inventory."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

from calc.factors.factor import Factor
from calc.inventory.report import Unmetered
from calc.logistics.live import price_fill
from calc.logistics.records import Fill
from calc.logistics.sharing import Line
from calc.plant.model import Plant
from calc.study.context import Context

_NOT_BURNT = ("electricity", "heat")


def burnt_fuel(plant: Plant, fills: Iterable[Fill], library: Mapping[str, Factor]) -> list[Unmetered]:
    """Of the legs that the company runs. Scope 1 is the burning alone, so no shipped well-to-wheel factor is used."""
    logistics = plant.spec.logistics
    own = {name: factor for name, factor in logistics.factors.items() if name not in plant.factors}
    library = {
        **library,
        **{name: library[twin] for name in library if (twin := name.replace("-wtw-", "-")) in library},
    }
    groups: dict[tuple[str, str, str], list[Line]] = defaultdict(list)
    for fill in fills:
        leg = logistics.legs.get(fill.leg)
        if leg and not leg.is_outsourced and fill.fuel not in _NOT_BURNT:
            line = price_fill(plant, fill, context := Context(library, own))
            source = "; ".join(f"{f.source} ({f.boundary})" if f.boundary else f.source for f in context.used)
            groups[f"{line.what} (fuel records)", line.unit, source].append(line)
    return [
        Unmetered(what, math.fsum(e.amount for e in lines), unit, math.fsum(e.kg_co2e or 0.0 for e in lines), source)
        for (what, unit, source), lines in groups.items()
    ]
