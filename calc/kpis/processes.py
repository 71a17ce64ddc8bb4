"""Energy and carbon of each process (the KPI e-p), in total and per good unit."""

from collections.abc import Iterator
from operator import attrgetter
from typing import Annotated, NotRequired

import numpy as np

from calc.core.fields import CostPerUnit, KgCo2ePerUnit, Kwh, KwhPerUnit, Units, Warnings, described
from calc.core.times import Bools, Floats, Span
from calc.kpis.energy import TimeStep
from calc.kpis.sums import (
    Balances,
    EnergyFigures,
    carbon,
    difference,
    energy_figures,
    is_known,
    ratio,
    round_figure,
    split,
    total,
)
from calc.kpis.warnings import DataChecks
from calc.metering.accounts import PARTS, Measure
from calc.plant.model import USE_KINDS, Layout, Meter

KPI_KEYS = ("process", "product", "mode", "carrier")  # process and product figures need the sums grouped by these
METER_KEYS = ("meter", "machine")  # with these too, warnings name the meter

WaitingKwh = Annotated[float, described("The change in the kWh that wait in batches for their count.")]
WaitingKgCo2e = Annotated[float | None, described("The change in the kg CO2e that wait in batches for their count.")]


class ProcessRow(EnergyFigures, TimeStep):
    process: str
    direct_kwh: Kwh
    recovered_kwh: Kwh
    indirect_kwh: Kwh
    idle_kwh: Annotated[float, described("The part of the direct energy that was used in an idle status, in kWh.")]
    theoretical_kwh: Annotated[float | None, described("Parts made times their `theoretical_energy`, in kWh.")]
    auxiliary_kwh: Annotated[float | None, described("Direct less theoretical energy, in kWh.")]
    recovered_kg_co2e: Annotated[
        float | None, described("The credit for recovered energy in kg CO2e, which `kg_co2e` does not include.")
    ]
    run_hours: Annotated[float, described("Time in a productive status, in machine hours.")]
    good_units: Units
    scrap_units: Units
    kwh_per_unit: KwhPerUnit
    kg_co2e_per_unit: KgCo2ePerUnit
    cost_per_unit: CostPerUnit
    rework_units: NotRequired[Units]  # the optional fields are not in months that were closed before they came
    waiting_kwh: NotRequired[WaitingKwh]
    waiting_kg_co2e: NotRequired[WaitingKgCo2e]
    warnings: Warnings


def process_rows(
    checks: DataChecks, balances: Balances, span: Span, carried: Balances | None = None
) -> list[ProcessRow]:
    """Return a row for each process, in the plant file's order.

    Energy (kWh) = direct − recovered + indirect. Carbon (kg CO2e) is that of direct + indirect energy; the credit for
    recovered energy is shown separately. A figure per unit is the figure / good units, taken from `carried`, in which
    each batch's energy is in the period of its count. See docs/methods/per-unit.md.
    """
    by_process = split(balances, attrgetter("process"))
    moved = by_process if carried is None or carried is balances else split(carried, attrgetter("process"))
    layouts = {name: layout for _, _, layout in checks.plant.during(*span) for name in layout.spec.processes}
    return [
        _row(checks, layout, name, by_process.get(name, {}), moved.get(name, {}), span)
        for name, layout in layouts.items()
    ]


def were_silent(direct: Floats, used: Floats) -> Bools:
    """Whether nothing is known from a process's own meters, or from those of its zone if it has none.

    The arguments are the measures of its direct energy and of all, or a column of them for each of many.
    """
    values = np.where(direct[Measure.SECONDS] != 0, direct, used)
    is_any_known = values[[Measure.KNOWN_SECONDS, Measure.KWH, Measure.AMOUNT]].any(axis=0)
    return np.asarray((values[Measure.SECONDS] != 0) & ~is_any_known)


def _net_figures(own: Balances) -> EnergyFigures:
    gross = total(own, ["direct", "indirect"])
    figures = energy_figures(gross)
    figures["kwh"] = round_figure(gross[Measure.KWH] - total(own, ["recovered"])[Measure.METERED_KWH])
    return figures


