"""A meter's load from the ledger, and the bills that it gives. Other features build on these two."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from calc.core.errors import InputError, LimitError, require_known
from calc.core.periods import local_day
from calc.core.times import BUCKET, DAY, HOUR, SECOND, Ints, Span
from calc.metering.accounts import Measure
from calc.plant.model import Meter, Plant
from calc.plant.rates import NO_RATE
from calc.plant.tariffs import check_billed, is_billed, kwh_per_unit, reactive_meter
from calc.tariffs.bill import PeriodBill, bills, months_of, span_to_load
from calc.tariffs.load import KNOWN, Load
from calc.tariffs.tariff import Tariff
from service.ledger import stream_store
from service.queries import Figures

MAX_MONTHS = 120
_MEASURES = (Measure.METERED_KWH, Measure.METERED_AMOUNT, Measure.KNOWN_SECONDS, Measure.ESTIMATED_KWH)


def billed_meters(plant: Plant) -> list[str]:
    """Return the meters through which kWh are bought: those with a tariff first, then electricity before the rest."""
    layout = plant.layouts[-1]
    found = [name for name, meter in plant.meters.items() if is_billed(meter, layout)]
    order = {name: (name not in plant.tariffs, plant.meters[name].carrier != "electricity") for name in found}
    return sorted(found, key=lambda name: (*order[name], not plant.meters[name].is_main, name))


def billed_meter(plant: Plant, name: str | None) -> str:
    """Return `name` once it is checked, or with none the site's main meter."""
    if name:
        require_known("meter", name, plant.meters, InputError)
        check_billed(plant.meters[name], plant.layouts[-1])
        return name
    if not (found := billed_meters(plant)):
        raise InputError("the plant has no meter through which kWh are bought; add one, with no `parent`")
    return found[0]


async def meter_load(figures: Figures, meter: str, span: Span | None = None) -> Load:
    """Return all that any meter measured, with its sub-meters, over the whole local days of `span` or the window."""
    plant, (start, end) = figures.plant, span or (figures.start, figures.end)
    require_known("meter", meter, plant.meters, InputError)
    days = local_day(start, plant.timezone)[0], local_day(end - 1, plant.timezone)[1]
    own, layout, starts = plant.meters[meter], plant.at(end - 1), np.arange(*days, BUCKET)
    exports = [child.name for child in layout.children.get(meter, ()) if child.kind == "exported"]
    reactive = reactive_meter(layout, meter)
    values = await figures.meter_series(days, [meter, *exports, *filter(None, [reactive])], _MEASURES)
    kwh, amounts, seconds, estimated = values.transpose(1, 0, 2)
    known = (seconds * SECOND / BUCKET).clip(max=1)
    if_known = np.where(known >= KNOWN, 1, np.nan)
    listed = plant.listed_prices.get(own.carrier, NO_RATE).at(starts)
    load = Load(
        start=days[0],
        kwh=kwh[0].clip(min=0),
        known=known[0],
        spacing=np.where(estimated[0] != 0, DAY, BUCKET),
        exported_kwh=(kwh * if_known)[1 : 1 + len(exports)].sum(axis=0) if exports else (-kwh[0]).clip(min=0),
        kvarh=amounts[-1] * if_known[-1] if reactive else np.full(len(starts), np.nan),
        prices=listed / kwh_per_unit(plant.layouts, own.carrier, starts),
    )
    return replace(load, spacing=await _spacing(figures, own, load))


async def _spacing(figures: Figures, meter: Meter, load: Load) -> Ints:
    """The ledger spreads an hourly reading over its quarter-hours, so each month's readings are counted."""
    spacing, version = load.spacing.copy(), figures.plant_version
    if meter.on_change or meter.shaped_by:
        return spacing
    for start, end in months_of(load.start, load.start + BUCKET * len(spacing), figures.plant.timezone):
        own = load.during(start, end)
        measured = float(load.known[own] @ (spacing[own] == BUCKET)) * BUCKET
        found = BUCKET if measured < HOUR else DAY
        if start < version.horizon:  # the readings have been removed
            found = meter.interval or BUCKET
        elif measured >= HOUR:
            for step in (BUCKET, 2 * BUCKET, HOUR):
                least = int(0.9 * measured / step) - 1
                if await stream_store.more_than(figures.db, version, [meter.name], start, end + 1, max(0, least)):
                    found = step
                    break
        spacing[own] = np.where(load.known[own] > 0, np.maximum(spacing[own], found), BUCKET)
    return spacing


@dataclass(frozen=True)
class MeterBilling:
    """A meter's tariffs and load. The load reaches as far around the periods as their bills need."""

    meter: str
    tariffs: Sequence[Tariff]  # in time order; with none, the plant's prices per kWh are billed
    load: Load
    periods: Sequence[Span]
    timezone: tzinfo
    now: int

    @property
    def demand_interval(self) -> int:
        """That of the tariff in force at the end."""
        begun = [tariff for tariff in self.tariffs if tariff.start < self.periods[-1][1]]
        return begun[-1].spec.demand_interval if begun else BUCKET

    def bills(self, load: Load | None = None) -> list[PeriodBill]:
        """Return each period's bill, also for a changed load such as `load.capped(kw)`."""
        return bills(self.tariffs, load or self.load, self.periods, self.timezone, self.now)


async def meter_billing(
    figures: Figures, meter: str | None = None, periods: Sequence[Span] | None = None, others: Sequence[Tariff] = ()
) -> MeterBilling:
    """The periods default to the whole months that the window touches. The load suffices for the `others` too."""
    plant, name = figures.plant, billed_meter(figures.plant, meter)
    periods = periods or months_of(figures.start, figures.end, plant.timezone)
    if periods[-1][1] - periods[0][0] > MAX_MONTHS * 31 * DAY:
        raise LimitError(f"costs can be worked out for {MAX_MONTHS // 12} years at a time; ask for a shorter period")
    tariffs = plant.tariffs.get(name, ())
    span = span_to_load([*tariffs, *others], periods[0][0], periods[-1][1], plant.timezone)
    return MeterBilling(name, tariffs, await meter_load(figures, name, span), periods, plant.timezone, figures.now)
