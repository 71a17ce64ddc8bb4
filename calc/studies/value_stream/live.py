"""A product's value stream from the ledger: energy by status, scrap, and the stock that part counts imply."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from calc.core.errors import InputError, suggest
from calc.core.times import DAY, Floats, Ints, Span, floor_to, from_datetime, iso
from calc.factors.factor import Factor
from calc.kpis.applied_factors import factors_in_force, mean_factors
from calc.kpis.product_shares import ProductShare, product_shares, routing_shares
from calc.kpis.products import implied_parts_warning
from calc.kpis.routing import parts_taken, step_demands
from calc.kpis.sums import Balances, carbon, cost, coverage, split, total
from calc.kpis.warnings import DataChecks
from calc.metering.accounts import PARTS, Account, Measure
from calc.plant.model import UNKNOWN, USE_KINDS, Plant
from calc.plant.sections.products import ProductSpec
from calc.plant.sections.value_streams import PlantStep, ValueStream
from calc.studies.frame.amounts import ESTIMATED, MEASURED, metered_basis
from calc.studies.value_stream.model import EnergyUse, StepStock, ValueStreamMap, ValueStreamStep

_SIGNS_OF_DATA = [Measure.KNOWN_SECONDS, Measure.KWH, Measure.GOOD, Measure.SCRAP]


@dataclass(frozen=True)
class PartCounts:
    """The product's parts, by process, in each period between `edges`."""

    edges: Ints
    periods: Sequence[Balances]
    span: Span  # of the map, up to now; the edges also reach to each stocktake

    def stock_changes(self, product: ProductSpec, giver: int, taker: int) -> Floats:
        """For each period, the good units of one step of the routing less those that a later step took of them."""
        changes = []
        for own in self.periods:
            made = [ProductShare(*total(own, ["output"], process=step.process)[PARTS]) for step in product.routing]
            changes.append(made[giver].good - parts_taken(product, made, giver, taker))
        return np.array(changes)


@dataclass(frozen=True)
class DaysWithData:
    """The local days of the map, up to now, that have data. A day's average is over these alone."""

    routing: Sequence[Span]
    store: Sequence[Span]


def days_with_data(
    days: Sequence[tuple[Span, Balances]], routing: Sequence[str], zone: str | None, end: int
) -> DaysWithData:
    """A day has data if it has known meter time, energy or parts. `days` are by process and zone; `end` is now."""

    def having(is_counted: Callable[[Account], bool]) -> list[Span]:
        return [
            (start, min(stop, end))
            for (start, stop), own in days
            if start < end and any(values[_SIGNS_OF_DATA].any() for a, values in own.items() if is_counted(a))
        ]

    return DaysWithData(
        having(lambda account: account.process in routing and account.kind in ("direct", "output")),
        having(lambda account: _is_of_store(account, zone)),
    )


def _is_of_store(account: Account, zone: str | None) -> bool:
    return bool(zone) and account.zone == zone and account.kind in USE_KINDS and account.kind != "direct"


def _length_in_days(spans: Sequence[Span]) -> float:
    return sum(end - start for start, end in spans) / DAY


@dataclass(frozen=True)
class MeteredStream:
    """`stream` has only what was metered; `spec` adds the rest."""

    product: str
    stream: ValueStreamMap
    spec: ValueStream
    period: tuple[str, str]
    currency: str | None
    carriers: Mapping[str, Factor]  # for energy that a future state adds
    factors: Sequence[Factor]
    warnings: Sequence[str]
    coverage: float
    unit: str = "piece"  # of the product


def routing_of(plant: Plant, product: str, instant: int) -> list[str]:
    routed = {name: each.routing for name, each in plant.at(instant).spec.products.items() if each.routing}
    if product not in routed:
        raise InputError(f"the plant has no product '{product[:100]}' with a routing; {suggest(product, routed)}")
    return list(dict.fromkeys(step.process for step in routed[product]))


