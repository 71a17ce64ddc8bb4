"""A meter's load figures, and what capping its peak would save."""

import asyncio
from collections.abc import Iterator, Sequence

import numpy as np

from calc.core.errors import InputError, require_known
from calc.core.times import BUCKET, HOUR, MINUTE, Floats, Span, describe_duration, floor_to, iso, to_datetime
from calc.kpis.sums import ratio, round_figure
from calc.metering.accounts import Measure
from calc.plant.model import SUPPLY_KINDS, Plant
from calc.savings import profile
from calc.savings.calendar import PER_HOUR, Calendar
from calc.savings.peaks import YEAR_HOURS, BilledLoad
from calc.tariffs.bill import months_of
from calc.tariffs.load import KNOWN, Demand, Load
from service.features.costs.load import billed_meter, meter_billing, meter_load
from service.features.costs.period import period_with_data
from service.features.costs.service import bill_warnings, whole_months
from service.features.load.schemas import (
    BaseLoadYear,
    BaseWeek,
    CapReport,
    CapRow,
    DurationPoint,
    HeatMap,
    LoadFigures,
    LoadMonth,
    LoadReport,
    OutOfHours,
    Peak,
    PeakShare,
)
from service.features.load.series import (
    billed_load,
    calendar_of,
    known,
    own_supply,
    rates_per_kwh,
    sub_meters,
    used_kwh,
)
from service.queries import Figures, open_figures
from service.store import Store

MAX_YEARS = 5
PEAKS = 10
QUARTER_HOUR_DAYS = 62  # a longer heat map has hours
CAP_SHARES = (0.95, 0.9, 0.8, 0.7)  # of the peak


def load_meter(plant: Plant, name: str | None) -> str:
    """Return `name` once it is checked, or with none the site's main meter."""
    if not name:
        return billed_meter(plant, None)
    require_known("meter", name, plant.meters, InputError)
    carrier = plant.meters[name].carrier
    if not any(carrier in layout.carriers and layout.carriers[carrier].kwh_per_unit for layout in plant.layouts):
        raise InputError(f"'{name}' measures no bought energy, so it has no load in kW; name a meter that does")
    return name


def demand_interval(plant: Plant, meter: str, instant: int) -> int:
    """Return that of the tariff in force before `instant` at the top meter above this one, or else 15 minutes."""
    while parent := plant.meters[meter].parent:
        meter = parent
    begun = [tariff for tariff in plant.tariffs.get(meter, ()) if tariff.start < instant]
    return begun[-1].spec.demand_interval if begun else BUCKET


async def load(store: Store, span: Span | None, meter: str | None = None) -> LoadReport:
    """With no `span`, the period is the latest that has readings."""
    async with open_figures(store, *(span or await period_with_data(store, meter))) as figures:
        return await load_report(figures, meter)


