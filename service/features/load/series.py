"""What the load figures and the findings both read: their period, and a meter's use and rates in each quarter-hour."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from calc.core.errors import LimitError
from calc.core.periods import local_day
from calc.core.times import BUCKET, DAY, HOUR, SECOND, Floats, to_datetime
from calc.kpis.sums import round_figure
from calc.metering.accounts import Measure
from calc.plant.model import SUPPLY_KINDS, Layout, Meter, Plant
from calc.plant.tariffs import kwh_per_unit
from calc.savings.calendar import Calendar
from calc.savings.peaks import BilledLoad
from calc.tariffs.load import KNOWN, Load
from service.features.costs.load import MeterBilling
from service.queries import Figures


def calendar_of(figures: Figures, max_years: int) -> Calendar:
    """Return the whole local days that the window touches, up to today."""
    timezone = figures.plant.timezone
    start = local_day(figures.start, timezone)[0]
    end = local_day(max(start, min(figures.end - 1, figures.now)), timezone)[1]
    if end - start > max_years * 366 * DAY:
        earliest = to_datetime(end, timezone).date() - timedelta(days=365 * max_years)
        raise LimitError(f"the period can be {max_years} years long at most; let it start on {earliest} or later")
    return Calendar(start, end, timezone)


def sub_meters(layout: Layout, meter: str) -> Iterator[Meter]:
    """Yield all real meters below this one."""
    for child in layout.children.get(meter, ()):
        if child.measures != "rated":
            yield child
        yield from sub_meters(layout, child.name)


def own_supply(plant: Plant, meter: str) -> list[Meter]:
    """Return the solar panels, engines and batteries that were ever below this meter."""
    below = {each.name: each for layout in plant.layouts for each in sub_meters(layout, meter)}
    return [each for each in below.values() if each.kind in (*SUPPLY_KINDS, "stored")]


async def known_series(figures: Figures, calendar: Calendar, meters: list[str], measure: Measure) -> Floats:
    """Return a row for each meter, which is NaN where some of a quarter-hour is unknown or estimated."""
    measures = [measure, Measure.KNOWN_SECONDS, Measure.ESTIMATED_KWH]
    found = await figures.meter_series((calendar.start, calendar.end), meters, measures)
    values, seconds, estimated = found.transpose(1, 0, 2)
    return np.where((seconds * SECOND >= KNOWN * BUCKET) & (estimated == 0), values, np.nan)


async def used_kwh(figures: Figures, calendar: Calendar, meter: str, load: Load) -> Floats:
    """Return bought − exported + generated − stored, since solar power would hide the base load.

    It is NaN where it is unknown, and where the readings are over an hour apart.
    """
    plant, own = figures.plant, load.during(calendar.start, calendar.end)
    kwh = np.where((load.known[own] >= KNOWN) & (load.spacing[own] <= HOUR), load.kwh[own], np.nan)
    if not (supply := own_supply(plant, meter)):
        return kwh
    amounts = await known_series(figures, calendar, [each.name for each in supply], Measure.METERED_AMOUNT)
    for each, row in zip(supply, amounts, strict=True):
        spans = [part[:2] for part in plant.during(calendar.start, calendar.end) if each.name in part[2].meters]
        supplied = row * kwh_per_unit(plant.layouts, each.carrier, calendar.starts)
        kwh += np.where(calendar.inside(spans), -supplied if each.kind == "stored" else supplied, 0)
    return np.asarray((kwh - load.exported_kwh[own]).clip(min=0))


def rates_per_kwh(plant: Plant, carrier: str, calendar: Calendar) -> tuple[Floats, Floats]:
    """Return the energy price and the kg CO2e of a kWh in each quarter-hour. They are NaN where there is none."""
    content = kwh_per_unit(plant.layouts, carrier, calendar.starts)
    return plant.price(carrier).at(calendar.starts) / content, plant.factor(carrier).at(calendar.starts) / content


def billed_load(billing: MeterBilling) -> BilledLoad:
    span = billing.periods[0][0], billing.periods[-1][1]
    return BilledLoad(billing.tariffs, billing.load, span, billing.demand_interval, billing.timezone, billing.now)


def known(number: float | None) -> float | None:
    """Return a figure for an answer, in which unknown is null."""
    return None if number is None or np.isnan(number) else round_figure(number)
