"""One machine's power and states over time, in finer steps than the ledger's quarter-hours."""

from itertools import pairwise
from typing import Annotated

import numpy as np
from typing_extensions import TypedDict

from calc.core.fields import Time, described
from calc.core.times import SECOND, Ints, iso
from calc.kpis.machine_meters import supply_meters
from calc.kpis.sums import round_figure
from calc.metering.account_table import AccountTable
from calc.metering.curves import AMOUNT, ESTIMATED, KNOWN
from calc.metering.meters import Metering
from calc.metering.raw import RawData
from calc.metering.states import booked
from calc.plant.model import UNKNOWN, Plant

MAX_CHANGES = 20_000  # with more, slices stay even and take the state at their middle


class TimelineSlice(TypedDict):
    start: Time
    end: Time
    power_kw: Annotated[
        float | None, described("Mean power in kW over the known time. Null if a meter was silent throughout.")
    ]
    estimated: bool
    status: str
    mode: str | None
    function: str | None
    order: str | None
    product: str | None


def meters_needed(plant: Plant, machine: str) -> set[str]:
    rules = [layout.machines[machine].thresholds for layout in plant.layouts if machine in layout.machines]
    own = {name for name, history in plant.histories.items() if any(m.machine == machine for _, m in history)}
    return own | {rule.meter for rule in rules if rule}


def timeline_slices(plant: Plant, raw: RawData, machine: str, edges: Ints, now: int) -> list[TimelineSlice]:
    """Return the slices between `edges` up to now, cut again where the state changes or a gap begins or ends.

    Power (kW) = Σ over the machine's supply meters of kWh / known hours in the slice.
    """
    found: list[TimelineSlice] = []
    for start, end, layout in plant.during(int(edges[0]), min(int(edges[-1]), now)):
        if machine in layout.machines:
            found += _slices(
                Metering(plant, layout, raw, np.unique(edges.clip(start, end)), now, AccountTable()), machine
            )
    return found


def _slices(metering: Metering, machine: str) -> list[TimelineSlice]:
    layout, timeline, cuts = metering.layout, metering.timeline(machine), metering.edges
    meters = [m for m in supply_meters(layout).get(machine, []) if layout.carriers[m.carrier].energy_content]
    changes = np.concatenate(
        [np.array(timeline.cuts, np.int64), *(metering.curve(meter).quality_changes() for meter in meters)]
    )
    changes = changes[(changes > cuts[0]) & (changes < cuts[-1])]
    cuts = np.union1d(cuts, changes) if len(changes) <= MAX_CHANGES else cuts
    power_kw = np.full(len(cuts) - 1, 0.0 if meters else np.nan)
    estimated = np.zeros(len(cuts) - 1, bool)
    for meter in meters:
        sums = metering.curve(meter).over(cuts)
        kwh = sums[AMOUNT] * (layout.carriers[meter.carrier].energy_content or 0.0)
        power_kw += kwh * 3600 / np.where(sums[KNOWN] > 0.5 / SECOND, sums[KNOWN], np.nan)
        estimated |= sums[ESTIMATED] != 0
    found = []
    for (start, end), kw, is_estimated in zip(
        pairwise(cuts.tolist()), power_kw.tolist(), estimated.tolist(), strict=True
    ):
        status, function, order, product, _ = booked(timeline.after((start + end) // 2))
        found.append(
            TimelineSlice(
                start=iso(start, metering.plant.timezone),
                end=iso(end, metering.plant.timezone),
                power_kw=None if np.isnan(kw) else round_figure(kw),
                estimated=is_estimated,
                status=status or UNKNOWN,
                mode=layout.modes.get(status or ""),
                function=function,
                order=order,
                product=product,
            )
        )
    return found