async def load_report(figures: Figures, meter: str | None = None) -> LoadReport:
    """Return the figures of the whole local days that the window touches."""
    plant, calendar = figures.plant, calendar_of(figures, MAX_YEARS)
    name, timezone = load_meter(plant, meter), plant.timezone
    measured = await meter_load(figures, name, (calendar.start, calendar.end))
    use_kw = await used_kwh(figures, calendar, name, measured) * PER_HOUR
    reader = _LoadReader(figures, name, measured, use_kw, demand_interval(plant, name, calendar.end))
    demand, whole = reader.demand, await reader.figures((calendar.start, calendar.end))
    highest = profile.highest_of_each_day(demand.at_least_kw, calendar.day[:: reader.interval // BUCKET], PEAKS)
    price, factor = rates_per_kwh(plant, plant.meters[name].carrier, calendar)
    hours, curve = profile.duration_curve(demand.kw, reader.interval)
    about_meter = (await figures.checks()).by_meter.get(name, ())
    heading = await figures.heading({}, [*reader.warnings(), *about_meter])
    heading["from"], heading["to"] = iso(calendar.start, timezone), iso(calendar.end, timezone)
    return LoadReport(
        meter=name,
        demand_interval_minutes=reader.interval // MINUTE,
        **whole,
        rows=[
            LoadMonth(month=f"{to_datetime(month[0], timezone):%Y-%m}", **await reader.figures(month))
            for month in months_of(calendar.start, calendar.end, timezone)
        ],
        peaks=[await reader.peak(place) for place in highest],
        weeks=[BaseWeek(week=str(day), base_kw=known(kw)) for day, kw in profile.weekly_base_kw(calendar, use_kw)],
        base_per_year=_base_per_year(whole["base_kw"], use_kw, price, factor),
        out_of_hours=_out_of_hours(plant, calendar, use_kw, measured.kwh, price),
        duration_curve=[
            DurationPoint(hours=h, kw=round_figure(kw)) for h, kw in zip(hours.tolist(), curve, strict=True)
        ],
        heat_map=_heat_map(calendar, measured),
        **heading,
    )


class _LoadReader:
    def __init__(self, figures: Figures, meter: str, measured: Load, use_kw: Floats, interval: int) -> None:
        self._figures, self._meter, self._load, self._use_kw = figures, meter, measured, use_kw
        self.interval = interval
        self.demand: Demand = measured.demand(interval)
        self._peaks: dict[int, Peak] = {}

    def _past(self, start: int, end: int) -> slice:
        return self._load.during(start, min(end, floor_to(self._figures.now)))

    async def figures(self, span: Span) -> LoadFigures:
        own, past, demand = self._load.during(*span), self._load.known[self._past(*span)], self.demand
        first, last = demand.starts.searchsorted(span).tolist()
        kwh, hours = float(self._load.kwh[own].sum()), float(self._load.known[own].sum()) / PER_HOUR
        peak = await self.peak(first + int(demand.at_least_kw[first:last].argmax())) if hours else None
        return LoadFigures(
            kwh=round_figure(kwh) if hours else None,
            coverage=round_figure(past.mean()) if len(past) else float(hours > 0),
            peak_kw=peak["kw"] if peak else None,
            peak_start=peak["start"] if peak and peak["kw"] else None,
            peak_is_lower_bound=bool(peak and ((past < KNOWN).any() or demand.is_coarse[first:last].any())),
            drawn_by=peak["drawn_by"] if peak else [],
            base_kw=known(profile.base_kw(self._use_kw[own])),
            load_factor=ratio(kwh / hours, peak["kw"]) if peak and hours * HOUR >= 4 * self.interval else None,
        )

    async def peak(self, place: int) -> Peak:
        if place not in self._peaks:
            start, kw = int(self.demand.starts[place]), float(self.demand.at_least_kw[place])
            shares = await self._drawn_by(start, kw)
            self._peaks[place] = Peak(
                start=iso(start, self._figures.plant.timezone), kw=round_figure(kw), drawn_by=shares
            )
        return self._peaks[place]

    async def _drawn_by(self, start: int, peak_kw: float) -> list[PeakShare]:
        """A silent sub-meter's power stays in its parent's remainder."""
        layout = self._figures.plant.at(start)
        if not (below := list(sub_meters(layout, self._meter))):
            return []
        names, span = [each.name for each in below], (start, start + self.interval)
        amounts = (await self._figures.meter_series(span, names, [Measure.METERED_AMOUNT])).sum(axis=(1, 2))
        kw = dict.fromkeys(names, 0.0) | {self._meter: peak_kw}
        for each, amount in zip(below, amounts.tolist(), strict=True):
            own = amount * (layout.carriers[each.carrier].kwh_per_unit or 0) * HOUR / self.interval
            own *= -1 if each.kind in SUPPLY_KINDS else 1
            kw[each.name] += own
            kw[each.parent or ""] -= own
        return [
            PeakShare(meter=name, machine=layout.meters[name].machine, kw=round_figure(own))
            for name, own in sorted(kw.items(), key=lambda item: -item[1])
            if abs(own) > 1e-6
        ]

    def warnings(self) -> Iterator[str]:
        past = self._past(self._load.start, self._figures.now)
        if not self._load.known.any():
            yield f"'{self._meter}' has no readings in this period."
            return
        if (self._load.known[past] < KNOWN).any():
            missing = describe_duration(float((1 - self._load.known[past]).sum()) * BUCKET)
            yield f"There are no readings for {missing}, so that energy and any peak in it are left out."
        if self.demand.is_coarse.any():
            length = describe_duration(int(self.demand.is_coarse.sum()) * self.interval)
            why = f"the readings are further apart than the demand interval of {self.interval // MINUTE} min"
            yield f"For {length} {why}, so the real peak may be higher."
        if (self._load.spacing > HOUR).any():
            yield "Base load, use out of hours and the heat map leave out the time with readings over an hour apart."
        if own_supply(self._figures.plant, self._meter):
            yield "Base load and use out of hours include the site's own supply. Peaks and charts show what was bought."


def _base_per_year(base_kw: float | None, use_kw: Floats, price: Floats, factor: Floats) -> BaseLoadYear | None:
    """At the mean price and factor of the known time, since a base load is the same in every hour."""
    if base_kw is None:
        return None
    kwh, is_known = base_kw * YEAR_HOURS, ~np.isnan(use_kw)
    return BaseLoadYear(
        kwh=round_figure(kwh),
        cost=known(kwh * price[is_known].mean()),
        kg_co2e=known(kwh * factor[is_known].mean()),
        share=ratio(base_kw, use_kw[is_known].mean()),
    )


def _out_of_hours(plant: Plant, calendar: Calendar, use_kw: Floats, bought: Floats, price: Floats) -> OutOfHours | None:
    if (is_closed := profile.out_of_hours(plant, calendar, use_kw)) is None or np.isnan(use_kw).all():
        return None
    own = is_closed & ~np.isnan(use_kw)
    kwh, hours = float(use_kw[own].sum()) / PER_HOUR, float(own.sum()) / PER_HOUR
    works = None if profile.outside_shifts(plant, calendar) is not None else profile.working_hours(calendar, use_kw)
    return OutOfHours(
        source="shifts" if works is None else "load",
        working_hours=None if works is None else profile.describe_hours(works),
        hours=hours,
        kwh=round_figure(kwh),
        share=ratio(kwh, float(np.nansum(use_kw)) / PER_HOUR),
        mean_kw=ratio(kwh, hours),
        cost=known(float(bought[own] @ price[own])),
    )


def _heat_map(calendar: Calendar, measured: Load) -> HeatMap:
    size = 1 if len(calendar.dates) <= QUARTER_HOUR_DAYS else PER_HOUR
    kw = np.where((measured.known >= KNOWN) & (measured.spacing <= HOUR), measured.kwh * PER_HOUR, np.nan)
    cells = profile.heat_map(calendar, kw, size).round(3)
    return HeatMap(
        dates=list(map(str, calendar.dates)),
        times=[f"{place // PER_HOUR:02}:{place % PER_HOUR * 15:02}" for place in range(0, 24 * PER_HOUR, size)],
        kw=[[None if cell != cell else cell for cell in row] for row in cells.tolist()],
    )


async def caps(store: Store, span: Span | None, meter: str | None, kws: Sequence[float] = ()) -> CapReport:
    """Return what each cap would have saved in the whole months that the window touches. With none, some are tried."""
    if any(not 0 < kw < np.inf for kw in kws):
        raise InputError("a cap must be a power in kW above 0")
    async with open_figures(store, *await whole_months(store, span or await period_with_data(store, meter))) as figures:
        calendar, timezone = calendar_of(figures, MAX_YEARS), figures.plant.timezone
        billing = await meter_billing(figures, meter, months_of(calendar.start, calendar.end, timezone))
        billed = billed_load(billing)
        peak = float(billed.demand.at_least_kw.max()) if billed.known_hours else None
        rows = await asyncio.to_thread(_cap_rows, billed, peak, kws) if peak else []
        notes = bill_warnings(billing, [bill for bill in billed.bills if bill.lines])
        if rows and rows[0]["saving"] is None:
            notes = [f"'{billing.meter}' has no tariff with a demand charge in this period, so a cap has no price."]
        heading = await figures.heading({}, notes)
        heading["from"], heading["to"] = iso(billed.months[0][0], timezone), iso(billed.months[-1][1], timezone)
        return CapReport(meter=billing.meter, peak_kw=known(peak), rows=rows, **heading)


def _cap_rows(billed: BilledLoad, peak: float, kws: Sequence[float]) -> list[CapRow]:
    tried = {float(f"{share * peak:.2g}") for share in CAP_SHARES} | {billed.suggested_kw() or peak}
    return [
        CapRow(
            cap_kw=cap.kw,
            cut_kw=round_figure(max(0, peak - cap.kw)),
            hours=cap.hours,
            days=cap.days,
            moved_kwh=round_figure(cap.moved_kwh),
            saving=known(cap.saving),
            saving_per_year=known(cap.saving_per_year),
        )
        for cap in map(billed.capped, kws or sorted((kw for kw in tried if kw < peak), reverse=True))
    ]
