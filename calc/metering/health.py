"""Meter health: signs that a meter is silent, frozen or wrongly set up.

A rule gives a finding only where there is evidence of a fault, since a machine may simply be off. Times and durations
are in µs, and amounts in the carrier's unit. Source: docs/methods/meter-health.md.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from calc.core.times import BUCKET, HOUR, MINUTE, SECOND, Bools, Floats, Span, describe_duration, iso
from calc.plant.model import SUPPLY_KINDS, USER_KINDS, Meter, Plant

HealthRule = Literal["silent", "frozen", "reversed", "scale", "above_parent", "clock", "breaks"]

FROZEN_COUNTER = 2 * HOUR
FROZEN_POWER = 6 * HOUR
CLOCK_TOLERANCE = 2 * MINUTE
MIN_LATE_DURATION = 30 * MINUTE  # readings are also late while a queue drains
MAX_BREAKS = 2
PARENT_TOLERANCE = 0.05  # two class 2 meters, and their transformers
SCALE_TOLERANCE = 2.0  # a signal that is sampled every few minutes gives only a rough total


class HealthFinding(NamedTuple):
    rule: HealthRule
    message: str


class MeterFault(NamedTuple):
    """A finding that makes a meter's figures doubtful from `start` to `end`."""

    meter: str
    rule: HealthRule
    start: int
    end: int
    message: str


class RepeatedFault(NamedTuple):
    first: MeterFault
    days: int  # on which the meter had a fault of that rule


class ClockOffset(NamedTuple):
    """From `since` to `until`, a meter's readings kept arriving at least `lag` after their own time (or before it)."""

    lag: int
    since: int
    until: int


@dataclass(frozen=True, eq=False)
class MeterEvidence:
    """What is known of one meter. The arrays have an entry for each 15 minutes of the window."""

    amounts: Floats  # as metered, in the carrier's unit
    known_seconds: Floats
    productive_seconds: Floats
    last_reading: int | None = None
    offline_since: int | None = None
    breaks: int = 0
    clock: ClockOffset | None = None
    gets_only_files: bool = False

    @cached_property
    def complete(self) -> Bools:
        """Whether the meter's energy is known for at least 99.9 % of each quarter-hour."""
        return self.known_seconds >= BUCKET / SECOND * 0.999


def check_meters(plant: Plant, evidence: Mapping[str, MeterEvidence], end: int) -> dict[str, list[HealthFinding]]:
    """Return the findings on each meter that the plant has at `end`, the end of the window in µs."""
    checker = _HealthChecker(plant, evidence, end)
    return {name: checker.findings(meter) for name, meter in checker.meters.items()}


def find_faults(plant: Plant, evidence: Mapping[str, MeterEvidence], day: Span) -> list[MeterFault]:
    """Return when in this day a meter was frozen, reversed or in the wrong unit, also if it has recovered since."""
    checker = _HealthChecker(plant, evidence, day[1])
    return [
        MeterFault(name, rule, day[0] + int(when[0]) * BUCKET, day[0] + int(when[-1] + 1) * BUCKET, message)
        for name, meter in checker.meters.items()
        for rule, message, quarter_hours in checker.faults(meter)
        if message and len(when := np.flatnonzero(quarter_hours))
    ]


