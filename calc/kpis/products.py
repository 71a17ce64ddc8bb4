"""Energy and carbon per unit of a product, along its routing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter, is_not
from typing import Annotated, NotRequired

from typing_extensions import TypedDict

from calc.core.fields import CostPerUnit, KgCo2e, Kwh, KwhPerUnit, Units, Warnings, described
from calc.core.times import Floats, Span
from calc.kpis.energy import TimeStep
from calc.kpis.processes import (
    WaitingKgCo2e,
    WaitingKwh,
    no_run_time_warnings,
    theoretical_kwh_per_part,
    unmetered_warnings,
    was_silent,
)
from calc.kpis.product_shares import JointAllocation, ProductShare, product_shares, routing_shares
from calc.kpis.routing import StepDemand, step_demands
from calc.kpis.sums import (
    Balances,
    EnergyFigures,
    add_up,
    carbon,
    cost,
    coverage,
    difference,
    energy_figures,
    is_known,
    ratio,
    round_figure,
    total,
    totals_by,
)
from calc.kpis.warnings import DataChecks
from calc.metering.accounts import Account, Measure
from calc.plant.model import USER_KINDS, Layout


class CarrierUse(TypedDict):
    amount: Annotated[float, described("In the carrier's `unit`.")]
    unit: str
    kwh: Kwh
    kg_co2e: KgCo2e
    upstream_kg_co2e: NotRequired[
        Annotated[float, described("Fuel supply and grid losses in kg CO2e, as far as the factors give them.")]
    ]


class StepRow(EnergyFigures):
    process: str
    good_units: Units
    scrap_units: Units
    run_hours: Annotated[float, described("Time in a productive status, in machine hours.")]
    direct_kwh: Kwh
    indirect_kwh: Kwh
    idle_kwh: Kwh
    kwh_per_unit: Annotated[float | None, described("This step's own kWh per good unit of this step.")]
    kg_co2e_per_unit: Annotated[float | None, described("This step's own kg CO2e per good unit of this step.")]
    theoretical_kwh_per_part: Annotated[float | None, described("The plant file's `theoretical_energy`, in kWh.")]
    units_per_product: Annotated[
        float | None, described("Good units of this step that one finished unit takes, with scrap and rework.")
    ]
    kg_co2e_per_product: Annotated[float | None, described("This step's kg CO2e per finished unit.")]
    carriers: dict[str, CarrierUse]
    allocation: Annotated[list[JointAllocation], described("The sets of joint products that it was made in here.")]
    rework_units: NotRequired[Units]  # the optional fields are not in months that were closed before they came
    counted: NotRequired[
        Annotated[bool, described("False if no machine counts this step's parts, so that they are estimated.")]
    ]
    waiting_kwh: NotRequired[WaitingKwh]
    waiting_kg_co2e: NotRequired[WaitingKgCo2e]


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
    if carried is None or carried is balances:
        made = used = shares(balances := checks.without_sound_names(balances, span, ("process", "product")))
    else:
        made, used = shares(carried), shares(balances)
    about = {process: [*unmetered_warnings(layout, process), *checks.about_parts(process)] for process in made}
    rows = [
        _product_row(checks, about, name, routing_shares(layout, used, name), routing_shares(layout, made, name), span)
        for name in layout.spec.products
    ]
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


def _product_row(
    checks: DataChecks,
    about_processes: Mapping[str, Sequence[str]],
    name: str,
    used: Sequence[ProductShare],
    made: Sequence[ProductShare],
    span: Span,
) -> ProductRow:
    """Return a product's energy (kWh), carbon (kg CO2e) and cost, in all and per good unit.

        per unit = Σ_n demand_n · energy_n / good_n
        change in work in progress = the product's total − finished units · per unit

    `demand_n` is the good units of step n that one finished unit needs (see `step_demands`). There is no figure
    if a step made no good units, or its meters were silent throughout. See docs/methods/per-unit.md.
    """
    layout = checks.plant.at(span[1] - 1)
    product = layout.spec.products[name]
    processes = [step.process for step in product.routing]
    demands, sizes = step_demands(product, made), product.step_units
    per_unit = add_up(_per_product(share, demand) for share, demand in zip(made, demands, strict=True))
    complete = bool(made) and all(share.good > 0 or not (share.counted or _has_energy(share)) for share in made)
    finished = made[-1].good if made else 0.0
    complete &= finished > 0 and is_known(per_unit) and not any(was_silent(share.energy) for share in made)
    # Coverage and warnings are those of what the figure per unit rests on, which in a batch may be from before.
    all_energy: dict[Account, Floats] = {}
    for share in used:
        all_energy |= share.energy
    if any(map(is_not, used, made)):
        all_energy |= {a: values for share in made for a, values in share.energy.items() if values[Measure.SECONDS] > 0}
    assigned = add_up(s.total for p, s in zip(processes, used, strict=True) if _is_assigned(layout, p, s))
    figures = energy_figures(assigned)
    figures["coverage"] = coverage(total(all_energy))
    warnings = [no_good_units_warning(p, name) for p, s in zip(processes, made, strict=True) if s.good <= 0]
    if not made:
        warnings.append(f"'{name}' has no `routing`, so no energy is assigned to it.")
    for process, share in zip(processes, made, strict=True):
        warnings += [*about_processes[process], *no_run_time_warnings(layout, process, share.good, share.run_seconds)]
        if not share.counted and share.good > 0 and _has_energy(share):
            warnings.append(implied_parts_warning(process, name))
    kg_per_unit = carbon(per_unit) if complete else None
    return ProductRow(
        **TimeStep(),
        product=name,
        good_units=round_figure(finished),
        scrap_units=round_figure(sum(s.scrap / size for s, size in zip(made, sizes, strict=True))),
        kwh_per_unit=round_figure(per_unit[Measure.KWH]) if complete else None,
        kg_co2e_per_unit=kg_per_unit,
        cost_per_unit=cost(per_unit) if complete else None,
        estimated_kwh_per_unit=round_figure(per_unit[Measure.ESTIMATED_KWH]) if complete else None,
        **figures,
        unit=product.unit,
        rework_units=round_figure(sum(s.rework / size for s, size in zip(made, sizes, strict=True))),
        work_in_progress_kg_co2e=(
            None if finished and kg_per_unit is None else difference(carbon(assigned), finished * (kg_per_unit or 0.0))
        ),
        steps=[_step_row(layout, name, *step) for step in zip(processes, used, made, demands, strict=True)],
        warnings=warnings + checks.warnings(all_energy, span),
    )


def _has_energy(share: ProductShare) -> bool:
    return any(values[Measure.KWH] or values[Measure.AMOUNT] for values in share.energy.values())


def _per_product(share: ProductShare, demand: StepDemand | None) -> Floats:
    if demand is None or share.good <= 0:
        return add_up([])
    values = share.total * demand.good / share.good
    if not share.counted:
        values[Measure.ESTIMATED_KWH] = values[Measure.KWH]
    return values


def _step_row(
    layout: Layout, product: str, process: str, share: ProductShare, made: ProductShare, demand: StepDemand | None
) -> StepRow:
    figures, good = energy_figures(share.total), max(made.good, 0.0)
    carriers, by_carrier = totals_by(share.energy, attrgetter("carrier"))
    direct_kwh, indirect_kwh, idle_kwh = _kwh_by_kind(share)
    kwh, kg_co2e = figures["kwh"], figures["kg_co2e"]
    if made is not share:
        kwh, kg_co2e = round_figure(made.total[Measure.KWH]), carbon(made.total)
    if was_silent(made.energy):
        good = 0.0  # which leaves no figure per unit
    return StepRow(
        process=process,
        good_units=round_figure(made.good),
        scrap_units=round_figure(made.scrap),
        kwh_per_unit=ratio(kwh, good),
        kg_co2e_per_unit=ratio(kg_co2e, good),
        units_per_product=round_figure(demand.good) if demand else None,
        kg_co2e_per_product=ratio(kg_co2e, good / demand.good) if demand else None,
        **figures,
        direct_kwh=round_figure(direct_kwh),
        indirect_kwh=round_figure(indirect_kwh),
        idle_kwh=round_figure(idle_kwh),
        run_hours=round_figure(share.run_seconds / 3600),
        theoretical_kwh_per_part=theoretical_kwh_per_part(layout, process, product),
        allocation=share.allocation,
        carriers={
            name: CarrierUse(
                amount=round_figure(v[Measure.AMOUNT]),
                unit=layout.carriers[name].unit,
                kwh=round_figure(v[Measure.KWH]),
                kg_co2e=carbon(v),
                upstream_kg_co2e=round_figure(v[Measure.UPSTREAM_KG_CO2E]),
            )
            for name, v in zip(carriers, by_carrier.tolist(), strict=True)
            if name in layout.carriers
        },
        rework_units=round_figure(made.rework),
        counted=made.counted,
        waiting_kwh=difference(figures["kwh"], kwh) or 0.0,
        waiting_kg_co2e=difference(figures["kg_co2e"], kg_co2e),
    )


def _kwh_by_kind(share: ProductShare) -> tuple[float, float, float]:
    """Return the direct and the indirect kWh, and the idle part of the direct."""
    direct = indirect = idle = 0.0
    measure = int(Measure.KWH)
    for account, values in share.energy.items():
        if account.kind == "direct":
            direct += (kwh := values.item(measure))
            idle += kwh if account.mode == "idle" else 0.0
        elif account.kind == "indirect":
            indirect += values.item(measure)
    return direct, indirect, idle


def no_good_units_warning(process: str, product: str) -> str:
    return f"{process} made no good {product} in this period, so there is no figure per unit."


def implied_parts_warning(process: str, product: str) -> str:
    return f"{process} counts no parts, so its units of {product} are estimated from the steps before and after it."
