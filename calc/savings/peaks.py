"""What capping the peak would save, and where the running demand interval is heading."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from typing import NamedTuple

import numpy as np

from calc.core.periods import local_month
from calc.core.times import HOUR, MINUTE, Floats, Ints, Span, midnight, to_datetime
from calc.tariffs.bill import PeriodBill, bills, months_of
from calc.tariffs.load import Demand, Load
from calc.tariffs.tariff import Tariff

SHORT_HOURS_A_YEAR = 24  # for how long a suggested cap has to act
YEAR_HOURS = 8760
PRESENT = MINUTE  # the present power is a mean over at least this long, since a counter's single steps are coarse
MAX_AGE = 5 * MINUTE


class Cap(NamedTuple):
    kw: float
    hours: float  # of the demand intervals above it
    days: int  # on which there is one
    moved_kwh: float  # the energy above it
    saving: float | None  # before tax; None if there is no demand charge
    saving_per_year: float | None


@dataclass(frozen=True)
class BilledLoad:
    """A load with the whole months to be billed. It must reach as far around them as `span_to_load` says."""

    tariffs: Sequence[Tariff]
    load: Load
    span: Span
    interval: int
    timezone: tzinfo
    now: int

    @cached_property
    def months(self) -> list[Span]:
        """Where a year's peak is billed, the months from January on, since a new peak bills them again."""
        start, end = self.span
        if any(charge.price.period == "year" for tariff in self.tariffs for charge in tariff.of_kind("demand")):
            january = midnight(to_datetime(start, self.timezone).date().replace(month=1, day=1), self.timezone)
            start = min(start, local_month(max(january, self.tariffs[0].start), self.timezone)[0])
        return months_of(start, end, self.timezone)

    @cached_property
    def demand(self) -> Demand:
        whole = self.load.demand(self.interval)
        own = slice(*whole.starts.searchsorted([self.months[0][0], self.months[-1][1]]))
        return Demand(whole.starts[own], whole.kw[own], whole.at_least_kw[own], whole.is_coarse[own])

    @cached_property
    def bills(self) -> list[PeriodBill]:
        return bills(self.tariffs, self.load, self.months, self.timezone, self.now)

    @property
    def known_hours(self) -> float:
        return float(np.isfinite(self.demand.kw).sum() * self.interval / HOUR)

    @cached_property
    def _billed_months(self) -> int:
        """Those for which a demand charge is paid, be it later and for the whole year."""
        paid = set[int]()
        for number, bill in enumerate(self.bills):
            if any(line.group == "demand" for line in bill.lines):
                tariff = [each for each in self.tariffs if each.start < bill.end][-1]
                by_year = any(charge.price.period == "year" for charge in tariff.of_kind("demand"))
                earlier = to_datetime(bill.start, self.timezone).month - 1 if by_year else 0
                paid.update(n for n in range(max(0, number - earlier), number + 1) if self.bills[n].has_tariff)
                paid.add(number)
        return len(paid)

    def suggested_kw(self) -> float | None:
        """Return the lowest whole kW that is exceeded for at most 24 hours a year, or in one interval."""
        if not self.known_hours:
            return None
        ranked = np.sort(self.demand.at_least_kw)[::-1]
        allowed = max(1, int(self.known_hours * SHORT_HOURS_A_YEAR / YEAR_HOURS * HOUR / self.interval))
        return float(np.ceil(round(ranked[allowed], 6)))

    def capped(self, kw: float) -> Cap:
        """Return what it takes to keep every demand interval at or below `kw`, and what that saves.

        saving = the bills before tax − those of the capped load, and per year × 12 / the months billed. The energy is
        moved and not saved, but a peak also decides full-load hours, tiers in kWh per kW and the top-up to a minimum.
        The cap also holds in a ratchet's earlier months.
        """
        above = self.demand.at_least_kw > kw + 1e-9
        saving = per_year = None
        if self._billed_months:
            after = bills(self.tariffs, self.load.capped(kw), self.months, self.timezone, self.now)
            saving = _before_tax(self.bills) - _before_tax(after)
            per_year = saving * 12 / self._billed_months
        days = {to_datetime(start, self.timezone).date() for start in self.demand.starts[above].tolist()}
        hours = self.interval / HOUR
        moved = float((self.demand.at_least_kw[above] - kw).sum() * hours)
        return Cap(kw, float(above.sum() * hours), len(days), moved, saving, per_year)


def _before_tax(billed: Sequence[PeriodBill]) -> float:
    return sum(bill.total - bill.amount("tax") for bill in billed)


class Outlook(NamedTuple):
    power_kw: float
    used_kwh: float  # in this interval up to now
    expected_kw: float


def outlook(edges: Ints, kwh: Floats, interval: Span, now: int) -> Outlook | None:
    """Return the interval's mean power if the present power holds: (kWh so far + power × time left) / its length.

    `kwh[i]` was drawn from `edges[i]` to `edges[i + 1]`, and is NaN if unknown. Export lowers no peak, but within an
    interval it offsets import, as on a net meter. None if some of the interval is unknown, or if the present power is:
    the last reading, and the step before it, may each be five minutes old or long.
    """
    (start, end), last = interval, min(int(edges[-1]), now) if len(edges) else 0
    if len(edges) < 2 or now - last > MAX_AGE or edges[0] > min(start, last - 1):
        return None
    step = int(edges.searchsorted(last)) - 1

    def between(first: int) -> float:
        shares = np.diff(edges.clip(first, last)) / np.diff(edges).clip(min=1)
        return float(kwh[shares > 0] @ shares[shares > 0]) if first < last else 0.0

    since = max(int(edges[0]), last - PRESENT)
    power, used = between(since) * HOUR / (last - since), between(start)
    if np.isnan(power + used) or (edges[step + 1] - edges[step] > MAX_AGE and last < now):
        return None
    used += power * (now - max(start, last)) / HOUR
    return Outlook(power, used, max(0.0, (used + power * (end - now) / HOUR) * HOUR / (end - start)))
