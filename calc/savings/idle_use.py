"""Energy that is used while nothing is made: machines left on, air leaks, and a high base load.

Look for them in this order. Each leaves out what those before it have counted.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from calc.core.times import Bools, Floats
from calc.savings.calendar import PER_DAY, PER_HOUR, Calendar
from calc.savings.finding import Evidence, Finding, GridConnection, Series, figure, yearly
from calc.savings.profile import working_kw

LEAST_SHARE = 0.02  # of a machine's energy, for it to count as left on
STANDBY_SHARE = 0.1  # of the working power, up to which standby is as good as off
LEAK_SHARE = 0.1  # of the mean flow
LEAST_QUIET_HOURS = 8
BEST_NIGHTS_PERCENTILE, NIGHT_TOLERANCE, LEAST_NIGHTS = 10, 0.15, 7
LEAST_BASE_SHARE = 0.05  # of the energy out of hours


class MeterUse(NamedTuple):
    connection: GridConnection
    kwh: Floats  # in each quarter-hour; NaN if unknown
    off_kw: float = 0.0


def off_kw(by_status: Mapping[str, float]) -> float:
    """Return a meter's power when its machine is off, from its mean kW in each status that it was seen in."""
    if "off" in by_status:
        return by_status["off"]
    standby = by_status.get("standby", 0.0)
    return standby if standby <= STANDBY_SHARE * max(by_status.values(), default=0) else 0.0


def left_on(
    calendar: Calendar, machine: str, meters: Sequence[MeterUse], long_idle: Bools, warm_up_kwh: float | None
) -> tuple[Finding, Floats] | None:
    """saving = Σ over long idle stretches of (kWh − off power × time − warm-up), each at least 0.

    Also returns the kWh that it counts in each quarter-hour. Power within a quarter of the off power counts as off.
    """
    used = np.sum([meter.kwh for meter in meters], axis=0)
    is_known, off = ~np.isnan(used), sum(meter.off_kw for meter in meters)
    is_on = long_idle & (used * PER_HOUR > 1.25 * off + 0.01)
    above = np.array([np.where(is_on, meter.kwh - meter.off_kw / PER_HOUR, 0).clip(min=0) for meter in meters])
    stretch = np.cumsum(np.diff(long_idle, prepend=False) & long_idle)
    sums = np.bincount(stretch, above.sum(axis=0))
    shares = np.divide((sums - (warm_up_kwh or 0)).clip(min=0), sums, out=np.zeros(len(sums)), where=sums > 0)
    above *= shares[stretch]
    if not above.any() or above.sum() < LEAST_SHARE * np.nansum(used):
        return None
    saved = np.sum([meter.connection.count(own) for meter, own in zip(meters, above, strict=True)], axis=0)
    is_on &= saved[0] > 0
    times = np.count_nonzero(shares)
    warm_up = (
        "No energy is counted for warming up again; if it needs some, give the machine a `warm_up`."
        if warm_up_kwh is None
        else f"Each start takes {figure(warm_up_kwh)} kWh to warm up."
    )
    finding = Finding(
        "left_on",
        machine,
        "machine",
        title=f"{machine} is left on",
        detail=f"It drew {figure(used[is_on].mean() * PER_HOUR)} kW for {figure(is_on.sum() / PER_HOUR)} hours, "
        f"in {times} long idle {'stretch' if times == 1 else 'stretches'}.",
        action="Switch it off when the work ends, or set a timer that does.",
        assumption=f"It can be switched off in each long idle stretch, and then draws {figure(off)} kW. {warm_up}",
        saving=yearly(calendar, saved, is_known),
        days=is_known.sum() / PER_DAY,
        evidence=_daily_energy(calendar, f"Energy of {machine}", "Left on", used, saved[0]),
    )
    return finding, saved[0]


def _daily_energy(calendar: Calendar, title: str, name: str, used: Floats, saved: Floats) -> Evidence:
    if_known = np.where(calendar.by_day(~np.isnan(used)) > 0, 1, np.nan)
    rest = calendar.by_day(np.nan_to_num(used) - saved)
    series = [Series(name, "bars", calendar.by_day(saved) * if_known), Series("The rest", "bars", rest * if_known)]
    return Evidence(f"{title} on each day", "kWh", calendar.dates, series)


class AirDraw(NamedTuple):
    """A meter of compressed air without its sub-meters, or the compressor itself where there is none."""

    subject: str
    subject_kind: Literal["machine", "meter"]
    amount: Floats  # in each quarter-hour; NaN if unknown
    unit: str
    share: Floats  # of all air that is drawn
    is_quiet: Bools  # none of the machines that it supplies runs


