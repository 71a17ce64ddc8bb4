"""Each product's figures per unit for each named shift, to show which step makes one shift worse."""

import asyncio
from collections.abc import Iterable
from typing import cast

from calc.core.errors import InputError
from calc.core.times import Floats
from calc.kpis.processes import KPI_KEYS, METER_KEYS
from calc.kpis.products import ProductRow, product_figures
from calc.kpis.sums import Balances
from calc.metering.accounts import Account
from service.queries import Figures
from service.queries.reports import ReportHeading


class ShiftReport(ReportHeading):
    rows: list[ProductRow]


async def products_by_shift(figures: Figures) -> ShiftReport:
    """All shifts of one name count as one period, so a figure is Σ carbon / Σ units, not a mean of figures."""
    if not any(layout.spec.shifts for layout in figures.plant.layouts):
        raise InputError("the plant has no shifts; add them under `shifts`")
    found, whole = await figures.kpi_balances("shift")
    carried = await figures.carried([each[1:] for each in found], {*KPI_KEYS, *METER_KEYS})
    checks, span, names = await figures.checks(), (figures.start, figures.end), [each[0]["shift"] for each in found]

    def rows_of(shift: str | None) -> list[ProductRow]:
        own = [index for index, name in enumerate(names) if name == shift]
        made = product_figures(checks, _merged(found[i][2] for i in own), span, _merged(carried[i] for i in own))
        return [cast(ProductRow, {"shift": shift, **row}) for row in made.rows]

    rows = await asyncio.to_thread(lambda: [row for shift in dict.fromkeys(names) for row in rows_of(shift)])
    return ShiftReport(rows=rows, **await figures.heading(whole, ()))


def _merged(periods: Iterable[Balances]) -> Balances:
    sums: dict[Account, Floats] = {}
    for balances in periods:
        for account, values in balances.items():
            sums[account] = sums[account] + values if account in sums else values
    return sums
