"""The figures of each step of each product's routing."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Annotated, NamedTuple, NotRequired

import numpy as np
from typing_extensions import TypedDict

from calc.core.fields import KgCo2e, Kwh, Units, described
from calc.kpis.processes import WaitingKgCo2e, WaitingKwh, theoretical_kwh_per_part
from calc.kpis.product_shares import JointAllocation, ProductShare
from calc.kpis.routing import StepDemand
from calc.kpis.share_energy import ShareEnergy
from calc.kpis.sums import EnergyFigures, difference, energy_figure_rows, ratio, round_figure, round_figures
from calc.metering.accounts import Measure
from calc.plant.model import Layout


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


class ProductStep(NamedTuple):
    product: str
    process: str
    used: ProductShare  # in the period
    made: ProductShare  # with each batch's energy in the period of its count
    demand: StepDemand | None


class _StepNumbers(NamedTuple):
    direct_kwh: float
    indirect_kwh: float
    idle_kwh: float
    good_units: float
    scrap_units: float
    rework_units: float
    run_hours: float


def step_rows(
    layout: Layout, steps: Sequence[ProductStep], used: ShareEnergy, made: ShareEnergy, was_silent: Sequence[bool]
) -> list[StepRow]:
    """`used`, `made` and `was_silent` are by step."""
    figures = energy_figure_rows(used.totals)
    carried = figures if made is used else energy_figure_rows(made.totals)
    is_direct, is_idle = used.where(lambda each: each.kind == "direct"), used.where(lambda each: each.mode == "idle")
    kinds = is_direct, used.where(lambda each: each.kind == "indirect"), is_direct & is_idle
    kwh = [np.bincount(used.owners, used.values[Measure.KWH] * own, len(steps)) for own in kinds]
    counts = np.array([(s.made.good, s.made.scrap, s.made.rework, s.used.run_seconds / 3600) for s in steps])
    numbers = map(_StepNumbers._make, round_figures(np.vstack([*kwh, counts.reshape(-1, 4).T])).T.tolist())
    columns = steps, figures, carried, numbers, _carriers(layout, used), was_silent
    return [_step_row(layout, *own) for own in zip(*columns, strict=True)]


def _step_row(
    layout: Layout,
    step: ProductStep,
    figures: EnergyFigures,
    carried: EnergyFigures,
    numbers: _StepNumbers,
    carriers: dict[str, CarrierUse],
    was_silent: bool,
) -> StepRow:
    good, demand = 0.0 if was_silent else max(step.made.good, 0.0), step.demand  # 0 leaves no figure per unit
    return {
        "process": step.process,
        "good_units": numbers.good_units,
        "scrap_units": numbers.scrap_units,
        "kwh_per_unit": ratio(carried["kwh"], good),
        "kg_co2e_per_unit": ratio(carried["kg_co2e"], good),
        "units_per_product": round_figure(demand.good) if demand else None,
        "kg_co2e_per_product": ratio(carried["kg_co2e"], good / demand.good) if demand else None,
        **figures,
        "direct_kwh": numbers.direct_kwh,
        "indirect_kwh": numbers.indirect_kwh,
        "idle_kwh": numbers.idle_kwh,
        "run_hours": numbers.run_hours,
        "theoretical_kwh_per_part": theoretical_kwh_per_part(layout, step.process, step.product),
        "allocation": step.used.allocation,
        "carriers": carriers,
        "rework_units": numbers.rework_units,
        "counted": step.made.counted,
        "waiting_kwh": difference(figures["kwh"], carried["kwh"]) or 0.0,
        "waiting_kg_co2e": difference(figures["kg_co2e"], carried["kg_co2e"]),
    }


def _carriers(layout: Layout, energy: ShareEnergy) -> list[dict[str, CarrierUse]]:
    found: list[dict[str, CarrierUse]] = [{} for _ in range(energy.count)]
    sums = energy.grouped(attrgetter("carrier"))
    measures = [Measure.AMOUNT, Measure.KWH, Measure.KG_CO2E, Measure.UPSTREAM_KG_CO2E, Measure.UNFACTORED]
    entries = zip(
        sums.owners.tolist(), sums.numbers.tolist(), *round_figures(sums.values[measures]).tolist(), strict=True
    )
    for owner, number, amount, kwh, kg_co2e, upstream, unfactored in entries:
        if carrier := layout.carriers.get(sums.accounts[number].carrier or ""):
            found[owner][carrier.name] = {
                "amount": amount,
                "unit": carrier.unit,
                "kwh": kwh,
                "kg_co2e": None if unfactored > 0 else kg_co2e,
                "upstream_kg_co2e": upstream,
            }
    return found