def _row(checks: DataChecks, layout: Layout, name: str, own: Balances, moved: Balances, span: Span) -> ProcessRow:
    direct, indirect, recovered, made = (total(own, [kind]) for kind in ("direct", "indirect", "recovered", "output"))
    figures = _net_figures(own)
    carried = figures if moved is own else _net_figures(moved)
    theoretical = _theoretical_kwh(layout, name, own)
    good, running = float(made[Measure.GOOD]), run_seconds(own)
    is_silent = were_silent(total(moved, ["direct"]), used := total(moved, USE_KINDS))
    units = good if is_known(used) and not is_silent else None
    return ProcessRow(
        **TimeStep(),
        process=name,
        direct_kwh=round_figure(direct[Measure.KWH]),
        recovered_kwh=round_figure(recovered[Measure.METERED_KWH]),
        indirect_kwh=round_figure(indirect[Measure.KWH]),
        **figures,
        good_units=round_figure(good),
        scrap_units=round_figure(made[Measure.SCRAP]),
        kwh_per_unit=ratio(carried["kwh"], units),
        kg_co2e_per_unit=ratio(carried["kg_co2e"], units),
        cost_per_unit=ratio(carried["cost"], units),
        idle_kwh=round_figure(total(own, ["direct"], mode="idle")[Measure.KWH]),
        theoretical_kwh=theoretical,
        auxiliary_kwh=None if theoretical is None else round_figure(direct[Measure.KWH] - theoretical),
        recovered_kg_co2e=carbon(recovered),
        run_hours=round_figure(running / 3600),
        rework_units=round_figure(made[Measure.REWORK]),
        waiting_kwh=difference(figures["kwh"], carried["kwh"]) or 0.0,
        waiting_kg_co2e=difference(figures["kg_co2e"], carried["kg_co2e"]),
        warnings=[
            *unmetered_warnings(layout, name),
            *no_run_time_warnings(layout, name, good, running),
            *checks.about_parts(name),
            *checks.warnings(own, span),
        ],
    )


def run_seconds(balances: Balances) -> float:
    return float(total(balances, ["output", "activity"], mode="productive")[Measure.SECONDS])


def theoretical_kwh_per_part(layout: Layout, process: str, product: str | None) -> float | None:
    """Return the `theoretical_energy` of the product's step, or else that of the process."""
    routing = layout.spec.products[product].routing if product in layout.spec.products else ()
    own = next((step.theoretical_energy for step in routing if step.process == process), None)
    return layout.spec.processes[process].theoretical_energy if own is None else own


def _theoretical_kwh(layout: Layout, process: str, own: Balances) -> float | None:
    """Return Σ (good + scrap + rework) · theoretical kWh per part, or None if that is not given for every part."""
    found = []
    for account, values in own.items():
        if account.kind == "output" and (count := values[PARTS].sum()):
            if (kwh := theoretical_kwh_per_part(layout, process, account.product)) is None:
                return None
            found.append(count * kwh)
    return round_figure(sum(found)) if found else None


def unmetered_warnings(layout: Layout, process: str) -> Iterator[str]:
    """Warn of machines with no meter and no rated power, which would otherwise seem to use no energy."""
    meters = [meter for meter in layout.meters_by_process.get(process, ()) if meter.kind in USE_KINDS]
    measured = {meter.machine for meter in meters if _shows_energy(layout, meter)}
    if None in measured:
        return
    machines = [m.name for m in layout.machines_by_process.get(process, ()) if m.name not in measured]
    if machines:
        named = ", ".join(f"'{name}'" for name in machines[:5]) + (" and others" if machines[5:] else "")
        yield f"The energy of {named} is missing from {process}: add a meter or a `rated_power`."
    elif not meters:
        yield f"No meter or machine belongs to {process}, so it has no direct energy."


def no_run_time_warnings(layout: Layout, process: str, good: float, seconds: float) -> Iterator[str]:
    """Warn of a process with no run time, since the other processes then get its share of a zone's energy."""
    for zone, pool in layout.allocation_rules.items() if good > 0 and not seconds else ():
        if pool.by == "run_time" and process in pool.recipients:
            fix = "send its machines' status, or give them `thresholds`"
            yield f"{process} made parts with no run time, by which '{zone}' is shared: {fix}."


def _shows_energy(layout: Layout, meter: Meter) -> bool:
    """A meter of water or air says nothing of a machine's power, unless that is what the machine runs on."""
    runs_on = layout.spec.machines[meter.machine].carrier if meter.machine else None
    return layout.carriers[meter.carrier].kwh_per_unit != 0 or meter.carrier == runs_on
