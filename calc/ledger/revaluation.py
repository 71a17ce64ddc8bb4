"""New factors and prices for a finished ledger, without balancing it again.

Transfers and allocation pass on a row's carbon and cost in the same shares as what was bought for it. So carbon is
still bought amount · factor in the finished row, unless the energy was bought at another time than the row's.
"""

from collections.abc import Collection

import numpy as np

from calc.core.times import BUCKET, Span
from calc.ledger.valuation import value_rows
from calc.metering.accounts import VALUES, Ledger, Measure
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


def revalue(plant: Plant, span: Span, ledger: Ledger) -> list[Measure] | None:
    """Values the rows again in place, and returns the measures that have changed.

    None if some energy has lost its factor or price. Its size is a sum of absolute amounts, which the rows lack.
    """
    changed, old = [], ledger.rows.values[VALUES]
    value_rows(plant, plant.at(span[0]), ledger)
    for measure, before in zip(VALUES, old, strict=True):
        after = ledger.rows.values[measure]
        if (after != before).any() and (differs := np.abs(after - before) > 1e-12 * np.abs(before)).any():
            if measure in _SIZES and after[differs].any():
                return None
            changed.append(measure)
    return changed


def have_one_rate(plant: Plant, span: Span, measures: Collection[Measure]) -> bool:
    """Whether these measures of any sum over the span are its bought amount · one rate."""
    rates = {
        Measure.KG_CO2E: plant.factors,
        Measure.UPSTREAM_KG_CO2E: plant.upstream_factors,
        Measure.COST: plant.prices,
    }
    return all(
        measure in rates and not any(len(schedule.changes(*span)) for schedule in rates[measure].values())
        for measure in measures
    )
