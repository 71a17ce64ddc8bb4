"""Energy and carbon per unit of a product, along its routing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter
from typing import Annotated, NamedTuple, NotRequired

import numpy as np

from calc.core.fields import CostPerUnit, KwhPerUnit, Units, Warnings, described
from calc.core.times import Floats, Span
from calc.kpis.energy import TimeStep
from calc.kpis.processes import no_run_time_warnings, unmetered_warnings, were_silent
from calc.kpis.product_shares import ProcessShares, ProductShare, product_shares, routing_shares
from calc.kpis.product_steps import ProductStep, StepRow, step_rows
from calc.kpis.routing import step_demands
from calc.kpis.share_energy import ShareEnergy, sums_by
from calc.kpis.sums import (
    Balances,
    EnergyFigures,
    add_up,
    carbon,
    cost,
    coverage,
    difference,
    energy_figure_rows,
    is_known,
    round_figure,
    total,
)
from calc.kpis.warnings import WARNING_KEYS, DataChecks
from calc.metering.accounts import Measure
from calc.plant.model import USER_KINDS, Layout


class ProductRow(EnergyFigures, TimeStep):
    product: str
    good_units: Units
    scrap_units: Units
    kwh_per_unit: KwhPerUnit
    kg_co2e_per_unit: Annotated[
        float | None, described("kg CO2e per good unit, of energy only. Materials are in the product's footprint.")
    ]
    cost_per_unit: CostPerUnit
    estimated_kwh_per_unit: KwhPerUnit
    unit: NotRequired[Annotated[str, described("What the product is counted in, such as piece, kg or m.")]]
    rework_units: NotRequired[Units]
    work_in_progress_kg_co2e: NotRequired[
        Annotated[
            float | None,
            described(
                "The change in the kg CO2e of unfinished parts: `kg_co2e` less `good_units` × `kg_co2e_per_unit`."
            ),
        ]
    ]
    steps: list[StepRow]
    warnings: Warnings


@dataclass(frozen=True)
class ProductFigures:
    """With the four sums beside them, the rows add up to the site."""

    rows: list[ProductRow]
    unassigned_by_carrier: dict[str, Floats]
    overhead: Floats
    stored: Floats
    for_export: Floats
    warnings: list[str]

    @property
    def unassigned(self) -> Floats:
        return add_up(self.unassigned_by_carrier.values())


def product_figures(
    checks: DataChecks, balances: Balances, span: Span, carried: Balances | None = None
) -> ProductFigures:
    """Return a row for each product of the plant file, along the routing that it has at the period's end.

    `balances` give the totals. The figures per unit come from `carried`: the same with each batch's energy moved to
    the period of its count (see `calc.kpis.batches`).
    """
    layout = checks.plant.at(span[1] - 1)
    shares = partial(product_shares, layout, imply_parts=checks.imply_parts)
    used = shares(balances)
    rows = _product_rows(checks, used, used if carried is None or carried is balances else shares(carried), span)
    left = [
        (process, product, share)
        for process, found in used.items()
        for product, share in found.items()
        if not (_is_assigned(layout, process, share) and _is_routed(layout, product, process))
    ]
    unassigned: dict[str, Floats] = {}
    for account, values in (entry for _, _, share in left for entry in share.energy.items()):
        unassigned[account.carrier or ""] = unassigned.get(account.carrier or "", 0.0) + values
    no_process = {account: values for account, values in balances.items() if account.process is None}
    return ProductFigures(
        rows,
        unassigned,
        overhead=total(no_process, USER_KINDS),
        stored=total(no_process, ["stored"]),
        for_export=total(no_process, ["for_export"]),
        warnings=[warning for entry in left for warning in _unassigned_warnings(layout, *entry)],
    )


def _is_assigned(layout: Layout, process: str, share: ProductShare) -> bool:
    return share.good > 0 or process in layout.batch_processes


def _is_routed(layout: Layout, product: str | None, process: str) -> bool:
    return product in layout.spec.products and any(s.process == process for s in layout.spec.products[product].routing)


def _unassigned_warnings(layout: Layout, process: str, product: str | None, share: ProductShare) -> Iterator[str]:
    if product is None:
        if share.good > 0:
            yield f"{share.good:g} parts at {process} name no product, so their energy is unassigned."
    elif product not in layout.spec.products:
        yield f"'{product}' was run at {process} but is not under `products`, so its energy is unassigned."
    elif not _is_routed(layout, product, process):
        yield f"'{product}' was run at {process}, which is not on its routing, so that energy is unassigned."
    elif any(values[Measure.KWH] for values in share.energy.values()):
        yield f"'{product}' was run at {process} with no good units yet, so that energy is unassigned."


class _ProductSums(NamedTuple):
    per_unit: Sequence[float]  # the measures
    figures: EnergyFigures  # of the energy that is assigned to it
    basis: Balances  # what the figure per unit rests on, which in a batch may be from before the period
    coverage: float
    steps: Sequence[ProductStep]
    step_rows: list[StepRow]
    have_energy: Sequence[bool]  # by step
    was_silent: bool  # at any step


def _product_rows(checks: DataChecks, used: ProcessShares, made: ProcessShares, span: Span) -> list[ProductRow]:
    """The sums are made for all steps of all products at once."""
    layout = checks.plant.at(span[1] - 1)
    routings = [_routing_steps(layout, name, used, made) for name in layout.spec.products]
    steps, sizes = [step for own in routings for step in own], np.fromiter(map(len, routings), np.int64)
    products, count = np.repeat(np.arange(len(routings)), sizes), len(routings)
    energy = ShareEnergy.of([step.used for step in steps])
    carried = energy if made is used else ShareEnergy.of([step.made for step in steps])
    basis = energy if made is used else energy.updated(carried)
    basis = replace(basis, count=count, owners=products[basis.owners]).grouped(attrgetter(*WARNING_KEYS))

    totals = carried.totals
    silent = were_silent(carried.totals_of(carried.where(lambda account: account.kind == "direct")), totals).tolist()
    have_energy = carried.has_any(np.asarray(carried.values[[Measure.KWH, Measure.AMOUNT]].any(axis=0))).tolist()
    rows = step_rows(layout, steps, energy, carried, silent)
    is_assigned = np.array([_is_assigned(layout, step.process, step.used) for step in steps], bool)
    per_unit = sums_by(products, _per_product(steps, totals), count).T.tolist()
    figures = energy_figure_rows(sums_by(products, energy.totals * is_assigned, count))
    bases, basis_totals, ends = basis.balances(), basis.totals.T.tolist(), sizes.cumsum().tolist()
    about = {process: [*unmetered_warnings(layout, process), *checks.about_parts(process)] for process in made}

    def sums_of(number: int) -> _ProductSums:
        own = slice(ends[number] - len(routings[number]), ends[number])
        return _ProductSums(
            per_unit=per_unit[number],
            figures=figures[number],
            basis=bases[number],
            coverage=coverage(basis_totals[number]),
            steps=steps[own],
            step_rows=rows[own],
            have_energy=have_energy[own],
            was_silent=any(silent[own]),
        )

    return [_product_row(checks, about, name, sums_of(n), span) for n, name in enumerate(layout.spec.products)]


def _routing_steps(layout: Layout, name: str, used: ProcessShares, made: ProcessShares) -> list[ProductStep]:
    product, shares = layout.spec.products[name], routing_shares(layout, made, name)
    steps = zip(product.routing, shares, step_demands(product, shares), strict=True)
    return [ProductStep(name, step.process, used[step.process][name], share, demand) for step, share, demand in steps]


def _per_product(steps: Sequence[ProductStep], totals: Floats) -> Floats:
    """Each step's measures for one finished unit. Where its parts are estimated, so is all its energy."""
    shares = np.array([s.demand.good / s.made.good if s.demand and s.made.good > 0 else 0.0 for s in steps])
    values, is_estimated = totals * shares, np.array([not step.made.counted for step in steps], bool)
    values[Measure.ESTIMATED_KWH, is_estimated] = values[Measure.KWH, is_estimated]
    return np.asarray(values)