def stocktakes(plant: Plant, product: str) -> dict[str, tuple[int, float]]:
    steps = plant.spec.value_streams.get(product, ValueStream()).steps
    stocks = {name: step.stock for name, step in steps.items() if step.stock}
    return {name: (from_datetime(s.at, plant.timezone), s.counted or 0.0) for name, s in stocks.items() if s.at}


def excess_units(ordered: Mapping[str, float], before: Mapping[str, float], during: Mapping[str, float]) -> float:
    """Return the overproduction of the period, in units.

    It is Σ min(made during, max(0, made before + made during − ordered)) over the orders with a known quantity. Source:
    docs/methods/value-stream.md.
    """
    return sum(
        min(made, max(0.0, before.get(order, 0.0) + made - ordered[order]))
        for order, made in during.items()
        if order in ordered
    )


def metered_stream(
    product: str,
    checks: DataChecks,
    balances: Balances,
    span: Span,
    counts: PartCounts,
    excess: float,
    known: DaysWithData,
) -> MeteredStream:
    """`balances` have each batch's energy in the period of its count, as the figures per unit do."""
    plant, layout = checks.plant, checks.plant.at(span[1] - 1)
    spec, routing = plant.spec.value_streams.get(product, ValueStream()), routing_of(plant, product, span[1] - 1)
    routed = layout.spec.products[product]
    made = dict(zip(routing, routing_shares(layout, product_shares(layout, balances), product), strict=True))
    if not any(share.parts for share in made.values()):
        raise InputError(f"no {product} was reported in this period, so there is no map; choose another period")
    direct = {name: {a: v for a, v in share.energy.items() if a.kind == "direct"} for name, share in made.items()}
    store = {a: v for a, v in balances.items() if _is_of_store(a, spec.store.zone)}
    accounts_used = store | {account: values for own in direct.values() for account, values in own.items()}
    warnings = checks.warnings(accounts_used, span)
    if carbon(total(accounts_used)) is None:
        raise InputError(" ".join(text for text in warnings if "emission factor" in text) + " Add it under `factors`.")

    all_days = _length_in_days([counts.span])
    days, store_days = (_length_in_days(spans) or all_days for spans in (known.routing, known.store))
    if days < all_days:
        warnings.append(f"Of the period's {all_days:.3g} days, {days:.3g} had data. A day is the average of those.")
    repeated = dict(zip(routing, _repeated_shares(routed, list(made.values())), strict=True))
    steps = {name: _step(name, made[name], direct[name], days, repeated[name]) for name in routing}
    sizes = dict(zip(routing, routed.step_units, strict=True))
    daily = next((step.good / sizes[name] for name, step in reversed(steps.items()) if step.good), None)
    counted = stocktakes(plant, product)
    for giver, taker in pairwise(place for place, name in enumerate(routing) if made[name].counted):
        name = routing[giver]
        if daily and not ((typed := spec.steps.get(name, PlantStep()).stock) and typed.days is not None):
            taken = counted.get(name)
            units, stock_warnings = _mean_stock(
                name, counts.stock_changes(routed, giver, taker), counts, taken, known.routing
            )
            steps[name] = replace(
                steps[name], stock=StepStock(units / sizes[name] / daily, 0.0, units, MEASURED if taken else ESTIMATED)
            )
            warnings += stock_warnings
    ordered = tuple(_with_unmetered_steps(steps, spec.order(routing)))
    return MeteredStream(
        product,
        ValueStreamMap(ordered, _use(store, store_days), spec.store.charge == "stay", excess / days),
        spec,
        (iso(span[0], plant.timezone), iso(span[1], plant.timezone)),
        plant.currency,
        mean_factors(plant, span),
        [f for name in sorted({a.carrier or "" for a in accounts_used}) for f in factors_in_force(plant, name, span)],
        [*warnings, *_missing_data_warnings(product, made, direct)],
        coverage(total(accounts_used)),
        routed.unit,
    )


