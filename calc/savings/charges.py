"""Charges that can be avoided without using less energy: a short peak, and reactive power."""

import numpy as np

from calc.core.times import to_datetime
from calc.savings.calendar import YEAR_DAYS, Calendar
from calc.savings.finding import Evidence, Finding, Series, Yearly, figure
from calc.savings.peaks import YEAR_HOURS, BilledLoad

LEAST_CUT = 0.1  # of the peak
LEAST_REACTIVE_SHARE = 0.001  # of the bills


def short_peak(meter: str, billed: BilledLoad) -> Finding | None:
    """The charges saved by a cap that acts for 24 hours a year at most, if it takes a tenth off the peak."""
    demand, kw = billed.demand, billed.suggested_kw()
    if kw is None or kw > (1 - LEAST_CUT) * (peak := float(demand.at_least_kw.max())):
        return None
    if demand.is_coarse[demand.at_least_kw > kw].any():
        return None
    if not (cap := billed.capped(kw)).saving_per_year or cap.saving_per_year < 0.01:
        return None
    calendar = Calendar(billed.months[0][0], billed.months[-1][1], billed.timezone)
    daily = np.fmax.reduceat(demand.kw, demand.starts.searchsorted(calendar.day_edges[:-1]))
    return Finding(
        "short_peak",
        meter,
        "meter",
        title=f"A short peak sets the demand charge of {meter}",
        detail=f"The peak was {figure(peak)} kW, but the load was above {figure(kw)} kW for only {cap.hours:g} hours, "
        f"on {cap.days} {'day' if cap.days == 1 else 'days'}. "
        f"That is {figure(cap.hours * YEAR_HOURS / billed.known_hours)} hours a year.",
        action=f"Keep the load at {figure(kw)} kW: stagger starts, or pause up to {figure(peak - kw)} kW.",
        assumption=f"The {figure(cap.moved_kwh)} kWh above the cap are used at another time, so only the charges that "
        "depend on the peak fall. Taxes on them are not counted.",
        saving=Yearly(0, cap.saving_per_year, 0),
        days=billed.known_hours / 24,
        evidence=Evidence(
            "Each day's peak",
            "kW",
            calendar.dates,
            [Series("Peak", "points", daily), Series("Cap", "level", np.full(len(daily), kw))],
        ),
    )


def reactive_power(meter: str, billed: BilledLoad, currency: str | None) -> Finding | None:
    """saving = the charges for reactive energy and power factor × 365 / the days on which reactive energy is known."""
    load, charged = billed.load, np.array([bill.amount("reactive") for bill in billed.bills])
    known = [
        np.isfinite(load.kvarh[own := load.during(bill.start, bill.end)]) @ load.known[own] / 96
        for bill in billed.bills
        if bill.has_tariff or bill.amount("reactive")
    ]
    days, total = float(sum(known)), sum(bill.total for bill in billed.bills)
    if not days or charged.sum() <= LEAST_REACTIVE_SHARE * abs(total):
        return None
    return Finding(
        "reactive_power",
        meter,
        "meter",
        title=f"Reactive power is charged at {meter}",
        detail=f"It cost {figure(charged.sum())} {currency} in {figure(days)} days.",
        action="Have the power factor correction checked, or ask for an offer for one.",
        assumption="Correction keeps reactive energy within what the tariff leaves free. Taxes are not counted.",
        saving=Yearly(0, float(charged.sum()) * YEAR_DAYS / days, 0),
        days=days,
        evidence=Evidence(
            "The charge in each month",
            currency or "",
            [to_datetime(bill.start, billed.timezone).date() for bill in billed.bills],
            [Series("Reactive power", "bars", np.where([bool(bill.lines) for bill in billed.bills], charged, np.nan))],
        ),
    )
