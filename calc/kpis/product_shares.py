"""Each product's share of each process's energy, and the parts that it made there."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter
from typing import Annotated

import numpy as np
from typing_extensions import TypedDict

from calc.core.fields import described
from calc.core.times import Floats
from calc.kpis.processes import run_seconds
from calc.kpis.routing import implied_parts
from calc.kpis.sums import Balances, add_up, round_figure, split, total
from calc.metering.accounts import PARTS, Account, Measure
from calc.plant.model import USE_KINDS, Layout

_parts = itemgetter(*PARTS)


class JointAllocation(TypedDict):
    joint_product: str
    basis: str
    share: Annotated[float, described("The product's share of the joint energy, from 0 to 1.")]


@dataclass
class ProductShare:
    """What one product used and made at one process."""

    energy: dict[Account, Floats] = field(default_factory=dict)
    good: float = 0.0
    scrap: float = 0.0
    rework: float = 0.0
    run_seconds: float = 0.0
    allocation: list[JointAllocation] = field(default_factory=list)
    counted: bool = True  # False where no machine counts parts, and `good` is what the other steps imply
    # Its share of the process's shared energy is `weight` / `all_weights`. They are run seconds, or else parts.
    weight: float = 0.0
    all_weights: float = 0.0
    by_units: bool = False

    @property
    def parts(self) -> float:
        return self.good + self.scrap + self.rework

    @cached_property
    def total(self) -> Floats:
        """The sum of `energy`. Read it only from a finished share, and leave it unchanged."""
        return total(self.energy)


ProcessShares = dict[str, dict[str | None, ProductShare]]  # by process and product


def product_shares(layout: Layout, balances: Balances, *, imply_parts: bool = True) -> ProcessShares:
    """Divide each process's energy among its products. Every step of every routing has an entry.

    A step that counts no parts gets those that the other steps imply, and then its energy is allocated like any other.
    Without `imply_parts`, it counts as a step that made none.
    """
    by_process = split(balances, lambda account: account.process)
    made = {process: _process_shares(layout, process, own) for process, own in by_process.items() if process}
    _add_missing_steps(layout, made)
    if not imply_parts:
        for share in (share for own in made.values() for share in own.values()):
            share.counted = True
    elif implied := dict(_implied_output(layout, made)):
        for process, parts in split(implied, lambda account: account.process or "").items():
            own = by_process.get(process, {})
            made[process] = _process_shares(layout, process, own | {a: own.get(a, 0.0) + v for a, v in parts.items()})
        _add_missing_steps(layout, made)
    return made


def routing_shares(layout: Layout, made: ProcessShares, product: str) -> list[ProductShare]:
    return [made[step.process][product] for step in layout.spec.products[product].routing]


def _process_shares(layout: Layout, process: str, own: Balances) -> dict[str | None, ProductShare]:
    return allocate_joint_products(layout, split_by_product(own, batch=process in layout.batch_processes))


def _add_missing_steps(layout: Layout, made: ProcessShares) -> None:
    for name, product in layout.spec.products.items():
        for step in product.routing:
            own = made.setdefault(step.process, {})
            share = own.get(name) or own.setdefault(name, ProductShare())
            share.counted = step.process in layout.counting_processes


def _implied_output(layout: Layout, made: ProcessShares) -> Iterator[tuple[Account, Floats]]:
    for name, product in layout.spec.products.items():
        shares = routing_shares(layout, made, name)
        for position, share in enumerate(shares):
            # It may have had a counter for part of the period.
            if not share.counted and (missing := implied_parts(product, shares, position) - share.good) > 0:
                values = add_up([])
                values[Measure.GOOD] = missing
                yield Account("output", process=product.routing[position].process, product=name), values


def split_by_product(own: Balances, *, batch: bool = False) -> dict[str | None, ProductShare]:
    """Divide one process's energy among its products.

    A product gets the direct energy booked to it. Indirect energy, and energy with no product, is allocated by run
    time, or by units if a product has no run time. Parts with no product (the key None) get a share too, which would
    otherwise go to the others. See docs/methods/per-unit.md.
    """
    found: dict[str | None, ProductShare] = {None: ProductShare()}
    pooled: dict[Account, Floats] = {}
    for product, booked in split(own, lambda account: account.product).items():
        good, scrap, rework = _parts(total(booked, ["output"]).tolist())
        share = found[product] = ProductShare({}, good, scrap, rework, run_seconds(booked))
        for account, values in booked.items():
            if account.kind in USE_KINDS:
                (share.energy if product and account.kind == "direct" else pooled)[account] = values
    weights, by_units = _allocation_weights(found, batch)
    all_weights = sum(weights.values())
    shared = np.array([*pooled.values()])
    for product, weight in weights.items():
        share = found[product]
        share.weight, share.all_weights, share.by_units = weight, all_weights, by_units
        share.energy.update(zip(pooled, shared * (weight / all_weights), strict=True))
    return found


def _allocation_weights(found: Mapping[str | None, ProductShare], batch: bool) -> tuple[dict[str | None, float], bool]:
    """Return the weights, and whether they are parts and not run seconds."""
    units = {product: s.parts for product, s in found.items() if s.parts > 0}
    weights = {product: s.run_seconds for product, s in found.items() if s.run_seconds and (product or None in units)}
    if not (units or (batch and weights)):  # a batch that is still running takes its share
        return {None: 1.0}, False
    return (weights, False) if units.keys() <= weights.keys() else (units, True)


def allocate_joint_products(layout: Layout, found: dict[str | None, ProductShare]) -> dict[str | None, ProductShare]:
    """Move what each set of joint products used and made to its outputs, in addition to what those already have.

    An output gets energy · its allocation share, and parts · its count in the set.
    """
    for name, joint in layout.spec.joint_products.items():
        if joint_share := found.pop(name, None):
            for product, fraction in joint.shares.items():
                share, count = found.setdefault(product, ProductShare()), joint.makes[product].count
                for account, values in joint_share.energy.items():
                    share.energy[account] = share.energy.get(account, 0.0) + values * fraction
                share.good += joint_share.good * count
                share.scrap += joint_share.scrap * count
                share.rework += joint_share.rework * count
                share.run_seconds += joint_share.run_seconds * fraction
                if joint_share.weight:
                    share.weight += joint_share.weight * fraction
                    share.all_weights, share.by_units = joint_share.all_weights, joint_share.by_units
                share.allocation.append(
                    JointAllocation(joint_product=name, basis=joint.allocate_by, share=round_figure(fraction))
                )
    return found
