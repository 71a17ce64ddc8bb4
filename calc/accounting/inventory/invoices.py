"""Checking a supplier's bill line by line against the bill that the tariff gives for the metered load."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

from typing_extensions import TypedDict

from calc.accounting.inventory.bills import TOLERANCE, Verdict, worst
from calc.accounting.inventory.records import Bill
from calc.core.fields import described
from calc.kpis.sums import difference, round_figure
from calc.tariffs.bill import PeriodBill
from calc.tariffs.lines import GROUPS

ROUNDING = 1.0  # kWh, kW or money: a smaller difference always agrees

Item = Literal["kwh", "peak_kw", "energy", "demand", "reactive", "fixed", "tax", "rest", "total"]
_UNIT = "In kWh, in kW, or in the site's currency"


class CheckedLine(TypedDict):
    item: Annotated[Item, described("`rest` is the total less the costs that the bill states singly.")]
    billed: Annotated[float, described(f"{_UNIT}.")]
    calculated: Annotated[float | None, described(f"{_UNIT}. Null if there are no readings.")]
    difference: Annotated[float | None, described(f"Billed less calculated. {_UNIT}.")]
    verdict: Verdict


def check_lines(bill: Bill, billed_kwh: float, calculated: Sequence[PeriodBill]) -> list[CheckedLine]:
    """Return a row for each figure that the bill states. `calculated` are our bills for its days.

    They agree if |billed − calculated| ≤ TOLERANCE × calculated. Where our own figure is in doubt the verdict is
    `gaps`, unless even its lower bound is above the bill. Source: docs/methods/tariffs.md.
    """
    has_data = any(each.status != "no data" for each in calculated)
    is_lower_bound = all(each.is_lower_bound or each.status in ("complete", "no data") for each in calculated)
    in_doubt = {name for each in calculated for name in each.in_doubt}

    def line(item: Item, billed: float, own: float, depends_on: Sequence[str]) -> CheckedLine:
        margin = max(ROUNDING, TOLERANCE * abs(own))
        verdict: Verdict = "agrees" if abs(billed - own) <= margin else "differs"
        if in_doubt.intersection(depends_on) and not (has_data and is_lower_bound and own > billed + margin):
            verdict = "gaps"
        shown = round_figure(own) if has_data else None
        return CheckedLine(
            item=item, billed=billed, calculated=shown, difference=difference(billed, shown), verdict=verdict
        )

    def cost(item: Item, billed: float, groups: Sequence[str]) -> CheckedLine:
        own = math.fsum(each.amount(group) for each in calculated for group in groups)
        return line(item, billed, own, GROUPS if "tax" in groups else groups)

    lines = [line("kwh", billed_kwh, math.fsum(each.kwh for each in calculated), ["kwh"])]
    if bill.peak_kw is not None:
        lines.append(line("peak_kw", bill.peak_kw, max(each.peak_kw for each in calculated), ["peak_kw"]))
    costs: dict[Item, float | None] = {
        "energy": bill.energy_cost,
        "demand": bill.demand_cost,
        "reactive": bill.reactive_cost,
        "fixed": bill.fixed_cost,
        "tax": bill.tax,
    }
    stated = {item: billed for item, billed in costs.items() if billed is not None}
    lines += [cost(item, billed, [item]) for item, billed in stated.items()]
    if bill.cost is not None:
        rest = cost("rest", round(bill.cost - math.fsum(stated.values()), 6), [g for g in GROUPS if g not in stated])
        if stated and max(abs(rest["billed"]), abs(rest["calculated"] or 0)) > ROUNDING:
            lines.append(rest)
        lines.append(cost("total", bill.cost, GROUPS))
    return lines


def cost_verdict(lines: Sequence[CheckedLine]) -> Verdict | None:
    """Return the worst verdict on money, or None if the bill states none."""
    return worst([line["verdict"] for line in lines if line["item"] not in ("kwh", "peak_kw")])