class _HealthChecker:
    def __init__(self, plant: Plant, evidence: Mapping[str, MeterEvidence], end: int) -> None:
        self._timezone, self._layout, self._evidence, self._end = plant.timezone, plant.at(end - 1), evidence, end
        self.meters = {name: meter for name, meter in self._layout.meters.items() if meter.measures != "rated"}
        sources = [meter for meter in self.meters.values() if meter.kind in (*SUPPLY_KINDS, "stored")]
        self._exporting = {name for meter in sources for name in self._ancestors(meter)}
        self._exporting |= {meter.name for meter in sources if meter.kind == "stored"}
        self._exporting |= {self.meters[name].shaped_by or name for name in self._exporting}

    def findings(self, meter: Meter) -> list[HealthFinding]:
        evidence = self._evidence[meter.name]
        runs = _steady_runs(evidence)
        messages: dict[HealthRule, str | None] = {
            "silent": self._silent(meter, evidence),
            "frozen": self._frozen(meter, runs[-1]) if runs and _is_last(runs[-1], evidence.complete) else None,
            "reversed": self._reversed(meter, evidence),
            "scale": self._scale(meter, evidence),
            "above_parent": self._above_parent(meter) or self._children_above(meter),
            "clock": _clock(meter, evidence.clock),
            "breaks": _breaks(evidence.breaks),
        }
        return [HealthFinding(rule, message) for rule, message in messages.items() if message]

    def faults(self, meter: Meter) -> Iterator[tuple[HealthRule, str | None, Bools]]:
        """The rules that bear on the meter's figures: a message if one applies, and its quarter-hours."""
        evidence = self._evidence[meter.name]
        for run in _steady_runs(evidence):
            yield "frozen", self._frozen(meter, run), run
        if not meter.signed:
            yield "reversed", self._reversed(meter, evidence), evidence.amounts < 0
        yield "scale", self._scale(meter, evidence), evidence.known_seconds > 0

    def _ancestors(self, meter: Meter) -> Iterator[str]:
        while meter.parent:
            yield meter.parent
            meter = self.meters[meter.parent]

    def _amount(self, meter: Meter, amount: float) -> str:
        number = f"{amount:,.0f}" if abs(amount) >= 100 else f"{amount:.3g}"
        return f"{number} {self._layout.carriers[meter.carrier].unit}"

    def _time(self, instant: int) -> str:
        return iso(instant, self._timezone)[:16].replace("T", " ")

    def _silent(self, meter: Meter, evidence: MeterEvidence) -> str | None:
        """Offline, never read, or last read more than `max_gap` + 2 · `interval` ago. Files come when they come."""
        if evidence.gets_only_files:
            return None
        if evidence.offline_since is not None:
            return f"Offline since {self._time(evidence.offline_since)}. Check its supply and its network."
        if evidence.last_reading is None:
            return "No reading yet. Look for its messages among the rejects and the unclaimed topics."
        age = self._end - evidence.last_reading
        if meter.max_gap is None or age <= meter.max_gap + 2 * (meter.interval or 0):
            return None
        since = f"No reading since {self._time(evidence.last_reading)}, for {describe_duration(age)}."
        return f"{since} Check its supply, its network and the rejects; if it is read more rarely, raise `max_gap`."

    def _frozen(self, meter: Meter, run: Bools) -> str | None:
        rule = self._frozen_power if meter.measures == "power" else self._frozen_total
        return rule(meter, self._evidence[meter.name], run)

    def _frozen_power(self, meter: Meter, evidence: MeterEvidence, run: Bools) -> str | None:
        """The same amount in every complete quarter-hour for FROZEN_POWER or longer. No real load is so steady.

        Meters that send on change are exempt, and so are amounts below `jitter` / 40, which rounding can make equal.
        """
        length = run.sum() * BUCKET
        sends_changes = meter.max_gap is None or meter.max_gap > FROZEN_POWER  # one reading may hold for that long
        if sends_changes or length < FROZEN_POWER or abs(evidence.amounts[run][0]) < meter.jitter / 40:
            return None
        fix = "A gateway may be repeating its last value; check its link to the meter."
        return f"It has sent exactly the same power for {describe_duration(length)}. {fix}"

    def _frozen_total(self, meter: Meter, evidence: MeterEvidence, unchanged: Bools) -> str | None:
        """Nothing counted for FROZEN_COUNTER or longer, despite signs of use in that time.

        Such a sign is more than 2 · `jitter` on its power signal or a sub-meter, or FROZEN_COUNTER of work by its
        machine.
        """
        if evidence.amounts[unchanged].any() or meter.kind not in USER_KINDS or meter.name in self._exporting:
            return None
        signs = [
            f"'{name}' measured {self._amount(meter, used)}"
            for name in [meter.shaped_by, *(child.name for child in self._children(meter))]
            if name and (used := self._evidence[name].amounts[unchanged].sum()) > 2 * meter.jitter
        ]
        worked = evidence.productive_seconds[unchanged].sum() * SECOND
        if worked >= FROZEN_COUNTER and meter.carrier == "electricity" and not meter.function:
            signs.append(f"its machine worked for {describe_duration(worked)}")
        if not signs:
            return None
        fix = "Check its link, and that its current transformers are closed and face the load."
        return f"It has counted nothing for {describe_duration(unchanged.sum() * BUCKET)}, while {signs[0]}. {fix}"

    def _reversed(self, meter: Meter, evidence: MeterEvidence) -> str | None:
        """A sum of −`jitter` / 10 or less, at most half of the amounts positive, and no generation below it."""
        amounts = evidence.amounts[evidence.known_seconds > 0]
        if meter.name in self._exporting or amounts.sum() > -meter.jitter / 10 or (amounts > 0).mean() > 0.5:
            return None
        if meter.kind == "generated" and amounts.min() > -meter.jitter / 10:
            return None  # an inverter draws a little at night
        fix = (
            "Turn its current transformers round, or give it `scale: -1`; if it measures generation, say `solar: true`."
        )
        return f"It adds up to {self._amount(meter, amounts.sum())}. {fix}"

    def _scale(self, meter: Meter, evidence: MeterEvidence) -> str | None:
        """The counter and its power signal differ by a factor of 1,000, to within a factor of SCALE_TOLERANCE."""
        if not meter.shaped_by:
            return None
        signal = self._evidence[meter.shaped_by]
        both = evidence.complete & signal.complete
        counted, expected = evidence.amounts[both].sum(), signal.amounts[both].sum()
        if counted <= 0 or expected <= 0:
            return None
        if not 1000 / SCALE_TOLERANCE <= max(counted / expected, expected / counted) <= 1000 * SCALE_TOLERANCE:
            return None
        return (
            f"It counted {self._amount(meter, counted)} where '{meter.shaped_by}' gives "
            f"{self._amount(meter, expected)}, about 1,000 times as {'little' if counted > expected else 'much'}. "
            "One of them has the wrong `unit`, like Wh for kWh or W for kW."
        )

    def _children(self, parent: Meter) -> list[Meter]:
        below = self._layout.children.get(parent.name, [])
        return [child for child in below if child.kind in USER_KINDS and child.measures != "rated"]

    def _excess(self, parent: Meter, children: list[Meter]) -> tuple[str, str] | None:
        """The amounts of the sub-meters and of their parent, as text, if the sub-meters measured too much.

        That is when Σ sub-meters > parent · (1 + PARENT_TOLERANCE) + 2 · `jitter`, over the quarter-hours that are
        complete for the parent and for any of them.
        """
        if parent.name in self._exporting:
            return None
        above, below = self._evidence[parent.name], [self._evidence[child.name] for child in children]
        both = above.complete & np.any([child.complete for child in below], axis=0)
        supplied, used = above.amounts[both].sum(), sum(child.amounts[both].sum() for child in below)
        if supplied < 0 or used <= supplied * (1 + PARENT_TOLERANCE) + 2 * parent.jitter:
            return None
        return self._amount(parent, used), self._amount(parent, supplied)

    def _above_parent(self, meter: Meter) -> str | None:
        if not meter.parent or meter.kind not in USER_KINDS:
            return None
        excess = self._excess(self.meters[meter.parent], [meter])
        fix = "Check the `unit` and `scale` of both, and that the one really feeds the other."
        return excess and f"It measured {excess[0]}, and its parent '{meter.parent}' only {excess[1]}. {fix}"

    def _children_above(self, meter: Meter) -> str | None:
        children = self._children(meter)
        if len(children) < 2 or any(self._excess(meter, [child]) for child in children):
            return None
        excess = self._excess(meter, children)
        fix = "Check each `scale`, and whether one of them feeds another."
        return excess and f"The meters under it measured {excess[0]} together, and it only {excess[1]}. {fix}"


