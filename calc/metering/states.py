"""What a machine was doing at each instant, and the parts that it finished."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from calc.core.times import Bools, Ints
from calc.metering.counter_steps import part_steps
from calc.metering.counters import part_limits
from calc.metering.curves import Curve
from calc.metering.raw import RawData, StateChange
from calc.plant.model import UNKNOWN, Machine, Plant, Thresholds
from calc.plant.schema import MACHINE_TOTALS

UNBOOKED = ("off", "standby")


class MachineState(NamedTuple):
    status: str | None = None
    function: str | None = None
    order: str | None = None
    product: str | None = None
    counts_ahead: str | None = None  # see `Account`


UNKNOWN_STATE = MachineState(UNKNOWN)
PartCount = tuple[int, str, float, MachineState]


class StateCodes(NamedTuple):
    """A long run of few different states, for arrays to work on: the ith is `states[codes[i]]`."""

    states: list[MachineState | None]
    codes: Ints

    @classmethod
    def of(cls, run: Sequence[MachineState | None]) -> "StateCodes":
        places = {state: place for place, state in enumerate(dict.fromkeys(run))}
        return cls(list(places), np.fromiter(map(places.__getitem__, run), np.int64, len(run)))


@dataclass(frozen=True, eq=False)
class StateTimeline:
    """`states[i]` holds until `cuts[i]`, and the last one from then on."""

    cuts: list[int]
    states: list[MachineState]

    @cached_property
    def coded(self) -> tuple[Ints, StateCodes]:
        """The same as arrays, with the states as energy and time are booked to them."""
        held = StateCodes.of(self.states)
        return np.array(self.cuts, np.int64), held._replace(states=[state and booked(state) for state in held.states])

    def before(self, instant: int) -> MachineState:
        return self.states[bisect_left(self.cuts, instant)]

    def after(self, instant: int) -> MachineState:
        return self.states[bisect_left(self.cuts, instant + 1)]


_NO_STATES = StateTimeline([], [UNKNOWN_STATE])


def state_timeline(
    machine: Machine, changes: Sequence[StateChange], inferred: Sequence[StateChange] = ()
) -> StateTimeline:
    """Each field holds until its next change. A status that the machine sends wins over one inferred from power."""
    if not (changes or inferred):
        return _NO_STATES
    seen: dict[tuple[str | None, ...], MachineState] = {}  # a machine keeps coming back to the same few states
    fields: dict[str, str | None] = dict.fromkeys(("status", "inferred", "function", "order", "product"))
    cuts: list[int] = []
    states = [UNKNOWN_STATE]
    for ts, field, text, _ in sorted([*changes, *inferred], key=lambda change: change.ts) if inferred else changes:
        if field in fields and text != fields[field]:
            fields[field] = text
            if cuts and cuts[-1] == ts:
                del cuts[-1], states[-1]
            if (state := seen.get(sent := tuple(fields.values()))) is None:
                state = seen[sent] = _state(machine, *sent)
            if state != states[-1]:
                cuts.append(ts)
                states.append(state)
    return StateTimeline(cuts, states)


def _state(machine: Machine, sent: str | None, inferred: str | None, *others: str | None) -> MachineState:
    status = machine.status(sent)
    return MachineState(inferred or UNKNOWN if status == UNKNOWN else status, *others)


def booked(state: MachineState) -> MachineState:
    """The state as energy and time are booked to it: off and standby belong to no order or product."""
    return MachineState(state.status, state.function) if state.status in UNBOOKED else state


def without_order(state: MachineState) -> MachineState:
    return MachineState(state.status, state.function, None, None, state.counts_ahead)


def counted_in(until: MachineState, then: MachineState) -> MachineState:
    """Parts belong to the order and product in force until their event, or to the event's own if none was."""
    return until._replace(order=until.order or then.order, product=until.product or then.product)


class InferredStatuses(NamedTuple):
    """From `ts[i]` on, the status is `names[codes[i]]`."""

    ts: Ints
    codes: Ints
    names: Sequence[str | None]

    def changes(self) -> list[StateChange]:
        turns = zip(self.ts.tolist(), self.codes.tolist(), strict=True)
        return [StateChange(ts, "inferred", self.names[code]) for ts, code in turns]


def inferred_statuses(curve: Curve, thresholds: Thresholds) -> InferredStatuses:
    """Status from power. At each threshold, dips shorter than the dwell time are filled, and then spikes removed.

    In that order, a press that strokes every few seconds is working throughout, and one inrush is no work. A change
    that lasts is dated from its start. The status at an instant depends on no more than two dwell times around it.
    """
    if not len(curve.amounts):
        return InferredStatuses(curve.edges[:0], curve.edges[:0], [])
    rates = curve.rates()
    band = np.zeros(len(rates), dtype=np.int64)
    for threshold, _ in thresholds.bands:
        above = rates >= threshold * (1 - 1e-9)
        above |= _short_runs(~above & curve.known, curve.edges, curve.known, thresholds.dwell, needs_both_sides=True)
        above &= ~_short_runs(above, curve.edges, curve.known, thresholds.dwell, needs_both_sides=False)
        band += above
    band[~curve.known] = -1
    names = [thresholds.below, *(status for _, status in thresholds.bands), None]
    band = np.concatenate([[-1], band, [-1]])
    turns = (band[1:] != band[:-1]).nonzero()[0]
    return InferredStatuses(curve.edges[turns], band[turns + 1], names)


def _short_runs(flags: Bools, edges: Ints, known: Bools, dwell: int, *, needs_both_sides: bool) -> Bools:
    """The segments in runs of `flags` that are shorter than `dwell`. Only a known span before a dip can fill it."""
    padded = np.zeros(len(flags) + 2, dtype=bool)
    padded[1:-1] = flags
    turns = (padded[1:] != padded[:-1]).nonzero()[0]
    first, after = turns[::2], turns[1::2]
    brief = edges[after] - edges[first] < dwell
    if needs_both_sides:
        brief &= (first > 0) & known[first - 1]
    if not brief.any():
        return np.zeros(len(flags), dtype=bool)
    marks = np.zeros(len(flags) + 1, dtype=np.int64)
    marks[first[brief]], marks[after[brief]] = 1, -1
    return np.asarray(marks.cumsum()[:-1] > 0)


def _parts_from_totals(plant: Plant, machine: str, raw: RawData) -> dict[str, Iterator[float]]:
    """For each of the machine's running totals, the parts that its events report, in their order."""
    totals: dict[str, list[tuple[int, float]]] = {}
    for ts, field, _, number in raw.changes.get(machine, ()):
        if number is not None and field in MACHINE_TOTALS:
            totals.setdefault(field, []).append((ts, number))
    parts = {}
    for field, events in totals.items():
        times, numbers = zip(*events, strict=True)
        stored = raw.part_anomalies.get((machine, field))
        steps = part_steps(np.array(times), np.array(numbers, np.float64), part_limits(plant, machine), stored)
        parts[field] = iter(steps.tolist())
    return parts


def reported_parts(plant: Plant, machine: str, raw: RawData, states: StateTimeline) -> Iterator[PartCount]:
    """The time, `good` or `scrap`, number and state of the parts reported."""
    from_totals = _parts_from_totals(plant, machine, raw)
    for ts, field, _, number in raw.changes.get(machine, ()):
        if number is not None and field in from_totals:
            number = next(from_totals[field])
        if number:
            yield ts, field.removesuffix("_total"), number, counted_in(states.before(ts), states.after(ts))
