"""The outlook for the running demand interval. It is cheap enough to be asked for every few seconds."""

from collections import OrderedDict
from collections.abc import Hashable

import numpy as np

from calc.core.periods import local_day, local_month
from calc.core.times import HOUR, Span, ceil_to, iso, midnight, to_datetime
from calc.kpis.sums import round_figure
from calc.metering.account_table import AccountTable
from calc.metering.meters import Metering
from calc.savings.peaks import MAX_AGE, Outlook, outlook
from calc.tariffs.bill import months_of
from service.features.costs.load import meter_load
from service.features.load.schemas import PeakOutlook
from service.features.load.series import known
from service.features.load.service import demand_interval, load_meter
from service.ledger import raw_store
from service.ledger.block_store import QUARTER_HOURS
from service.queries import Figures, open_figures
from service.store import Store

_KEPT_PEAKS = 256
_peaks: OrderedDict[Hashable, tuple[float, int] | None] = OrderedDict()  # by the versions of the ledger's blocks


async def peak_outlook(store: Store, meter: str | None = None) -> PeakOutlook:
    now, timezone = store.now(), (await store.plant_version()).plant.timezone
    today = local_day(now, timezone)[0]
    async with open_figures(store, today, ceil_to(now + 1), wait_s=0) as figures:
        plant = figures.plant
        name = load_meter(plant, meter)
        length = demand_interval(plant, name, now + 1)
        start = now - (now - today) % length
        end = start + length
        tariffs = [tariff for tariff in plant.tariffs.get(name, ()) if tariff.start <= now][-1:]
        by_year = any(charge.price.period == "year" for tariff in tariffs for charge in tariff.of_kind("demand"))
        january = midnight(to_datetime(now, timezone).date().replace(month=1, day=1), timezone)
        months = months_of(january if by_year else local_month(now, timezone)[0], now + 1, timezone)
        parts = [*((first, min(last, today)) for first, last in months), (today, start)]
        found = [await _peak(figures, name, part, length) for part in parts if part[0] < part[1]]
        peak_kw, peak_start = max(filter(None, found), key=lambda each: each[0], default=(None, None))
        ahead = await _outlook(figures, name, (start, end), now)
    allowed = None
    if ahead and peak_kw is not None:
        allowed = max(0.0, (peak_kw * length - ahead.used_kwh * HOUR) / (end - now))
    silent = f"An outlook needs readings of '{name}' for all of this interval, at most five minutes apart."
    return PeakOutlook(
        meter=name,
        time=iso(now, timezone),
        start=iso(start, timezone),
        end=iso(end, timezone),
        power_kw=round_figure(ahead.power_kw) if ahead else None,
        expected_kw=round_figure(ahead.expected_kw) if ahead else None,
        peak_period="year" if by_year else "month",
        peak_kw=known(peak_kw),
        peak_start=iso(peak_start, timezone) if peak_start else None,
        allowed_kw=known(allowed),
        sets_peak=bool(ahead and peak_kw is not None and round_figure(ahead.expected_kw) > round_figure(peak_kw)),
        warnings=[*figures.warnings, *[silent] * (ahead is None)],
    )


async def _peak(figures: Figures, meter: str, span: Span, interval: int) -> tuple[float, int] | None:
    """Return the highest demand in kW, and its start. `span` starts at a local midnight."""
    if not (blocks := await QUARTER_HOURS.blocks(figures.db, [span])):
        return None
    key = meter, span, interval, hash(tuple(block.version for block in blocks))
    if key not in _peaks:
        load = await meter_load(figures, meter, span)
        kw = load.demand(interval).at_least_kw[: (span[1] - span[0]) // interval]
        has_readings = load.known[load.during(*span)].any()
        _peaks[key] = (float(kw.max()), span[0] + interval * int(kw.argmax())) if has_readings else None
    _peaks.move_to_end(key)
    if len(_peaks) > _KEPT_PEAKS:
        _peaks.popitem(last=False)
    return _peaks[key]


async def _outlook(figures: Figures, name: str, interval: Span, now: int) -> Outlook | None:
    plant, layout, since = figures.plant, figures.plant.at(now), interval[0] - 2 * MAX_AGE
    if not (meter := layout.meters.get(name)):
        return None
    needed = [name, *plant.signals.get(name, ())]
    raw = await raw_store.load(figures.db, figures.plant_version, since, now, meters=needed, machines=[], depth=2)
    curve = Metering(plant, layout, raw, np.array([since, now + 1]), now, AccountTable()).curve(meter)
    kwh = np.where(curve.known, curve.amounts * (layout.carriers[meter.carrier].kwh_per_unit or 0), np.nan)
    return outlook(curve.edges, kwh, interval, now)