def _steady_runs(evidence: MeterEvidence) -> list[Bools]:
    """Each run of complete quarter-hours with one amount, of FROZEN_COUNTER or longer. Unknown time ends no run."""
    known = np.flatnonzero(evidence.complete)
    amounts, numbers = evidence.amounts[known], np.arange(len(evidence.amounts))
    changes = np.flatnonzero(np.abs(amounts[1:] - amounts[:-1]) > 1e-9 * np.abs(amounts[1:])) + 1
    edges = np.concatenate([[0], changes, [len(known)]])
    return [
        evidence.complete & (numbers >= known[edges[i]]) & (numbers <= known[edges[i + 1] - 1])
        for i in np.flatnonzero(np.diff(edges) * BUCKET >= FROZEN_COUNTER)
    ]


def _is_last(run: Bools, known: Bools) -> bool:
    return bool(run[np.flatnonzero(known)[-1]])


def _clock(meter: Meter, clock: ClockOffset | None) -> str | None:
    finding = clock_finding(meter, clock) if clock else None
    return finding and f"{finding} Set its clock and time zone, or give its source a `timezone` or `clock: received`."


def clock_finding(meter: Meter, clock: ClockOffset) -> str | None:
    """Readings over CLOCK_TOLERANCE ahead, or that much behind for MIN_LATE_DURATION or longer."""
    if clock.lag < -CLOCK_TOLERANCE:
        return f"Its clock is {describe_duration(-clock.lag)} ahead."
    late = clock.lag - ((meter.interval or 0) if meter.stamp == "start" else 0)
    if late > CLOCK_TOLERANCE and clock.until - clock.since >= MIN_LATE_DURATION:
        return f"Its clock is {describe_duration(late)} behind, or all its readings arrive that late."
    return None


def _breaks(count: int) -> str | None:
    if count <= MAX_BREAKS:
        return None
    fix = "Check `unit`, `max_power`, `rollover` and `resets`, and that no second device sends under its name."
    return f"Its total fell or jumped {count} times, and energy is missing there. {fix}"
