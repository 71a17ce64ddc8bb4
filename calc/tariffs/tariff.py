"""A checked tariff: its prices have the right units, and its windows have no gap and no overlap."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np

from calc.core.errors import DocumentError, InputError, KeyPath, Problem, at, suggest
from calc.core.periods import local_day
from calc.core.schema import validate
from calc.core.times import BUCKET, EARLIEST, HOUR, Bools, parse_instant
from calc.tariffs.amounts import PERIODS, TariffAmount, TariffPrice
from calc.tariffs.local_time import holiday_dates
from calc.tariffs.schema import PLANT_PRICES, ChargeSpec, Kind, TariffSpec
from calc.tariffs.urdb import with_urdb
from calc.tariffs.windows import SHAPE, first_place, parse_window

ON_TOP = ("power_factor", "percentage", "minimum")  # worked out from other charges, in the order of the list
OTHER = "other"  # the window of all times that the rest of the group leaves
DEMAND_INTERVALS = (BUCKET, 2 * BUCKET, HOUR)

_POWER = (("kW", "kVA"), ("", *PERIODS))
# For each kind: the units and the periods that its price can have, an example, and its keys beside `price`.
_KINDS: dict[Kind, tuple[Sequence[str], Sequence[str], str, str]] = {
    "energy": (["kWh"], [""], "0.21 EUR/kWh", "window group tiers shared_tiers"),
    "export": (["kWh"], [""], "0.08 EUR/kWh", "window group"),
    "demand": (*_POWER, "12 EUR/kW/month", "window tiers ratchet at_least"),
    "capacity": (*_POWER, "0.05 EUR/kVA/day", ""),
    "excess": (_POWER[0], ("", "day", "month"), "0.08 EUR/kVA/day", "window"),
    "reactive": (["kvarh"], [""], "0.01 EUR/kvarh", "window above each_interval"),
    "fixed": ([""], PERIODS, "90 EUR/month", ""),
    "power_factor": ([""], [""], "0.2 %", "below of"),
    "percentage": ([""], [""], "19 %", "of"),
    "minimum": ([""], ["day", "month"], "1000 EUR/month", "of"),
}
_COMMON_KEYS = {"name", "kind", "price", "hours_from", "hours_below"}


@dataclass(frozen=True, eq=False)
class Charge:
    spec: ChargeSpec
    window: Bools  # see `windows`
    # Each one's limit and price. There are none if the plant's prices apply.
    tiers: tuple[tuple[TariffAmount | None, TariffPrice], ...]

    @property
    def price(self) -> TariffPrice:
        return self.tiers[0][1]

    def applies_at(self, full_load_hours: float) -> bool:
        return (self.spec.hours_from or 0) <= full_load_hours < (self.spec.hours_below or np.inf)


@dataclass(frozen=True, eq=False)
class Tariff:
    spec: TariffSpec
    start: int
    charges: tuple[Charge, ...]

    def of_kind(self, *kinds: str) -> list[Charge]:
        return [charge for charge in self.charges if charge.spec.kind in kinds]

    @cached_property
    def by_full_load_hours(self) -> bool:
        return any(charge.spec.hours_from or charge.spec.hours_below for charge in self.charges)

    @cached_property
    def by_year(self) -> bool:
        """Whether a month's bill depends on other months of its calendar year."""
        limits = (limit for charge in self.charges for limit, _ in charge.tiers if limit)
        yearly_peak = any(charge.price.period == "year" for charge in self.of_kind("demand"))
        return self.by_full_load_hours or yearly_peak or any(limit.per == "year" for limit in limits)

    @cached_property
    def ratchet_months(self) -> int:
        return max((charge.spec.ratchet.months for charge in self.charges if charge.spec.ratchet), default=0)

    @cached_property
    def needs_reactive(self) -> bool:
        by_kva = any(charge.price.unit == "kVA" for charge in self.of_kind("demand", "excess"))
        return by_kva or bool(self.of_kind("reactive", "power_factor"))

    def prices(self) -> Iterator[tuple[KeyPath, TariffPrice]]:
        """Each price in money, with its place in the tariff."""
        for index, charge in enumerate(self.spec.charges):
            if isinstance(charge.price, TariffPrice) and charge.price.money != "%":
                yield ("charges", index, "price"), charge.price
            yield from ((("charges", index, "tiers", n, "price"), tier.price) for n, tier in enumerate(charge.tiers))