def _product_row(
    checks: DataChecks, about_processes: Mapping[str, Sequence[str]], name: str, sums: _ProductSums, span: Span
) -> ProductRow:
    """Return a product's energy (kWh), carbon (kg CO2e) and cost, in all and per good unit.

        per unit = Σ_n demand_n · energy_n / good_n
        change in work in progress = the product's total − finished units · per unit

    `demand_n` is the good units of step n that one finished unit needs (see `step_demands`). There is no figure
    if a step made no good units, or its meters were silent throughout. See docs/methods/per-unit.md.
    """
    layout, per_unit = checks.plant.at(span[1] - 1), sums.per_unit
    product, made = layout.spec.products[name], [step.made for step in sums.steps]
    sizes, finished = product.step_units, made[-1].good if made else 0.0
    complete = all(s.good > 0 or not (s.counted or has) for s, has in zip(made, sums.have_energy, strict=True))
    complete &= finished > 0 and is_known(per_unit) and not sums.was_silent
    warnings = [no_good_units_warning(step.process, name) for step in sums.steps if step.made.good <= 0]
    if not made:
        warnings.append(f"'{name}' has no `routing`, so no energy is assigned to it.")
    for (_, process, _, share, _), has_energy in zip(sums.steps, sums.have_energy, strict=True):
        warnings += [*about_processes[process], *no_run_time_warnings(layout, process, share.good, share.run_seconds)]
        if not share.counted and share.good > 0 and has_energy:
            warnings.append(implied_parts_warning(process, name))
    kg_co2e, kg_per_unit = sums.figures["kg_co2e"], carbon(per_unit) if complete else None
    return ProductRow(
        **TimeStep(),
        product=name,
        good_units=round_figure(finished),
        scrap_units=round_figure(sum(s.scrap / size for s, size in zip(made, sizes, strict=True))),
        kwh_per_unit=round_figure(per_unit[Measure.KWH]) if complete else None,
        kg_co2e_per_unit=kg_per_unit,
        cost_per_unit=cost(per_unit) if complete else None,
        estimated_kwh_per_unit=round_figure(per_unit[Measure.ESTIMATED_KWH]) if complete else None,
        **sums.figures | {"coverage": sums.coverage},
        unit=product.unit,
        rework_units=round_figure(sum(s.rework / size for s, size in zip(made, sizes, strict=True))),
        work_in_progress_kg_co2e=(
            None if finished and kg_per_unit is None else difference(kg_co2e, finished * (kg_per_unit or 0.0))
        ),
        steps=sums.step_rows,
        warnings=warnings + checks.warnings(sums.basis, span),
    )


def no_good_units_warning(process: str, product: str) -> str:
    return f"{process} made no good {product} in this period, so there is no figure per unit."


def implied_parts_warning(process: str, product: str) -> str:
    return f"{process} counts no parts, so its units of {product} are estimated from the steps before and after it."
