"""Comparing meters with bills, by month."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Literal

from typing_extensions import TypedDict

from calc.accounting.inventory.records import Bill
from calc.core.errors import InputError
from calc.core.fields import Coverage, described
from calc.core.times import Span, midnight, to_datetime
from calc.plant.carriers import to_carrier
from calc.plant.model import Plant

TOLERANCE = 0.02  # a class 1 meter and its transformers can differ this much from the utility's
_COMPLETE = 0.999

Verdict = Literal["agrees", "differs", "gaps"]
CheckedCosts = Mapping[str, tuple[float, Verdict]]  # by a bill's id: the cost that we calculate, and the verdict on it


class BillComparison(TypedDict):
    month: str
    meter: str
    unit: str
    days: Annotated[int, described("The number of the month's days that bills cover.")]
    billed: Annotated[float, described("The billed amount, in `unit`.")]
    metered: Annotated[float | None, described("The metered amount, in `unit`. Null if the meter was silent.")]
    difference: Annotated[float | None, described("Metered less billed, in `unit`.")]
    difference_share: Annotated[float | None, described("The difference as a fraction of the billed amount.")]
    coverage: Coverage
    verdict: Annotated[Verdict, described("On the amount alone. `cost_verdict` is on the money.")]
    billed_cost: Annotated[float | None, described("In the site's currency. Null if a bill states no cost.")]
    calculated_cost: Annotated[float | None, described("By the tariff or the prices, in the site's currency.")]
    cost_verdict: Verdict | None
    bills: list[str]


@dataclass(frozen=True)
class MeterDay:
    amount: float = 0.0  # in the carrier's unit, before any sub-meter is taken off
    coverage: float = 0.0


@dataclass(frozen=True)
class _BilledDay:
    bill: Bill
    day: date
    share: float
    amount: float
    metered: MeterDay


def worst(verdicts: Sequence[Verdict]) -> Verdict | None:
    return max(verdicts, key=("agrees", "gaps", "differs").index, default=None)


def billed_amount(plant: Plant, bill: Bill) -> float:
    """In the unit of the meter's carrier."""
    carrier = plant.at(bill.start).carriers[plant.meters[bill.meter].carrier]
    if (size := to_carrier(bill.unit, carrier)) is None:
        raise InputError(
            f"{carrier.name} is counted in {carrier.unit}, which {bill.unit} doesn't convert to; give the amount in "
            f"{carrier.unit}, or give the carrier an `energy_content` in the plant file"
        )
    return bill.amount * size


def reconcile(
    plant: Plant,
    window: Span,
    bills: Sequence[Bill],
    metered: Mapping[str, Mapping[date, MeterDay]],
    costs: CheckedCosts | None = None,
) -> list[BillComparison]:
    """Return a row for each meter and month, over the days that a bill covers, in the carrier's unit.

    difference = metered − billed. They agree if |difference| ≤ TOLERANCE × billed. `metered` must have all the days of
    each bill, also those outside the window. See docs/methods/inventory.md.
    """
    months: dict[tuple[str, str], list[_BilledDay]] = {}
    for bill in bills:
        for billed in _split_into_days(plant, bill, metered.get(bill.meter, {})):
            if window[0] <= midnight(billed.day, plant.timezone) < window[1]:
                months.setdefault((f"{billed.day:%Y-%m}", bill.meter), []).append(billed)
    return [_row(plant, month, meter, days, costs or {}) for (month, meter), days in sorted(months.items())]


def _split_into_days(plant: Plant, bill: Bill, metered: Mapping[date, MeterDay]) -> Iterator[_BilledDay]:
    """A day's share of the bill is its share of the metered amount. If the meter has gaps, all days get the same."""
    first, after = (to_datetime(edge, plant.timezone).date() for edge in (bill.start, bill.end))
    days = {day: metered.get(day, MeterDay()) for day in (first + timedelta(n) for n in range((after - first).days))}
    total, amount = math.fsum(each.amount for each in days.values()), billed_amount(plant, bill)
    follows_meter = total > 0 and math.fsum(each.coverage for each in days.values()) >= _COMPLETE * len(days)
    for day, each in days.items():
        share = each.amount / total if follows_meter else 1 / len(days)
        yield _BilledDay(bill, day, share, amount * share, each)


def _row(plant: Plant, month: str, meter: str, days: Sequence[_BilledDay], checked: CheckedCosts) -> BillComparison:
    billed, metered = math.fsum(day.amount for day in days), math.fsum(day.metered.amount for day in days)
    coverage = math.fsum(day.metered.coverage for day in days) / len(days)
    costs = [day.bill.cost * day.share for day in days if day.bill.cost is not None]
    calculated = [checked[day.bill.id][0] * day.share for day in days if day.bill.id in checked]
    agrees = abs(metered - billed) <= TOLERANCE * abs(billed)
    return {
        "month": month,
        "meter": meter,
        "unit": plant.layouts[-1].carriers[plant.meters[meter].carrier].unit,
        "days": len(days),
        "billed": billed,
        "metered": metered if coverage else None,
        "difference": metered - billed if coverage else None,
        "difference_share": (metered - billed) / billed if billed and coverage else None,
        "coverage": coverage,
        "verdict": "gaps" if coverage < _COMPLETE else "agrees" if agrees else "differs",
        "billed_cost": math.fsum(costs) if len(costs) == len(days) else None,
        "calculated_cost": math.fsum(calculated) if len(calculated) == len(days) else None,
        "cost_verdict": worst([checked[day.bill.id][1] for day in days if day.bill.id in checked]),
        "bills": list(dict.fromkeys(day.bill.id for day in days)),
    }
