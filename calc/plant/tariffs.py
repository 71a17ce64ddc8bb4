"""The plant's tariffs: whose they are, their currency, and the prices per kWh that they give the ledger."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import tzinfo
from functools import lru_cache

import numpy as np

from calc.core.errors import InputError, KeyPath, Problem, at, require_known
from calc.core.times import BUCKET, EARLIEST, LATEST, SECOND, Floats, Ints
from calc.plant.currency import CURRENCIES_BY_SYMBOL, money_scale
from calc.plant.model import USER_KINDS, Layout, Meter, Plant
from calc.plant.rates import NO_RATE, Schedule
from calc.plant.schema import REACTIVE, PlantSpec
from calc.tariffs.local_time import table_places
from calc.tariffs.tariff import Charge, Tariff, read_tariffs

PRICED_UNTIL = 2_840_140_800 * SECOND  # 2060-01-01; prices by time of use are listed up to here
MAX_TARIFFS = 50  # of one meter


def resolve_tariffs(
    spec: PlantSpec, layouts: Sequence[Layout], currency: str | None
) -> tuple[dict[str, tuple[Tariff, ...]], str | None]:
    """Return each meter's tariffs in time order, and the site's currency, which a tariff may be the first to name."""
    meters = {name: (meter, layout) for layout in layouts for name, meter in layout.meters.items()}
    found = {}
    for name, entry in sorted(spec.tariffs.items()):
        with at("tariffs", name):
            require_known("meter", name, meters, InputError)
            check_billed(*meters[name])
            found[name], currency = checked_tariffs(entry, spec.site.timezone, currency)
    return found, currency


def is_billed(meter: Meter, layout: Layout) -> bool:
    """Whether energy is bought through this meter."""
    is_top = not (meter.parent or meter.output_of) and meter.kind in USER_KINDS and meter.measures != "rated"
    return is_top and bool(layout.carriers[meter.carrier].kwh_per_unit)


def check_billed(meter: Meter, layout: Layout) -> None:
    if not is_billed(meter, layout):
        names = [name for name, each in layout.meters.items() if is_billed(each, layout)]
        fix = f"name {' or '.join(names[:10])}" if names else "add one, with no `parent`"
        raise InputError(f"a tariff belongs to a meter through which kWh are bought, and '{meter.name}' is none; {fix}")


def checked_tariffs(entry: object, timezone: tzinfo, currency: str | None) -> tuple[tuple[Tariff, ...], str | None]:
    """Return the tariffs of one entry under `tariffs`, and the currency. A price in another one is refused."""
    if isinstance(entry, list) and len(entry) > MAX_TARIFFS:
        raise InputError(f"a meter can have at most {MAX_TARIFFS} tariffs")
    tariffs = read_tariffs(entry, timezone)
    monies = [((*path, *place), price.money) for path, tariff in tariffs for place, price in tariff.prices()]
    codes = (CURRENCIES_BY_SYMBOL.get(money, [money.upper()])[0] for _, money in monies)
    currency = currency or next((code for code in codes if len(code) == 3), None)
    for path, money in monies:
        with at(*path):
            if not currency:
                raise InputError("prices in cents need the site's `currency`; add it, like EUR")
            money_scale(money, currency)
    return tuple(tariff for _, tariff in tariffs), currency


def reactive_meter(layout: Layout, meter: str) -> str | None:
    """Return the meter of reactive energy under `meter`, or else the only one, if it is under none."""
    found = [each for each in layout.meters.values() if each.carrier == REACTIVE]
    if own := [each.name for each in found if each.parent == meter]:
        return own[0]
    mains = [each.name for each in layout.meters.values() if each.carrier == "electricity" and is_billed(each, layout)]
    loose = [each.name for each in found if not each.parent]
    return loose[0] if len(loose) == 1 and mains == [meter] else None


def pricing_meters(tariffs: Mapping[str, Sequence[Tariff]], layouts: Sequence[Layout]) -> dict[str, str]:
    """Return, for each carrier with a tariff, the meter whose tariff prices the ledger: the first by name."""
    carriers = {name: meter.carrier for layout in layouts for name, meter in layout.meters.items()}
    return {carriers[name]: name for name in sorted(tariffs, reverse=True)}


def kwh_per_unit(layouts: Sequence[Layout], carrier: str, instants: Ints) -> Floats:
    contents = np.array([layout.carriers[carrier].kwh_per_unit or np.nan for layout in layouts])
    places = np.searchsorted([layout.start for layout in layouts], instants, side="right") - 1
    return np.asarray(contents[places.clip(min=0)])


def ledger_prices(
    tariffs: Mapping[str, Sequence[Tariff]], listed: Mapping[str, Schedule], layouts: Sequence[Layout], timezone: tzinfo
) -> dict[str, Schedule]:
    """Return each carrier's price per unit. From its first tariff on, that is the sum of the energy charges in force.

    A charge with tiers counts at its first. Demand, fixed and percentage charges are left out: they do not fall with
    each kWh saved. `listed` are the schedules of the plant file's `prices`.
    """
    prices = dict(listed)
    for carrier, meter in pricing_meters(tariffs, layouts).items():
        base, own = listed.get(carrier, NO_RATE), tariffs[meter]
        ends = [*(tariff.start for tariff in own[1:]), LATEST]
        steps = [_steps(tariff, end, timezone) for tariff, end in zip(own, ends, strict=True)]
        changes, per_kwh, times_listed = np.concatenate([[[EARLIEST], [0.0], [1.0]], *steps], axis=1)
        changes = changes.astype(np.int64)
        starts = np.unique(np.concatenate([changes, base.starts, [layout.start for layout in layouts]]))
        step = changes.searchsorted(starts, side="right") - 1
        values = per_kwh[step] * kwh_per_unit(layouts, carrier, starts)
        values += np.where(times_listed[step], times_listed[step] * base.at(starts), 0)
        prices[carrier] = Schedule(starts, values, np.where(times_listed[step], base.entries[base.index(starts)], -1))
    return prices


def _ledger_charges(tariff: Tariff) -> list[Charge]:
    return [charge for charge in tariff.of_kind("energy") if charge.applies_at(tariff.spec.full_load_hours or 0)]


def _steps(tariff: Tariff, end: int, timezone: tzinfo) -> Floats:
    """Rows of: when the price changes, the price per kWh, and how often the plant's `prices` are added to it."""
    tables = np.zeros((2, tariff.charges[0].window.size))
    for charge in _ledger_charges(tariff):
        tables[0 if charge.tiers else 1] += charge.window.ravel() * (charge.price.value if charge.tiers else 1)
    if (tables == tables[:, :1]).all():
        return np.array([[tariff.start], *tables[:, :1]], np.float64)
    count = max(1, (min(end, PRICED_UNTIL) - tariff.start) // BUCKET)
    distinct, numbers = np.unique(tables, axis=1, return_inverse=True)
    used = numbers.ravel().astype(np.int16)[_places(tariff.start, count, timezone, tariff.spec.holidays)]
    changes = np.flatnonzero(np.diff(used, prepend=-1))
    steps = np.vstack([tariff.start + BUCKET * changes, distinct[:, used[changes]]])
    return steps if end <= PRICED_UNTIL else np.hstack([steps, [[tariff.start + BUCKET * count], [np.nan], [0]]])


@lru_cache(maxsize=4)
def _places(start: int, count: int, timezone: tzinfo, holidays: tuple[str, ...]) -> Ints:
    return table_places(start, count, timezone, holidays).astype(np.int16)


def tariff_warnings(plant: Plant) -> Iterator[Problem]:
    """What the bills of a tariff leave out, and where the ledger's price is not simply the tariff's."""
    pricing = pricing_meters(plant.tariffs, plant.layouts)
    for name, tariffs in plant.tariffs.items():
        path: KeyPath = ("tariffs", name)
        carrier = plant.meters[name].carrier
        for note in dict.fromkeys(note for tariff in tariffs for note in tariff.spec.notes):
            yield Problem(path, note)
        if any(tariff.needs_reactive for tariff in tariffs) and not reactive_meter(plant.layouts[-1], name):
            yield Problem(path, f"it bills reactive energy or kVA; add a meter with `unit: kvarh` and `parent: {name}`")
        uses_listed = any(not charge.tiers for tariff in tariffs for charge in tariff.charges)
        if uses_listed and not any(price.carrier == carrier for price in plant.spec.prices):
            yield Problem(
                path, f"{carrier} has no price per kWh; add a charge of `kind: energy`, or one under `prices`"
            )
        if pricing[carrier] != name:
            yield Problem(path, f"the ledger has one price for {carrier}, and takes that of '{pricing[carrier]}'")
        elif not uses_listed and carrier in plant.listed_prices and tariffs[0].start == EARLIEST:
            yield Problem(path, f"its energy charges replace the `prices` of {carrier}, also in the past; add `from`")
        if any(tariff.by_full_load_hours and tariff.spec.full_load_hours is None for tariff in tariffs):
            yield Problem(path, "the ledger takes the prices for few full-load hours; add your `full_load_hours`")
