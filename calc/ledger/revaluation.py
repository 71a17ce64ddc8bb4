"""New factors and prices for a finished ledger, without balancing it again.

Transfers and allocation pass on a row's carbon and cost in the same shares as what was bought for it. So carbon is
still bought amount · factor in the finished row, unless the energy was bought at another time than the row's.
"""

import numpy as np

from calc.core.times import BUCKET, Span
from calc.ledger.labels import LabelledLedger
from calc.ledger.valuation import value_rows
from calc.metering.accounts import VALUES, Measure
from calc.plant.model import Plant

_SIZES = (Measure.UNFACTORED, Measure.UNPRICED)


def can_revalue(plant: Plant, span: Span) -> bool:
    """Whether each row's energy was bought at the one rate of its own quarter-hour."""
    return not (
        plant.batteries
        or plant.is_buffered(*span)
        or len(list(plant.during(*span))) > 1
        or (plant.rate_changes(*span) % BUCKET).any()
    )


def measures_to_read(plant: Plant, span: Span) -> list[Measure]:
    """Those that `revalue` needs. Only recovered energy is valued by its metered amount."""
    recovers = any(meter.kind == "recovered" for meter in plant.at(span[0]).meters.values())
    return [Measure.BOUGHT, *VALUES, *[Measure.METERED_AMOUNT] * recovers]


def revalue(plant: Plant, span: Span, ledger: LabelledLedger) -> list[Measure] | None:
    """Values the rows again in place, and returns the measures that have changed.

    None if some energy has lost its factor or price. Its size is a sum of absolute amounts, which the rows lack.
    """
    accounts, _, rows, _ = ledger
    old = {measure: rows.values[measure].copy() for measure in VALUES}
    carriers, recovered = [each.carrier for each in accounts], [each.kind == "recovered" for each in accounts]
    value_rows(plant, plant.at(span[0]), rows, carriers, recovered)
    changed = []
    for measure, before in old.items():
        after = rows.values[measure]
        if (differs := np.abs(after - before) > 1e-12 * np.abs(before)).any():
            if measure in _SIZES and after[differs].any():
                return None
            changed.append(measure)
    return changed