def _with_unmetered_steps(metered: Mapping[str, ValueStreamStep], names: Sequence[str]) -> Iterator[ValueStreamStep]:
    """A step that is not on the routing passes on what the one before it made, or what the first one takes."""
    passing: float | None = next(iter(metered.values())).parts
    for name in names:
        step = metered.get(name, ValueStreamStep(name, good=passing))
        passing = step.good
        yield step


def _use(balances: Balances, days: float) -> EnergyUse:
    values = total(balances)
    basis = metered_basis(float(values[Measure.KWH]), float(values[Measure.ESTIMATED_KWH]))
    return EnergyUse(float(values[Measure.KWH]), float(values[Measure.KG_CO2E]), cost(values), basis).times(1 / days)


def _activity(account: Account) -> str:
    """Changeovers and faults keep the parts waiting too."""
    if account.mode == "productive":
        return "working"
    return "unclassified" if account.status in (None, UNKNOWN) else "waiting"


def _repeated_shares(product: ProductSpec, made: Sequence[ProductShare]) -> Iterator[float]:
    """Yield for each step 1 − the passes that a finished unit would need with scrap only / those that it needs."""
    for position, demand in enumerate(step_demands(product, made)):
        later = [share for share in made[position:] if share.good > 0]
        if demand and any(share.rework for share in later):
            with_scrap = product.step_units[position] * math.prod(1 + share.scrap / share.good for share in later)
            yield max(0.0, 1 - with_scrap / demand.passes)
        else:
            yield 0.0


def _step(name: str, share: ProductShare, direct: Balances, days: float, repeated: float) -> ValueStreamStep:
    parts = split(direct, _activity)
    working, waiting, unclassified = (_use(parts.get(key, {}), days) for key in ("working", "waiting", "unclassified"))
    hours = share.run_seconds / 3600 / days or None
    step = ValueStreamStep(name, working, waiting, unclassified, hours, share.good / days, share.scrap / days)
    return replace(step, rework=share.rework / days, repeated_share=repeated)


def _mean_stock(
    name: str, changes: Floats, counts: PartCounts, taken: tuple[int, float] | None, known: Sequence[Span]
) -> tuple[float, list[str]]:
    """Return the time-weighted mean stock after the step `name`, in parts, over the `known` days, and its warnings.

    stock(t) = offset + Σ `changes` up to t, which are its good parts less what the next step took. The offset makes it
    match the stocktake `taken`, or with none makes its lowest value zero. Source: docs/methods/value-stream.md.
    """
    levels, inside = (
        np.concatenate([[0.0], changes.cumsum()]),
        (counts.edges >= counts.span[0]) & (counts.edges <= counts.span[1]),
    )
    lowest, stock_warnings = levels[inside].min(), []
    if taken is None:
        offset = -lowest
        stock_warnings.append(
            "A stock with no stocktake is the least that the part counts allow; the real one may be larger."
        )
    else:
        offset = taken[1] - levels[counts.edges.searchsorted(floor_to(taken[0]))]
        if offset + lowest < 0:
            stock_warnings.append(
                f"The counts take the stock after {name} to {offset + lowest:,.0f} parts; count it again."
            )
    times, stock = counts.edges[inside], (levels[inside] + offset).clip(min=0)
    is_known = np.array(
        [not known or any(start < b and a < end for start, end in known) for a, b in pairwise(times.tolist())]
    )
    return float(np.average((stock[:-1] + stock[1:]) / 2, weights=np.diff(times) * is_known)), stock_warnings


def _missing_data_warnings(
    product: str, made: Mapping[str, ProductShare], direct: Mapping[str, Balances]
) -> Iterator[str]:
    for name, share in made.items():
        if share.good <= 0:
            yield f"{name} reported no good {product} in this period; its energy and nearby stocks are uncertain."
        elif not direct[name]:
            yield f"{name} has no metered energy of its own, so the map leaves it out."
        elif not share.counted:
            yield implied_parts_warning(name, product)
