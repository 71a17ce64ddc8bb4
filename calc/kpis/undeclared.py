"""Warnings for data that suggests a key which the plant file lacks: `takes`, `rework_to`, `unit`, `batch`, `share_by`.

Each function yields a product and its warning. The thresholds are in docs/methods/per-unit.md.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import compress, pairwise

import numpy as np

from calc.core.times import HOUR, SECOND
from calc.kpis.product_shares import ProcessShares, routing_shares
from calc.kpis.routing import parts_taken
from calc.kpis.sums import Balances, add_up, as_rows, total
from calc.metering.accounts import PARTS, Account, Measure
from calc.plant.model import UNKNOWN, Layout

ProductWarnings = Iterator[tuple[str, str]]

_COUNTS_DIFFER_BY = 2.0  # times
_FEW_PARTS = 10  # a smaller difference may well be stock
_REWORK_THAT_MATTERS = 0.02  # of the good parts
_ENERGY_THAT_MATTERS = 0.1  # of the step's in the period
_LONG_WITHOUT_COUNT_S = HOUR / SECOND


def mismatched_steps(layout: Layout, made: ProcessShares) -> dict[tuple[str, int, int], tuple[float, float]]:
    """Return what one counting step handed on and the next took in, where these differ by over a factor of two.

    The keys are the product and the two steps' places on its routing. An explicit `takes: 1` says that it is stock.
    """
    found = {}
    for name, product in layout.spec.products.items():
        shares = routing_shares(layout, made, name)
        for giver, taker in pairwise(place for place, share in enumerate(shares) if share.counted):
            handed, taken = shares[giver].good, parts_taken(product, shares, giver, taker)
            less, more = sorted((handed, taken))
            is_stock = product.routing[taker].takes == 1 and "takes" in product.routing[taker].model_fields_set
            if less > 0 and more > _COUNTS_DIFFER_BY * less and more - less >= _FEW_PARTS and not is_stock:
                found[name, giver, taker] = handed, taken
    return found


def takes_warnings(layout: Layout, made: ProcessShares, lasting: Collection[tuple[str, int, int]]) -> ProductWarnings:
    """`lasting` are the mismatches that also hold over a longer time, in which stock would have evened out."""
    for key, (handed, taken) in mismatched_steps(layout, made).items() if lasting else ():
        if key in lasting:
            name, giver, taker = key
            first, second = (layout.spec.products[name].routing[place] for place in (giver, taker))
            fix = (
                f"If they count different things, give {second.process} `takes`: the units of the step before for one "
                "of its own. If the difference is stock, write `takes: 1`."
                if second.takes == 1
                else "Unless that is stock, check its `takes`: the units of the step before for one of its own."
            )
            counts = (
                f"{first.process} handed on {handed:,.0f} units of {name}, and {second.process} took in {taken:,.0f}"
            )
            yield name, f"{counts}. {fix}"


def count_warnings(layout: Layout, made: ProcessShares) -> ProductWarnings:
    for name, product in layout.spec.products.items():
        shares = routing_shares(layout, made, name)
        for position, (step, share) in enumerate(zip(product.routing, shares, strict=True)):
            if position and step.rework_to is None and share.rework > _REWORK_THAT_MATTERS * share.good:
                before = shares[position - 1]
                surplus = before.good - parts_taken(product, shares, position - 1, position)
                if before.counted and surplus > share.rework * step.takes / 2:
                    yield name, _rework_warning(name, step.process, product.routing[position - 1].process)
            counts_often = share.counted and step.process not in layout.batch_processes
            is_silent = counts_often and not any(other.parts for other in made[step.process].values())
            if is_silent and share.run_seconds >= _LONG_WITHOUT_COUNT_S and any(other.parts for other in shares):
                fix = "give the process `parts_from: none`, and its parts are estimated"
                yield name, f"{step.process} ran {name} and reported no parts. If it never counts them, {fix}."
        if shares and "unit" not in product.model_fields_set and shares[-1].counted and not shares[-1].allocation:
            last = product.routing[-1].process
            # Orders that share a load get fractions of a machine's count, but those add up to whole parts.
            if _has_fraction(shares[-1].good) and _has_fraction(sum(other.good for other in made[last].values())):
                fix = "If it is counted in kg or metres, give it a `unit`; if not, write `unit: piece`."
                yield name, f"{last} counted fractions of a piece of {name}. {fix}"


def _rework_warning(product: str, process: str, before: str) -> str:
    return (
        f"{process} counted rework of {product}, and {before} made more than {process} took in. Give the step "
        f"`rework_to`: the process at which rework starts again, or {process} itself if it stays there."
    )


def _has_fraction(count: float) -> bool:
    return abs(count - round(count)) > 1e-3


def is_running(account: Account) -> bool:
    """A furnace with no status signal may name only its product."""
    return account.mode == "productive" or (account.status == UNKNOWN and account.product is not None)


def counting_machines(balances: Balances) -> set[str]:
    """Return the machines that counted any parts."""
    counts = as_rows(balances.values())[:, PARTS]
    return {account.machine or "" for account in compress(balances, np.asarray(counts.any(axis=1)).tolist())}


def running_without_count(hours: Iterable[Balances]) -> set[str]:
    """Return the machines that ran for long after the hour of their last count. `hours` are in time order."""
    seconds: dict[str, float] = {}
    for balances in hours:
        for account, values in balances.items():
            if is_running(account):
                seconds[account.machine or ""] = seconds.get(account.machine or "", 0.0) + values[Measure.SECONDS]
        seconds |= dict.fromkeys(counting_machines(balances), 0.0)
    return {machine for machine, time in seconds.items() if time >= _LONG_WITHOUT_COUNT_S - 1e-6}


def batch_warnings(layout: Layout, made: ProcessShares, at_edges: Iterable[Balances]) -> ProductWarnings:
    """`at_edges` is the energy that no count had taken at the period's start, and at its end."""
    for waiting in filter(None, at_edges):
        for name, product in layout.spec.products.items():
            names = {None, name, *(key for key, joint in layout.spec.joint_products.items() if name in joint.makes)}
            for step, share in zip(product.routing, routing_shares(layout, made, name), strict=True):
                own = (v for a, v in waiting.items() if a.process == step.process and a.product in names)
                kwh = add_up(own)[Measure.KWH]
                if share.good > 0 and kwh > max(0.0, _ENERGY_THAT_MATTERS * total(share.energy)[Measure.KWH]):
                    yield name, _batch_warning(name, step.process)


def _batch_warning(product: str, process: str) -> str:
    return (
        f"Over a tenth of the energy of {product} at {process} lies on the other side of this period's edge from the "
        "count that ends it. If it counts a whole load at its end, give the process `batch: true`."
    )


def shared_load_warnings(layout: Layout, loads: Iterable[tuple[str, str]]) -> ProductWarnings:
    """`loads` has the machine and product of bookings that ran together with another product's, with no `share`."""
    for name, product in loads:
        if (machine := layout.machines.get(name)) and machine.process and machine.part_weights is None:
            fix = f"Give {machine.process} `share_by: units` or `share_by: mass`, or give the bookings a `share`."
            rule = "its energy goes to the order that it names, or else in equal shares"
            yield product, f"{product} is booked on '{name}' together with another product, so {rule}. {fix}"