def air_leak(calendar: Calendar, draw: AirDraw, compressors: Sequence[MeterUse]) -> Finding | None:
    """saving = Σ over quiet quarter-hours of the compressors' kWh × this draw / all draws.

    It is a leak if the mean flow in them is over a tenth of the mean flow at all times.
    """
    energy = np.array([meter.kwh * draw.share for meter in compressors]).clip(min=0)
    is_known = ~np.isnan(energy.sum(axis=0) + draw.amount)
    quiet = draw.is_quiet & is_known
    if quiet.sum() < LEAST_QUIET_HOURS * PER_HOUR:
        return None
    leak, mean = (float(draw.amount[own].mean()) * PER_HOUR for own in (quiet, is_known))
    if leak <= LEAK_SHARE * mean or not energy[:, quiet].any():
        return None
    saved = np.sum(
        [meter.connection.count(np.where(quiet, own, 0)) for meter, own in zip(compressors, energy, strict=True)],
        axis=0,
    )
    with np.errstate(invalid="ignore"):
        flows = [
            calendar.by_day(np.where(own, draw.amount, 0)) * PER_HOUR / calendar.by_day(own)
            for own in (quiet, is_known & ~quiet)
        ]
    unit = "kW" if draw.unit == "kWh" else f"{draw.unit}/h"
    return Finding(
        "air_leak",
        draw.subject,
        draw.subject_kind,
        title=f"Air leaks behind {draw.subject}",
        detail=f"It showed {figure(leak)} {unit} in the {figure(quiet.sum() / PER_HOUR)} hours in which none of its "
        f"machines ran. Its mean at all times is {figure(mean)} {unit}.",
        action="Find and seal the leaks, and shut off the line when nothing runs.",
        assumption="No air is needed while nothing runs, and the compressor's energy falls in step with the air. "
        "What leaks during production is not counted, so sealing may save more.",
        saving=yearly(calendar, saved, is_known),
        days=is_known.sum() / PER_DAY,
        evidence=Evidence(
            f"Mean of {draw.subject} on each day",
            unit,
            calendar.dates,
            [Series("While nothing runs", "points", flows[0]), Series("At other times", "points", flows[1])],
        ),
    )


def high_base_load(calendar: Calendar, meter: str, use: MeterUse, is_closed: Bools) -> Finding | None:
    """saving = Σ over the nights that are over 15 % above the best of (its level − the best nights' level) × its hours.

    A night is the time out of hours from one noon to the next, and its level is its median power. The best nights are
    those up to 15 % above the 10th percentile. Power that shows work is overtime, and is left out.
    """
    is_known = ~np.isnan(use.kwh)
    if not (is_closed & is_known).any():
        return None
    kw = (use.kwh - use.connection.counted_kwh) * PER_HOUR
    overtime = working_kw(kw[is_known])
    night = calendar.day + (calendar.time_of_day >= PER_DAY // 2)  # named by the day on which it ends
    is_night, levels = is_closed & (kw < overtime), np.full(len(calendar.dates) + 1, np.nan)
    places = np.flatnonzero(is_night)
    for own in np.split(places, np.flatnonzero(np.diff(night[places])) + 1):
        if len(own) >= 2 * PER_HOUR:
            levels[night[own[0]]] = np.median(kw[own])
    if len(seen := levels[~np.isnan(levels)]) < LEAST_NIGHTS:
        return None
    low = np.percentile(seen, BEST_NIGHTS_PERCENTILE)
    best = float(np.median(seen[seen <= low + NIGHT_TOLERANCE * abs(low)]))
    is_high = levels > best + NIGHT_TOLERANCE * abs(best)
    above = np.where(is_night & is_high[night], np.minimum(levels[night] - best, kw), 0).clip(min=0) / PER_HOUR
    if not above.any() or above.sum() < LEAST_BASE_SHARE * use.kwh[is_night].sum():
        return None
    others = " What the other findings count is taken off first." * bool(use.connection.counted_kwh.any())
    return Finding(
        "base_load",
        meter,
        "meter",
        title=f"The base load of {meter} is higher than it need be",
        detail=f"The best nights need {figure(best)} kW. On {is_high.sum()} of {len(seen)} nights it was higher, "
        f"at {figure(levels[is_high].mean())} kW on average.",
        action="Walk the site after hours, and list what is on that was off on the best nights.",
        assumption="Every night and day off can be as low as the best. Heating or cooling that a season needs is not "
        f"told apart.{others}",
        saving=yearly(calendar, use.connection.count(above), is_known),
        days=is_known.sum() / PER_DAY,
        evidence=Evidence(
            "Power out of hours, for each night",
            "kW",
            calendar.dates,
            [
                Series("That night", "points", levels[:-1]),
                Series("Best nights", "level", np.full(len(levels) - 1, best)),
            ],
        ),
    )
