"""The shape of a load. Each function takes power in kW, which is NaN where it is unknown."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from calc.core.times import HOUR, Bools, Floats, Ints
from calc.plant.model import Plant
from calc.plant.shifts import occurrences
from calc.savings.calendar import PER_DAY, PER_HOUR, Calendar

BASE_PERCENTILE = 5
CURVE_POINTS = 200
_WEEK_HOURS = 7 * 24
_LONGEST_BREAK_HOURS = 2


def base_kw(kw: Floats) -> float | None:
    """Return the 5th percentile of quarter-hour power, or None with less than a day of it."""
    known = kw[~np.isnan(kw)]
    return float(np.percentile(known, BASE_PERCENTILE)) if len(known) >= PER_DAY - PER_HOUR else None


def weekly_base_kw(calendar: Calendar, kw: Floats) -> Iterator[tuple[date, float | None]]:
    """Yield each week's Monday and its base load. A week of which under five days are known has none."""
    monday = calendar.dates[0] - timedelta(days=calendar.dates[0].weekday())
    week = (calendar.day + calendar.dates[0].weekday()) // 7
    for number, own in enumerate(np.split(kw, np.flatnonzero(np.diff(week)) + 1)):
        yield monday + timedelta(weeks=number), base_kw(own) if np.isfinite(own).sum() >= 5 * PER_DAY else None


def highest_of_each_day(kw: Floats, days: Ints, count: int) -> list[int]:
    """Return the places of the `count` highest values, highest first, with at most one of each of their `days`."""
    order = np.argsort(-np.nan_to_num(kw), kind="stable")
    firsts = np.sort(np.unique(days[order], return_index=True)[1])
    return [place for place in order[firsts[:count]].tolist() if kw[place] > 0]


def duration_curve(kw: Floats, interval: int) -> tuple[Floats, Floats]:
    """Return hours, and the power that is reached for so many hours. The points lie closer together near the peak."""
    ranked = np.sort(kw[~np.isnan(kw)])[::-1]
    if not len(ranked):
        return ranked, ranked
    spread = [np.linspace(1, len(ranked), CURVE_POINTS), np.geomspace(1, len(ranked), CURVE_POINTS // 2)]
    ranks = np.unique(np.concatenate(spread).round().astype(np.int64))
    return ranks.astype(np.float64) * (interval / HOUR), ranked[ranks - 1]


def heat_map(calendar: Calendar, kw: Floats, size: int) -> Floats:
    """Return the mean power by date and by `size` quarter-hours of the local clock. A repeated hour gets its mean."""
    width, known = PER_DAY // size, ~np.isnan(kw)
    cells, count = (calendar.day * width + calendar.time_of_day // size)[known], len(calendar.dates) * width
    with np.errstate(invalid="ignore"):
        return (np.bincount(cells, kw[known], count) / np.bincount(cells, minlength=count)).reshape(-1, width)


def outside_shifts(plant: Plant, calendar: Calendar) -> Bools | None:
    """Return which quarter-hours touch no shift, or None unless the plant has shifts for all of this time."""
    parts = list(plant.during(calendar.start, calendar.end))
    if not all(layout.shifts for _, _, layout in parts):
        return None
    found = np.ones(calendar.count, bool)
    for start, end, layout in parts:
        for first, last, _ in occurrences(layout.shifts, calendar.timezone, start, end):
            found[calendar.starts.searchsorted(first, "right") - 1 : calendar.starts.searchsorted(last)] = False
    return found


def working_kw(known_kw: Floats) -> float:
    """Return the power above which the site is taken to work: base + (95th percentile − base) / 4."""
    base, high = np.percentile(known_kw, [BASE_PERCENTILE, 100 - BASE_PERCENTILE])
    return float(base + (high - base) / 4)


def working_hours(calendar: Calendar, kw: Floats) -> Bools | None:
    """Return, for each hour of the week from Monday 00:00, whether the load shows work. None with under a week of it.

    It does if a third of its quarter-hours are above `working_kw`. Breaks of up to two hours count as work, and
    so does all of a load whose 95th percentile is under 1.5 times its base.
    """
    known = ~np.isnan(kw)
    hours = hour_of_week(calendar)[known]
    if not (counts := np.bincount(hours, minlength=_WEEK_HOURS)).all():
        return None
    base, high = np.percentile(kw[known], [BASE_PERCENTILE, 100 - BASE_PERCENTILE])
    works = np.bincount(hours, kw[known] > working_kw(kw[known]), _WEEK_HOURS) >= counts / 3
    if high <= 1.5 * base or not works.any():
        return np.ones(_WEEK_HOURS, bool)
    busy = np.flatnonzero(works)
    for hour, following in zip(busy, np.append(busy[1:], busy[0] + _WEEK_HOURS), strict=True):
        if following - hour <= _LONGEST_BREAK_HOURS + 1:
            works[np.arange(hour, following) % _WEEK_HOURS] = True
    return works


def hour_of_week(calendar: Calendar) -> Ints:
    return calendar.weekday * 24 + calendar.time_of_day // PER_HOUR


def out_of_hours(plant: Plant, calendar: Calendar, kw: Floats) -> Bools | None:
    """Return which quarter-hours are outside the shifts, or with none outside the working hours that the load shows."""
    if (found := outside_shifts(plant, calendar)) is not None:
        return found
    works = working_hours(calendar, kw)
    return None if works is None else ~works[hour_of_week(calendar)]


def describe_hours(works: Bools) -> str:
    """Return the hours of a week like `Mon–Fri 08:00–17:00; Sat 08:00–12:00`."""
    runs: list[tuple[list[str], str]] = []
    for name, own in zip(("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"), works.reshape(7, 24), strict=True):
        turns = np.flatnonzero(np.diff(own, prepend=False, append=False)).reshape(-1, 2)
        hours = ", ".join(f"{first:02}:00–{last:02}:00" for first, last in turns)
        if not runs or runs[-1][1] != hours:
            runs.append(([], hours))
        runs[-1][0].append(name)
    return "; ".join(f"{'–'.join(dict.fromkeys([days[0], days[-1]]))} {hours}" for days, hours in runs if hours)
