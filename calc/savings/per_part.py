"""Working energy per part that is too high: above a machine's own earlier level, or above another machine's."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from calc.core.times import Floats, Ints
from calc.savings.calendar import Calendar
from calc.savings.finding import Evidence, Finding, Series, Yearly, figure

LEAST_DAYS = 5  # for one level
LEAST_RISE, LEAST_DIFFERENCE = 0.05, 0.1
STANDARD_ERRORS = 6  # many machines and products are tested, and the start of a rise is searched for
SMALL_DAY = 0.2  # of the median day's parts


class Level(NamedTuple):
    kwh: float  # per part
    variance: float  # of the single days
    days: int


@dataclass(frozen=True)
class Production:
    """One machine's work on one product, with a value for each day of the calendar."""

    machine: str
    product: str | None
    peers: Hashable | None  # equal for machines that can do each other's work
    parts: Floats
    kwh: Floats  # while working; NaN unless all of it was measured
    cost: Floats  # NaN without a price
    kg_co2e: Floats
    known_days: Floats  # the share of each day for which the machine's state is known

    @cached_property
    def days(self) -> Ints:
        """Those with enough parts to say something."""
        made = np.flatnonzero((self.parts > 0) & (self.kwh > 0))
        return made[self.parts[made] >= SMALL_DAY * np.median(self.parts[made])] if len(made) else made

    def level(self, days: Ints) -> Level:
        per_part = self.kwh[days] / self.parts[days]
        return Level(float(self.kwh[days].sum() / self.parts[days].sum()), float(per_part.var(ddof=1)), len(days))

    def series(self) -> Series:
        values = np.full(len(self.parts), np.nan)
        values[self.days] = self.kwh[self.days] / self.parts[self.days]
        return Series(self.machine, "points", values)

    def saving(self, calendar: Calendar, kwh_per_part: float) -> Yearly:
        """For a year's parts, at the mean price and factor of its own energy."""
        kwh, used = kwh_per_part * calendar.per_year(self.parts, self.known_days), self.kwh[self.days].sum()
        return Yearly(kwh, *(float(kwh * own[self.days].sum() / used) for own in (self.cost, self.kg_co2e)))

    @property
    def unit(self) -> str:
        return self.product or "part"


def is_above(high: Level, low: Level, least_share: float) -> bool:
    """Whether the difference is over that share, twice the days' standard deviation, and six standard errors."""
    variance = (high.variance * (high.days - 1) + low.variance * (low.days - 1)) / (high.days + low.days - 2)
    error = np.sqrt(variance * (1 / high.days + 1 / low.days))
    return bool(high.kwh - low.kwh > max(least_share * low.kwh, 2 * np.sqrt(variance), STANDARD_ERRORS * error))


def per_part_findings(calendar: Calendar, productions: Sequence[Production]) -> Iterator[Finding]:
    """A machine that has drifted is compared with others at its earlier level, so its rise counts only once."""
    groups: dict[Hashable, list[tuple[Level, Production]]] = {}
    for own in productions:
        if len(own.days) < LEAST_DAYS:
            continue
        drifted = drift(calendar, own)
        if drifted:
            yield drifted[0]
        if own.peers is not None and own.product:
            level = drifted[1] if drifted else own.level(own.days)
            groups.setdefault((own.peers, own.product), []).append((level, own))
    for group in groups.values():
        best = min(group, key=lambda each: each[0].kwh)
        yield from (_worse(calendar, each, best) for each in group if is_above(each[0], best[0], LEAST_DIFFERENCE))


def drift(calendar: Calendar, own: Production) -> tuple[Finding, Level] | None:
    """saving = (the latest kWh per part − that of the first third of the days) × a year's parts.

    The latest are the last n days, with the n for which their mean excess × √n is greatest. Also returns the earlier
    level.
    """
    first = max(LEAST_DAYS, len(own.days) // 3)
    if len(own.days) < first + LEAST_DAYS:
        return None
    earlier, later = own.level(own.days[:first]), own.days[first:][::-1]
    scores = np.cumsum(own.kwh[later] / own.parts[later] - earlier.kwh) / np.sqrt(np.arange(1, len(later) + 1))
    recent = later[: LEAST_DAYS + int(scores[LEAST_DAYS - 1 :].argmax())]
    if not is_above(latest := own.level(recent), earlier, LEAST_RISE):
        return None
    finding = Finding(
        "drift",
        own.machine,
        "machine",
        product=own.product,
        title=f"{own.machine} needs more energy per {own.unit} than it did",
        detail=f"Since {calendar.dates[recent[-1]]} it has needed {figure(latest.kwh)} kWh per part while working, "
        f"{figure(100 * (latest.kwh / earlier.kwh - 1))} % more than the {figure(earlier.kwh)} kWh before.",
        action="Look for what changed then: tools, filters, lubrication, settings or material.",
        assumption="The earlier level can be reached again, and the output stays as it is.",
        saving=own.saving(calendar, latest.kwh - earlier.kwh),
        days=len(own.days),
        evidence=_evidence(calendar, own, Series("Earlier level", "level", np.full(len(own.parts), earlier.kwh))),
    )
    return finding, earlier


def _worse(calendar: Calendar, worse: tuple[Level, Production], best: tuple[Level, Production]) -> Finding:
    """saving = (its kWh per part − the best machine's) × its parts in a year."""
    (high, own), (low, other) = worse, best
    return Finding(
        "worse_machine",
        own.machine,
        "machine",
        product=own.product,
        title=f"{own.machine} needs more energy per {own.unit} than {other.machine}",
        detail=f"While working it needs {figure(high.kwh)} kWh per part, and {other.machine} {figure(low.kwh)} kWh.",
        action=f"Give this work to {other.machine} where it has time, or find out what it does better.",
        assumption=f"Both do the same work, their meters cover the same, and all these parts can be made as on "
        f"{other.machine}.",
        saving=own.saving(calendar, high.kwh - low.kwh),
        days=min(len(own.days), len(other.days)),
        evidence=_evidence(calendar, own, other.series()),
    )


def _evidence(calendar: Calendar, own: Production, compared: Series) -> Evidence:
    return Evidence(f"Working energy per {own.unit} on each day", "kWh", calendar.dates, [own.series(), compared])
