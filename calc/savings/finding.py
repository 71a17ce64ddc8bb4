"""A finding, and the count of saved kWh that keeps two findings from having the same ones."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from calc.core.times import Bools, Floats
from calc.savings.calendar import Calendar

Kind = Literal["left_on", "base_load", "air_leak", "short_peak", "drift", "worse_machine", "reactive_power"]
Style = Literal["bars", "points", "level"]


class Series(NamedTuple):
    name: str
    style: Style
    values: Floats  # NaN where there is none


class Evidence(NamedTuple):
    title: str
    unit: str
    dates: Sequence[date]
    series: Sequence[Series]


class Yearly(NamedTuple):
    """Cost and carbon are NaN if some of the energy has no price or no factor."""

    kwh: float
    cost: float
    kg_co2e: float


@dataclass(frozen=True)
class Finding:
    kind: Kind
    subject: str
    subject_kind: Literal["machine", "meter"]
    title: str
    detail: str  # what was seen
    action: str
    assumption: str
    saving: Yearly
    days: float  # of data that it rests on
    evidence: Evidence
    product: str | None = None

    @property
    def id(self) -> str:
        """The same in every period, so that a project or an alert can refer to it."""
        return ":".join(filter(None, [self.kind, self.subject, self.product]))


@dataclass
class GridConnection:
    """A top meter, with a value for each quarter-hour of the calendar."""

    price: Floats  # per kWh; NaN where there is none
    kg_per_kwh: Floats
    bought_kwh: Floats | float = np.inf  # less than the use while the site's own supply covers some
    counted_kwh: Floats = field(init=False)  # what the findings so far save

    def __post_init__(self) -> None:
        self.counted_kwh = np.zeros(len(self.price))

    def count(self, kwh: Floats) -> Floats:
        """Note these kWh as saved, and return rows of kWh, cost and carbon. Only what was bought has the last two."""
        bought = np.minimum(kwh, (self.bought_kwh - self.counted_kwh).clip(min=0))
        self.counted_kwh = self.counted_kwh + kwh
        return np.array([kwh, *(np.where(bought > 0, bought * rate, 0) for rate in (self.price, self.kg_per_kwh))])


def yearly(calendar: Calendar, saved: Floats, is_known: Bools) -> Yearly:
    """Scale what `Connection.count` gave to a year."""
    known = calendar.known_days(is_known)
    return Yearly(*(calendar.per_year(calendar.by_day(row), known) for row in saved))


def ranked(findings: Sequence[Finding]) -> list[Finding]:
    """By money, and those without a price last, by energy."""
    return sorted(findings, key=lambda each: (-np.nan_to_num(each.saving.cost, nan=-1), -each.saving.kwh, each.id))


def figure(number: float) -> str:
    """For a sentence: three significant digits, or the whole number."""
    return f"{number:,.0f}" if abs(number) >= 100 else f"{float(f'{number:.3g}'):g}"
