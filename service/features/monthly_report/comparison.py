"""A month's figures against last month, last year and the target. Only whole months are compared."""

from collections.abc import Iterator, Sequence
from typing import Literal

from calc.accounting.baselines.periods import MIN_COVERAGE
from calc.kpis.products import ProductRow
from calc.kpis.sums import round_figure
from calc.tariffs.bill import PeriodBill
from service.features.monthly_report.schemas import (
    Certainty,
    ComparedFigure,
    Figure,
    ProductCarbon,
    ReferenceFigure,
    SiteFigure,
)
from service.features.targets.schemas import TargetProgress
from service.features.targets.site_months import SiteMonth

_UNKNOWN = Figure(value=None, certainty="partial")


def site_rows(
    months: Sequence[SiteMonth], peaks: Sequence[PeriodBill | None], targets: Sequence[TargetProgress]
) -> Iterator[SiteFigure]:
    """`months` are the reported one, the one before and that of last year. `peaks` are their main meter's bills."""
    own = months[0]

    def row(quantity: Literal["energy", "cost", "carbon", "peak"], unit: str, figures: Sequence[Figure]) -> SiteFigure:
        return SiteFigure(quantity=quantity, **_compared(unit, figures, _target(targets, own, quantity)))

    yield row("energy", "kWh", [_figure(each.kwh, each) for each in months])
    costs = [_figure(each.cost, each, any(bill.doubts for bill in each.bills.values())) for each in months]
    cost = row("cost", own.figures.plant.currency or "", costs)
    for reference, other in zip((cost["last_month"], cost["last_year"]), months[1:], strict=True):
        if other.tariff_meters != own.tariff_meters:  # one of them lacks the demand and fixed charges
            reference["change"] = None
    yield cost
    yield row("carbon", "kg CO2e", [_figure(each.kg_co2e, each) for each in months])
    highest = [
        _figure(round_figure(bill.peak_kw), each, "peak_kw" in bill.in_doubt) if bill else _UNKNOWN
        for each, bill in zip(months, peaks, strict=True)
    ]
    yield row("peak", "kW", highest)


def product_rows(
    months: Sequence[SiteMonth], made: Sequence[Sequence[ProductRow]], targets: Sequence[TargetProgress]
) -> Iterator[ProductCarbon]:
    """The products that were made in the first of the months, those with the most carbon first."""
    by_name = [{row["product"]: row for row in rows} for rows in made]
    for row in sorted((row for row in made[0] if row["good_units"]), key=lambda row: -row["known_kg_co2e"]):
        name, unit = row["product"], f"kg CO2e per {row.get('unit', 'piece')}"
        figures = [_per_unit(rows.get(name), each) for each, rows in zip(months, by_name, strict=True)]
        target = _target(targets, months[0], "carbon_per_unit", name)
        yield ProductCarbon(product=name, good_units=row["good_units"], **_compared(unit, figures, target))


def _figure(value: float | None, month: SiteMonth, is_in_doubt: bool = False) -> Figure:
    certainty: Certainty = "partial" if month.status != "complete" else "approximate" if is_in_doubt else "whole"
    return Figure(value=value, certainty=certainty)


def _per_unit(row: ProductRow | None, month: SiteMonth) -> Figure:
    if not row:
        return _UNKNOWN
    is_partial = month.passed < 1 or row["coverage"] < MIN_COVERAGE
    return Figure(value=row["kg_co2e_per_unit"], certainty="partial" if is_partial else "whole")


def _target(targets: Sequence[TargetProgress], month: SiteMonth, quantity: str, product: str | None = None) -> Figure:
    own = [target for target in targets if (target["quantity"], target["product"]) == (quantity, product)]
    values = (row["target"] for target in own for row in target["months"] if row["month"] == month.month.name)
    return Figure(value=next(values, None), certainty="whole")


def _compared(unit: str, figures: Sequence[Figure], target: Figure) -> ComparedFigure:
    own = figures[0]

    def reference(other: Figure) -> ReferenceFigure:
        value, base = own["value"], other["value"]
        if value is None or base is None or base <= 0 or "partial" in (own["certainty"], other["certainty"]):
            return ReferenceFigure(**other, change=None)
        return ReferenceFigure(**other, change=round_figure(value / base - 1))

    last_month, last_year = map(reference, figures[1:])
    return ComparedFigure(**own, unit=unit, last_month=last_month, last_year=last_year, target=reference(target))