def read_tariffs(data: object, timezone: tzinfo) -> list[tuple[KeyPath, Tariff]]:
    """Return a meter's tariff, or its list of dated ones, in time order and with the place of each."""
    entries: list[tuple[KeyPath, object]] = [((), data)]
    if isinstance(data, list) and data:
        entries = [((index,), each) for index, each in enumerate(data)]
    found = []
    for path, entry in entries:
        with at(*path):
            found.append((path, read_tariff(entry, timezone)))
    found.sort(key=lambda each: each[1].start)
    for (_, earlier), (path, later) in pairwise(found):
        if earlier.start == later.start:
            raise DocumentError(Problem(path, "another tariff starts at the same time; give this one its own `from`"))
    return found


def read_tariff(data: object, timezone: tzinfo) -> Tariff:
    """Raises DocumentError with the place of each problem. With no energy charge, the plant's prices are added."""
    spec = validate(TariffSpec, with_urdb(data))
    if problems := list(_problems(spec)):
        raise DocumentError(*problems)
    windows = _windows(spec)
    charges = [Charge(each, window, _tiers(each)) for each, window in zip(spec.charges, windows, strict=True)]
    if not any(each.kind == "energy" for each in spec.charges):
        charges.insert(0, plant_prices_only().charges[0])
    with at("from"):
        return Tariff(spec, _start(spec.start, timezone), tuple(charges))


def plant_prices_only() -> Tariff:
    """What stands in for a tariff where a meter has none."""
    energy = ChargeSpec(name="Energy", kind="energy", price=PLANT_PRICES)
    spec = TariffSpec.model_validate({"name": "Prices per kWh", "charges": [energy]})
    return Tariff(spec, EARLIEST, (Charge(energy, np.ones(SHAPE, bool), ()),))


def _start(text: str | None, timezone: tzinfo) -> int:
    if text is None:
        return EARLIEST
    try:
        start = parse_instant(text, timezone)
        if start == local_day(start, timezone)[0]:
            return max(EARLIEST, start)
    except (ValueError, OverflowError):
        pass
    raise InputError("a tariff starts at the site's midnight; write a date, like 2026-01-01")


def _tiers(spec: ChargeSpec) -> tuple[tuple[TariffAmount | None, TariffPrice], ...]:
    return (
        ((None, spec.price),) if isinstance(spec.price, TariffPrice) else tuple((t.up_to, t.price) for t in spec.tiers)
    )


def _problems(spec: TariffSpec) -> Iterator[Problem]:
    if spec.demand_interval not in DEMAND_INTERVALS:
        yield Problem(("demand_interval",), "write 15m, 30m or 1h")
    if spec.capacity and (spec.capacity.unit not in _POWER[0] or spec.capacity.per):
        yield Problem(("capacity",), "write the agreed capacity in kW or kVA, like 600 kVA")
    for index, entry in enumerate(spec.holidays):
        try:
            holiday_dates(entry, 2025, 2025)
        except InputError as error:
            yield Problem(("holidays", index), str(error))
    for index, charge in enumerate(spec.charges):
        for key, message in (*_charge_problems(spec, index), *_price_problems(charge)):
            yield Problem(("charges", index, *key), f"'{charge.name}': {message}")


def _charge_problems(tariff: TariffSpec, index: int) -> Iterator[tuple[KeyPath, str]]:
    charge, earlier = tariff.charges[index], tariff.charges[:index]
    for key in sorted(charge.model_fields_set - _COMMON_KEYS - set(_KINDS[charge.kind][3].split())):
        yield (key,), f"a charge of the kind `{charge.kind}` has no `{key}`; remove it"
    if charge.name in (each.name for each in earlier):
        yield ("name",), "another charge has this name; give each its own"
    if (charge.hours_from or 0) >= (np.inf if charge.hours_below is None else charge.hours_below):
        yield ("hours_below",), "it would never apply; `hours_below` must be above `hours_from`"
    if charge.kind == "power_factor" and charge.below is None:
        yield (), "add `below`, the power factor under which it starts, like 0.9"
    bases = [each for each in tariff.charges if each.kind not in ON_TOP or each in earlier]
    known = {"energy", *(each.name for each in bases), *(each.kind for each in bases)}
    for name in set(charge.of) - known:
        yield ("of",), f"no charge before it is called '{name[:100]}' or is of that kind; {suggest(name, known)}"
    unit = next((price.unit for _, price in _tiers(charge)), "")
    if charge.kind in ("capacity", "excess") or (charge.at_least and charge.at_least.unit == "%"):
        if not tariff.capacity:
            yield (), f"it needs the tariff's agreed `capacity`; add it, like 600 {unit or 'kW'}"
        elif unit in _POWER[0] and tariff.capacity.unit != unit:
            yield (), f"its price is per {unit}, but the `capacity` is in {tariff.capacity.unit}; use one unit"
    elif charge.at_least and (charge.at_least.unit != unit or charge.at_least.per):
        yield ("at_least",), f"write this in {unit or 'kW'} like the price, or as a share of the `capacity`"


