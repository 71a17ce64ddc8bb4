"""A meter's load: what it bought in each quarter-hour, and how well that is known."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from calc.core.times import BUCKET, HOUR, Bools, Floats, Ints

KNOWN = 0.999  # of a quarter-hour's time


class Demand(NamedTuple):
    """Mean power in each demand interval."""

    starts: Ints
    kw: Floats  # NaN unless the whole interval is known
    at_least_kw: Floats  # with the unknown time counted as zero
    is_coarse: Bools  # the readings are further apart than the interval, so short peaks are evened out


@dataclass(frozen=True, eq=False)
class Load:
    """Arrays with a value for each quarter-hour from `start`, which is a local midnight."""

    start: int
    kwh: Floats  # bought; 0 where it is unknown
    known: Floats  # the share of the quarter-hour for which it is known
    spacing: Ints  # µs between the readings behind it, at least a quarter-hour
    exported_kwh: Floats  # NaN where an export meter was silent
    kvarh: Floats  # NaN where it is unknown
    prices: Floats  # the plant file's `prices` per kWh; NaN where it has none
    cap_kw: float = np.inf

    @classmethod
    def of(cls, start: int, kwh: Floats, kvarh: Floats | None = None, prices: Floats | None = None) -> "Load":
        """Return the load of a net meter read each quarter-hour. NaN is unknown, and a negative amount is export."""
        unknown, net = np.full(len(kwh), np.nan), np.nan_to_num(kwh)
        return cls(
            start,
            net.clip(min=0),
            1.0 - np.isnan(kwh),
            np.full(len(kwh), BUCKET),
            (-net).clip(min=0),
            unknown if kvarh is None else kvarh,
            unknown if prices is None else prices,
        )

    @property
    def starts(self) -> Ints:
        return self.start + BUCKET * np.arange(len(self.kwh))

    def during(self, start: int, end: int) -> slice:
        """Return the places of the quarter-hours of [start, end), as far as the load has them."""
        first, last = (min(max(0, (edge - self.start) // BUCKET), len(self.kwh)) for edge in (start, end))
        return slice(first, last)

    def by_interval(self, values: Floats, interval: int) -> Floats:
        """Return, for each quarter-hour, the sum of `values` over the demand interval that it is in."""
        size = interval // BUCKET
        return np.repeat(np.add.reduceat(values, np.arange(0, len(values), size)), size)[: len(values)]

    def demand(self, interval: int = BUCKET) -> Demand:
        """Return the mean power in kW of each interval of 15, 30 or 60 minutes: its kWh / its hours."""
        firsts = np.arange(0, len(self.kwh), interval // BUCKET)
        kw = (np.add.reduceat(self.kwh, firsts) * (HOUR / interval)).clip(max=self.cap_kw)
        is_known = np.minimum.reduceat(self.known, firsts) >= KNOWN
        is_coarse = np.maximum.reduceat(self.spacing, firsts) > interval
        return Demand(self.start + BUCKET * firsts, np.where(is_known, kw, np.nan), kw, is_coarse)

    def capped(self, kw: float) -> "Load":
        """Return this load with no demand above `kw`. The energy above is moved, so its kWh are billed as before."""
        return replace(self, cap_kw=kw)
