"""The quarter-hours of some whole local days, and how their sums are scaled to a year."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from functools import cached_property

import numpy as np

from calc.core.times import BUCKET, DAY, HOUR, Bools, Floats, Ints, Span, to_datetime
from calc.tariffs.local_time import table_places

PER_HOUR, PER_DAY = HOUR // BUCKET, DAY // BUCKET
YEAR_DAYS = 365


@dataclass(frozen=True)
class Calendar:
    """Its arrays have a value for each quarter-hour from `start` to `end`, which are local midnights."""

    start: int
    end: int
    timezone: tzinfo

    @property
    def count(self) -> int:
        return (self.end - self.start) // BUCKET

    @cached_property
    def starts(self) -> Ints:
        return np.arange(self.start, self.end, BUCKET)

    @cached_property
    def _places(self) -> Ints:
        return table_places(self.start, self.count, self.timezone, ())

    @cached_property
    def time_of_day(self) -> Ints:
        """In quarter-hours on the local clock."""
        return self._places % PER_DAY

    @cached_property
    def weekday(self) -> Ints:
        """Monday is 0."""
        return self._places // PER_DAY % 7

    @cached_property
    def day(self) -> Ints:
        """The place in `dates`."""
        return np.cumsum(np.diff(self.weekday, prepend=self.weekday[0]) != 0)

    @cached_property
    def dates(self) -> list[date]:
        first = to_datetime(self.start, self.timezone).date()
        return [first + timedelta(days=number) for number in range(int(self.day[-1]) + 1)]

    @cached_property
    def day_edges(self) -> Ints:
        return np.append(self.starts[np.diff(self.day, prepend=-1) != 0], self.end)

    def inside(self, spans: Iterable[Span]) -> Bools:
        """Return which quarter-hours lie wholly within one of the spans."""
        found = np.zeros(self.count, bool)
        for start, end in spans:
            found[max(0, -((self.start - start) // BUCKET)) : max(0, (end - self.start) // BUCKET)] = True
        return found

    def by_day(self, values: Floats | Bools) -> Floats:
        return np.asarray(np.bincount(self.day, values, len(self.dates)), np.float64)

    def known_days(self, is_known: Bools) -> Floats:
        """Return the share of each day that is known."""
        return self.by_day(is_known) / np.bincount(self.day)

    def per_year(self, daily: Floats, known_days: Floats) -> float:
        """Return Σ over weekdays of (its sum / its known days) × how often it occurs in the 365 days up to the end.

        So ten days with two weekends give the same as ten with one. A weekday with no data counts as the mean day.
        """
        if not known_days.any():
            return 0.0
        weekdays = (self.dates[0].weekday() + np.arange(len(self.dates))) % 7
        sums, known = np.bincount(weekdays, daily, 7), np.bincount(weekdays, known_days, 7)
        means = np.divide(sums, known, out=np.full(7, sums.sum() / known.sum()), where=known > 0)
        return float(YEAR_DAYS // 7 * means.sum() + means[weekdays[-1]])
