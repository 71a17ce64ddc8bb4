"""From the site's months to one target's progress."""

import math
from collections.abc import Iterator, Sequence
from datetime import tzinfo

from calc.accounting.baselines.periods import MIN_COVERAGE
from calc.accounting.closing.months import Month, months
from calc.accounting.targets import MonthAmount, Progress, per_unit_progress, total_progress
from calc.core.times import DAY, iso
from calc.kpis.sums import round_figure
from calc.plant.model import Plant
from calc.tariffs.bill import Status
from service.features.targets.schemas import StoredTarget, TargetMonth, TargetProgress
from service.features.targets.site_months import SiteMonth

FEW_MONTHS = 3

_TITLES = {"energy": "Energy", "cost": "Cost", "carbon": "Carbon", "carbon_per_unit": "Carbon per unit"}
_LACKS = {"cost": "a price or a tariff", "carbon": "an emission factor", "carbon_per_unit": "an emission factor"}


def months_from(year: int, month: int, count: int, timezone: tzinfo) -> list[Month]:
    last_year, last_month = divmod(year * 12 + month + count - 2, 12)
    return months(f"{year}-{month:02}..{last_year}-{last_month + 1:02}", timezone)


async def target_progress(
    plant: Plant, target: StoredTarget, year: Sequence[SiteMonth], last_year: Sequence[SiteMonth], until: int
) -> TargetProgress:
    """Months that start at `until` or later count as still to come."""
    begun = [each for each in year if each.month.start < until]
    to_come = [MonthAmount(_days(each)) for each in year[len(begun) :]]
    if target["quantity"] == "carbon_per_unit":
        made = [await _per_unit(each, target["product"]) for each in begun]
        amounts = [amount for amount, _ in made] + to_come
        found = per_unit_progress(target["value"], amounts, [units for _, units in made] + [0.0] * len(to_come))
    else:
        billed = set().union(*(each.tariff_meters for each in begun))
        amounts = [_amount(each, target["quantity"], billed) for each in begun] + to_come
        found = total_progress(target["value"], amounts, [_amount(e, target["quantity"], billed) for e in last_year])
    rows = [
        TargetMonth(
            month=each.month.name,
            status=_status(amount),
            actual=round_figure(amount.known) if amount.known or (amount.coverage and forecast is not None) else None,
            target=round_figure(limit),
            forecast=_rounded(forecast),
        )
        for each, amount, limit, forecast in zip(year, amounts, found.targets, found.forecasts, strict=True)
    ]
    name, unit = _name(target), _unit(plant, target)
    return TargetProgress(
        **target,
        name=name,
        starts=iso(year[0].month.start, plant.timezone),
        ends=iso(year[-1].month.end, plant.timezone),
        unit=unit,
        status=found.status,
        so_far=_rounded(found.so_far),
        forecast=_rounded(found.forecast),
        method=found.method,
        complete_months=sum(row["status"] == "complete" for row in rows),
        summary=f"{name}: {_summary(found, target['value'], unit)}",
        warnings=list(_warnings(target, begun, rows[: len(begun)], found)),
        months=rows,
    )


def _days(month: SiteMonth) -> int:
    return round((month.month.end - month.month.start) / DAY)


def _rounded(value: float | None) -> float | None:
    return None if value is None else round_figure(value)


def _amount(month: SiteMonth, quantity: str, tariff_meters: set[str]) -> MonthAmount:
    """A month before a tariff began lacks its demand and fixed charges, and must not pass for a cheap one."""
    known = month.kwh if quantity == "energy" else month.cost if quantity == "cost" else month.kg_co2e
    is_usable = known is not None and month.coverage >= MIN_COVERAGE
    standing = 0.0
    if quantity == "cost":
        is_usable = is_usable and month.tariff_meters >= tariff_meters
        standing = math.fsum(bill.amount("demand") + bill.amount("fixed") for bill in month.bills.values())
    return MonthAmount(_days(month), known or 0.0, month.coverage if is_usable else None, month.passed, standing)


async def _per_unit(month: SiteMonth, product: str | None) -> tuple[MonthAmount, float]:
    """Return the month's kg CO2e per unit, and its good units."""
    row = next((row for row in await month.products() if row["product"] == product), None)
    if not row or not row["good_units"]:
        has_none = row is not None and month.coverage >= MIN_COVERAGE
        return MonthAmount(_days(month), 0.0, 1.0 if has_none else None, month.passed), 0.0
    value = row["kg_co2e_per_unit"]
    coverage = row["coverage"] if value is not None and row["coverage"] >= MIN_COVERAGE else None
    return MonthAmount(_days(month), value or 0.0, coverage, month.passed), row["good_units"]


def _status(amount: MonthAmount) -> Status:
    if amount.coverage:
        return "complete" if amount.passed == 1 else "running"
    return "incomplete" if amount.known else "no data"


def _name(target: StoredTarget) -> str:
    year = str(target["year"]) + (f"/{(target['year'] + 1) % 100:02}" if target["first_month"] > 1 else "")
    product = f" of {target['product']}" if target["product"] else ""
    return f"{_TITLES[target['quantity']]}{product} {year}"


def _unit(plant: Plant, target: StoredTarget) -> str:
    units = {"energy": "kWh", "cost": plant.currency or "", "carbon": "kg CO2e", "carbon_per_unit": "kg CO2e per unit"}
    return units[target["quantity"]]


def _summary(found: Progress, limit: float, unit: str) -> str:
    def text(value: float) -> str:
        return f"{value:,.0f} {unit}".strip() if abs(value) >= 1000 else f"{value:.4g} {unit}".strip()

    if found.status in ("met", "missed") and found.so_far is not None:
        return f"the target of {text(limit)} is {found.status}, with {text(found.so_far)}."
    if found.forecast is None:
        return f"there is no forecast yet for the target of {text(limit)}."
    share = found.forecast / limit - 1
    side = f"{abs(share):.1%} {'above' if share > 0 else 'below'}"
    return f"the forecast of {text(found.forecast)} is {side} the target of {text(limit)}."


def _warnings(
    target: StoredTarget, begun: Sequence[SiteMonth], rows: Sequence[TargetMonth], found: Progress
) -> Iterator[str]:
    complete = sum(row["status"] == "complete" for row in rows)
    if unusable := [each for each, row in zip(begun, rows, strict=True) if row["status"] in ("incomplete", "no data")]:
        is_metered = any(each.status in ("complete", "running") for each in unusable)
        lacks = _LACKS.get(target["quantity"]) if is_metered else None
        effect = "are left out" if target["product"] else "count as at least what they were expected to"
        names = ", ".join(each.month.name for each in unusable)
        cause = f"readings, or {lacks}" if lacks else "readings"
        yield f"These months lack {cause}{f', and {effect}' if found.forecast is not None else ''}: {names}."
    if found.forecast is None:
        yield "A forecast needs one complete month."
    elif complete < FEW_MONTHS:
        yield f"The forecast rests on only {complete} complete month{'s' * (complete != 1)}."
    if target["quantity"] == "cost":
        usable = [each for each, row in zip(begun, rows, strict=True) if row["status"] == "complete"]
        if usable and not any(each.tariff_meters for each in usable):
            yield "There is no tariff, so the cost leaves out demand charges, fixed charges and taxes."
        for each in usable:
            if doubts := [text for meter in each.tariff_meters for text in each.bills[meter].warnings]:
                yield f"Some bills are not complete, like that of {each.month.name}. {doubts[0]}"
                break