def _price_problems(charge: ChargeSpec) -> Iterator[tuple[KeyPath, str]]:
    units, periods, example, _ = _KINDS[charge.kind]
    if (charge.price is None) == (not charge.tiers):
        yield (), f"give it either a `price`, like {example}, or `tiers`"
        return
    if charge.price == PLANT_PRICES and charge.kind not in ("energy", "export"):
        yield ("price",), f"the plant's `prices` are per kWh; write this one like {example}"
    tiers = _tiers(charge)
    for index, (limit, price) in enumerate(tiers):
        path: KeyPath = ("tiers", index) if charge.tiers else ()
        first_limit, first_price = tiers[0]
        if price.unit not in units or price.period not in periods or (price.money == "%") != example.endswith("%"):
            yield (*path, "price"), f"this unit does not fit the kind `{charge.kind}`; write it like {example}"
        elif (price.unit, price.period) != (first_price.unit, first_price.period):
            yield (*path, "price"), "give all tiers their prices in the same unit"
        elif (limit is None) != (index == len(tiers) - 1):
            yield path, "each tier needs `up_to` except the last, which takes all the rest"
        elif limit and first_limit:
            before = tiers[index - 1][0] if index else None
            if limit.unit != price.unit or limit.per != first_limit.per or (limit.per and limit.unit != "kWh"):
                yield (*path, "up_to"), f"write all limits in the same unit, like 1000 {price.unit}"
            elif before and limit.value <= before.value:
                yield (*path, "up_to"), "each tier must end above the one before"


def _windows(spec: TariffSpec) -> list[Bools]:
    """Each charge's table. Energy charges with windows must cover all time once, within a group and a year's class."""
    windows, groups = [], dict[object, list[int]]()
    for index, charge in enumerate(spec.charges):
        with at("charges", index, "window"):
            windows.append(_window(spec, charge))
        if charge.window and charge.kind in ("energy", "export"):
            groups.setdefault((charge.kind, charge.group, charge.hours_from, charge.hours_below), []).append(index)
    occurs = np.ones(SHAPE, bool)
    occurs[:, 7:] = bool(spec.holidays)
    for members in groups.values():
        rest = ~np.any([windows[index] for index in members], axis=0)
        for index in members:
            if spec.charges[index].window == OTHER:
                windows[index] = rest
        for one, other in combinations(members, 2):
            if (both := windows[one] & windows[other] & occurs).any():
                names = f"'{spec.charges[one].name}' and '{spec.charges[other].name}'"
                fix = "shorten one window, or if both are really charged, give one of them a `group` of its own"
                raise DocumentError(
                    Problem(("charges", other, "window"), f"{names} overlap {first_place(both)}; {fix}")
                )
        gap = ~np.any([windows[index] for index in members], axis=0) & occurs
        if gap.any() and spec.charges[members[0]].kind == "energy":
            names = ", ".join(f"'{spec.charges[index].name}'" for index in members)
            fix = "widen a window, or add a charge with `window: other`, whose price may be 0"
            problem = f"the windows of {names} leave a gap {first_place(gap)}; {fix}"
            raise DocumentError(Problem(("charges", members[-1], "window"), problem))
    return windows


def _window(tariff: TariffSpec, charge: ChargeSpec) -> Bools:
    if not charge.window:
        return np.ones(SHAPE, bool)
    if charge.window == OTHER:
        if charge.kind not in ("energy", "export"):
            raise InputError("only a charge for energy or export can have `other`; write out the times")
        return np.zeros(SHAPE, bool)
    window = parse_window(charge.window)
    if "holiday" in charge.window.lower() and not tariff.holidays:
        raise InputError("the tariff does not say which days are holidays; add `holidays`, like DE-BY")
    by_interval = window.reshape(12, 14, -1, tariff.demand_interval // BUCKET)
    if (charge.kind in ("demand", "excess") or charge.each_interval) and (by_interval != by_interval[..., :1]).any():
        raise InputError("this window starts or ends within a demand interval; move it, or shorten `demand_interval`")
    return window
