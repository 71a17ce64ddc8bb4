"""What a stream holds after a history of imports, and so what must change if one of them had never been made.

Times and spans are in microseconds. A state's text is given as a number that stands for it, and NaN clears a state.
Source: docs/reference/file-import.md.
"""

from collections.abc import Collection, Iterable
from typing import Literal, NamedTuple

import numpy as np

from calc.core.times import Bools, Floats, Ints
from calc.metering.overlap import find_overlap
from calc.metering.raw import Readings

StreamKind = Literal["instants", "intervals", "events"]


class Values(NamedTuple):
    """Sorted by time, with one value for each time. A span of 0 is the meter's default."""

    ts: Ints
    numbers: Floats
    spans: Ints

    def part(self, rows: Bools | Ints) -> "Values":
        return Values(self.ts[rows], self.numbers[rows], self.spans[rows])

    def among(self, others: "Values") -> Bools:
        """Which of these values the others have too."""
        if not len(others.ts):
            return np.zeros(len(self.ts), np.bool_)
        at = others.part(np.minimum(others.ts.searchsorted(self.ts), len(others.ts) - 1))
        agree = (at.numbers == self.numbers) | (np.isnan(at.numbers) & np.isnan(self.numbers))
        return np.asarray((at.ts == self.ts) & (at.spans == self.spans) & agree)

    def without(self, others: "Values") -> "Values":
        return self.part(~self.among(others))

    def filled_from(self, others: "Values") -> "Values":
        """These values, and the others where these have none for that time."""
        both = Values(
            np.append(self.ts, others.ts), np.append(self.numbers, others.numbers), np.append(self.spans, others.spans)
        )
        return both.part(np.unique(both.ts, return_index=True)[1])


NO_VALUES = Values(np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64))


class Imported(NamedTuple):
    """A part of a file, which covers the time from `first` to `last`."""

    number: int
    values: Values
    replaces: bool
    first: int
    last: int


class Found(NamedTuple):
    """Values that were stored at this point of the history, and came from no import."""

    values: Values


class Sent(NamedTuple):
    """Values that arrived at this point. Each counts only if its time has none yet."""

    values: Values


class Withdrawn(NamedTuple):
    first: int
    last: int


Step = Imported | Found | Sent | Withdrawn


def replay(history: Iterable[Step], left_out: Collection[int], kind: StreamKind, default_span: int) -> Values:
    """Return the values that the steps give in their order, without the imports whose numbers are `left_out`."""
    stored = NO_VALUES
    for step in history:
        match step:
            case Found(values):
                stored = values.filled_from(stored)
            case Sent(values):
                stored = stored.filled_from(values)
            case Withdrawn(first, last):
                stored = stored.part((stored.ts < first) | (stored.ts > last))
            case Imported() if step.number not in left_out:
                stored = _with_events(stored, step) if kind == "events" else _with(stored, step, kind, default_span)
    return stored


def _with(stored: Values, file: Imported, kind: StreamKind, default_span: int) -> Values:
    if not len(stored.ts):
        return file.values
    overlap = find_overlap(Readings(*file.values), Readings(*stored), default_span)
    if not file.replaces:
        return stored.filled_from(file.values.part(~overlap.unchanged & ~overlap.conflicting))
    is_covered = (stored.ts >= file.first) & (stored.ts <= file.last)
    wrong = overlap.contradicted if kind == "intervals" else is_covered & ~overlap.confirmed
    return stored.part(~wrong).filled_from(file.values.part(~overlap.unchanged))


def _with_events(stored: Values, file: Imported) -> Values:
    """The end of a period has no value. It agrees with any event at its time, and gives way to one."""
    is_end = np.isnan(file.values.numbers)
    if file.replaces:
        is_covered = (stored.ts >= file.first) & (stored.ts <= file.last)
        stored = stored.part(~is_covered | np.isin(stored.ts, file.values.ts[is_end]))
    return stored.part(~np.isnan(stored.numbers)).filled_from(file.values).filled_from(stored)
