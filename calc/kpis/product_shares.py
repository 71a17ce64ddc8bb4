"""Each product's share of each process's energy, and the parts that it made there."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, NamedTuple

from typing_extensions import TypedDict

from calc.core.fields import described
from calc.core.times import Floats
from calc.kpis.routing import implied_parts
from calc.kpis.sums import Balances, as_rows, round_figure
from calc.metering.accounts import MACHINE_KINDS, PARTS, Account, Measure
from calc.plant.model import USE_KINDS, Layout


class JointAllocation(TypedDict):
    joint_product: str
    basis: str
    share: Annotated[float, described("The product's share of the joint energy, from 0 to 1.")]


class EnergyAccounts(NamedTuple):
    """The accounts of all processes' energy, with a row of measures for each."""

    accounts: Sequence[Account]
    values: Floats


NO_ENERGY = EnergyAccounts([], as_rows([]))


@dataclass
class ProductShare:
    """What one product used and made at one process."""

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
    source: EnergyAccounts = NO_ENERGY
    fractions: list[tuple[Sequence[int], float]] = field(default_factory=list)  # rows of `source`, and its part of them

    @property
    def parts(self) -> float:
        return self.good + self.scrap + self.rework

    @cached_property
    def energy(self) -> Balances:
        """Read it only from a finished share. `ShareEnergy` is much faster for many."""
        (accounts, values), found = self.source, dict[Account, Floats]()
        for rows, fraction in self.fractions:
            for row in rows:
                found[accounts[row]] = found.get(accounts[row], 0.0) + values[row] * fraction
        return found


@dataclass
class _Booked:
    """What one process has for each product: parts and time, and the rows of its own and its shared energy."""

    products: dict[str | None, ProductShare] = field(default_factory=lambda: defaultdict(ProductShare))
    direct: dict[str | None, list[int]] = field(default_factory=lambda: defaultdict(list))
    shared: dict[str | None, list[int]] = field(default_factory=lambda: defaultdict(list))


ProcessShares = dict[str, dict[str | None, ProductShare]]  # by process and product


def product_shares(layout: Layout, balances: Balances, *, imply_parts: bool = True) -> ProcessShares:
    """Divide each process's energy among its products. Every step of every routing has an entry.

    A step that counts no parts gets those that the other steps imply, and then its energy is allocated like any other.
    Without `imply_parts`, it counts as a step that made none.
    """
    source, booked = _booked(balances)

    def shares(process: str) -> dict[str | None, ProductShare]:
        return _allocate_joint_products(layout, _divide(source, booked[process], process in layout.batch_processes))

    made = {process: shares(process) for process in booked}
    _add_missing_steps(layout, made)
    if not imply_parts:
        for share in (share for own in made.values() for share in own.values()):
            share.counted = True
    elif implied := list(_implied_output(layout, made)):
        for process, product, good in implied:
            booked[process].products[product].good += good
        made |= {process: shares(process) for process in dict.fromkeys(process for process, _, _ in implied)}
        _add_missing_steps(layout, made)
    return made


def routing_shares(layout: Layout, made: ProcessShares, product: str) -> list[ProductShare]:
    return [made[step.process][product] for step in layout.spec.products[product].routing]


def _booked(balances: Balances) -> tuple[EnergyAccounts, dict[str, _Booked]]:
    booked: dict[str, _Booked] = defaultdict(_Booked)
    values, accounts, rows = as_rows(balances.values()), list[Account](), list[int]()
    counts = values[:, [*PARTS, Measure.SECONDS]].tolist()
    for row, (account, (good, scrap, rework, seconds)) in enumerate(zip(balances, counts, strict=True)):
        if not account.process:
            continue
        kind, product, own = account.kind, account.product, booked[account.process]
        share = own.products[product]
        if kind in USE_KINDS:
            (own.direct if product and kind == "direct" else own.shared)[product].append(len(rows))
            accounts.append(account)
            rows.append(row)
        elif kind == "output":
            share.good, share.scrap, share.rework = share.good + good, share.scrap + scrap, share.rework + rework
        if kind in MACHINE_KINDS and account.mode == "productive":
            share.run_seconds += seconds
    return EnergyAccounts(accounts, values[rows]), booked


def _add_missing_steps(layout: Layout, made: ProcessShares) -> None:
    for name, product in layout.spec.products.items():
        for step in product.routing:
            own = made.setdefault(step.process, {})
            share = own.get(name) or own.setdefault(name, ProductShare())
            share.counted = step.process in layout.counting_processes


def _implied_output(layout: Layout, made: ProcessShares) -> Iterator[tuple[str, str, float]]:
    """Yield a process, a product, and the good units that are missing there."""
    for name, product in layout.spec.products.items():
        shares = routing_shares(layout, made, name)
        for position, share in enumerate(shares):
            # It may have had a counter for part of the period.
            if not share.counted and (missing := implied_parts(product, shares, position) - share.good) > 0:
                yield product.routing[position].process, name, missing


def _divide(source: EnergyAccounts, booked: _Booked, batch: bool) -> dict[str | None, ProductShare]:
    """Divide one process's energy among its products.

    A product gets the direct energy booked to it. Indirect energy, and energy with no product, is allocated by run
    time, or by units if a product has no run time. Parts with no product (the key None) get a share too, which would
    otherwise go to the others. See docs/methods/per-unit.md.
    """
    found: dict[str | None, ProductShare] = {None: ProductShare()}
    for product, own in booked.products.items():
        direct: list[tuple[Sequence[int], float]] = [(booked.direct[product], 1.0)] if product in booked.direct else []
        found[product] = ProductShare(own.good, own.scrap, own.rework, own.run_seconds, fractions=direct)
    weights, by_units = _allocation_weights(found, batch)
    all_weights = sum(weights.values())
    shared = [row for product in booked.products for row in booked.shared.get(product, ())]
    for product, weight in weights.items():
        share = found[product]
        share.weight, share.all_weights, share.by_units = weight, all_weights, by_units
        share.fractions.append((shared, weight / all_weights))
    for share in found.values():
        share.source = source
    return found


def _allocation_weights(found: Mapping[str | None, ProductShare], batch: bool) -> tuple[dict[str | None, float], bool]:
    """Return the weights, and whether they are parts and not run seconds."""
    units = {product: s.parts for product, s in found.items() if s.parts > 0}
    weights = {product: s.run_seconds for product, s in found.items() if s.run_seconds and (product or None in units)}
    if not (units or (batch and weights)):  # a batch that is still running takes its share
        return {None: 1.0}, False
    return (weights, False) if units.keys() <= weights.keys() else (units, True)


def _allocate_joint_products(layout: Layout, found: dict[str | None, ProductShare]) -> dict[str | None, ProductShare]:
    """Move what each set of joint products used and made to its outputs, in addition to what those already have.

    An output gets energy · its allocation share, and parts · its count in the set.
    """
    for name, joint in layout.spec.joint_products.items():
        if joint_share := found.pop(name, None):
            for product, fraction in joint.shares.items():
                share, count = found.setdefault(product, ProductShare()), joint.makes[product].count
                share.source = joint_share.source
                share.fractions += [(rows, part * fraction) for rows, part in joint_share.fractions]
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
