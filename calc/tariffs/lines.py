"""The lines of a bill: a quantity times a price, for each charge. Source: docs/methods/tariffs.md."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property
from typing import NamedTuple

import numpy as np

from calc.core.periods import local_month
from calc.core.times import BUCKET, DAY, HOUR, Bools, Floats, Ints, Span, midnight, to_datetime
from calc.tariffs.amounts import TariffAmount
from calc.tariffs.load import KNOWN, Load
from calc.tariffs.local_time import table_places
from calc.tariffs.tariff import ON_TOP, Charge, Tariff

GROUPS = ("energy", "demand", "reactive", "fixed", "export", "minimum", "tax")
_GROUP_OF_KIND = {"capacity": "demand", "excess": "demand", "power_factor": "reactive", "percentage": "tax"}


class Doubt(NamedTuple):
    """Why some figures of a bill may not be the final ones."""

    figures: Sequence[str]  # of GROUPS, `kwh` and `peak_kw`
    text: str


@dataclass(frozen=True)
class Line:
    """amount = quantity × price, in the site's currency."""

    charge: str
    kind: str
    quantity: float
    unit: str
    price: float
    detail: str = ""
    peak_start: int | None = None

    @property
    def amount(self) -> float:
        return self.quantity * self.price

    @property
    def group(self) -> str:
        return _GROUP_OF_KIND.get(self.kind, self.kind)


@dataclass(eq=False)
class TariffLoad:
    """A load as one tariff measures it. All of that tariff's bills share it."""

    tariff: Tariff
    load: Load
    timezone: tzinfo
    first_tariff: int  # the start of the meter's first tariff; no earlier time is billed again

    @cached_property
    def places(self) -> Ints:
        return table_places(self.load.start, len(self.load.kwh), self.timezone, self.tariff.spec.holidays)

    @cached_property
    def power(self) -> dict[str, Floats]:
        """For each quarter-hour, the mean kW and kVA of its demand interval. kVA = √(kW² + kvar²) while buying."""
        interval = self.tariff.spec.demand_interval
        kw, kvar = (
            self.load.by_interval(values, interval) * (HOUR / interval)
            for values in (self.load.kwh, np.nan_to_num(self.load.kvarh))
        )
        kw = kw.clip(max=self.load.cap_kw)
        return {"kW": kw, "kVA": np.hypot(kw, kvar) * (kw > 0)}

    def year(self, instant: int) -> Span:
        """Return the calendar year around an instant, from the first tariff on."""
        first = to_datetime(instant, self.timezone).date().replace(month=1, day=1)
        after = first.replace(year=first.year + 1)
        return max(self.first_tariff, midnight(first, self.timezone)), midnight(after, self.timezone)

    def is_known(self, start: int, end: int) -> bool:
        own = self.load.during(start, end)
        is_exact = (self.load.known[own] >= KNOWN) & (self.load.spacing[own] <= self.tariff.spec.demand_interval)
        return int(is_exact.sum()) >= (end - start) // BUCKET


def months_between(start: int, end: int, timezone: tzinfo) -> float:
    """Return Σ days / days of their month, over the whole local days of [start, end)."""
    months = 0.0
    while start < end:
        first, after = local_month(start, timezone)
        months += round((min(end, after) - start) / DAY) / round((after - first) / DAY)
        start = after
    return months


@dataclass
class Billing:
    """One tariff's part of one billing period."""

    measured: TariffLoad
    period: Span  # peaks are those of the whole period
    part: Span  # where this tariff is in force
    months: float  # what the part counts as
    doubts: list[Doubt] = field(default_factory=list)
    is_lower_bound: bool = True  # whether more data could only raise them

    def lines(self) -> list[Line]:
        tariff = self.measured.tariff
        hours = self._full_load_hours() if tariff.by_full_load_hours else 0.0
        charges = [charge for charge in tariff.charges if charge.applies_at(hours)]
        lines: list[Line] = []
        for charge in sorted(charges, key=lambda charge: charge.spec.kind in ON_TOP):
            if charge.spec.kind in ON_TOP:
                lines += self._on_top(charge, lines)
            elif self._inside(charge, self.part).any():
                lines += self._charged(charge, charges)
        return lines

    def _charged(self, charge: Charge, charges: Sequence[Charge]) -> Iterator[Line]:
        match charge.spec.kind:
            case "energy" | "export":
                yield from self._energy(charge, charges)
            case "demand":
                yield from self._demand(charge)
            case "reactive":
                yield self._reactive(charge)
            case "fixed":
                unit = "days" if charge.price.period == "day" else "months"
                count = self._days if unit == "days" else self.months
                yield _line(charge, count, unit, charge.price.value * self._times(charge) / count)
            case _:
                yield self._capacity(charge)

    @property
    def _days(self) -> int:
        return round((self.part[1] - self.part[0]) / DAY)

    def _times(self, charge: Charge) -> float:
        """How many of its price's periods the part has. A year is billed in twelfths."""
        return {"day": self._days, "year": self.months / 12}.get(charge.price.period, self.months)

    def _inside(self, charge: Charge, span: Span) -> Bools:
        return np.asarray(charge.window.ravel()[self.measured.places[self.measured.load.during(*span)]])

    def _values(self, values: Floats, span: Span, charge: Charge | None = None) -> Floats:
        """The values of a span, with zero outside the charge's window and where they are unknown."""
        own = np.nan_to_num(values[self.measured.load.during(*span)])
        return own * self._inside(charge, span) if charge else own

    def _peak(self, unit: str, span: Span, charge: Charge | None = None) -> tuple[float, int | None]:
        load, power = self.measured.load, self._values(self.measured.power[unit], span, charge)
        if not power.any():
            return 0.0, None
        return float(power.max()), load.start + BUCKET * (load.during(*span).start + int(power.argmax()))

    def _full_load_hours(self) -> float:
        """The year's kWh / its peak in kW. Until the year is known: those expected, or else its mean load's."""
        year, load = self.measured.year(self.part[0]), self.measured.load
        own, (peak, _) = load.during(*year), self._peak("kW", year)
        year_hours = (year[1] - year[0]) / HOUR * 12 / months_between(*year, self.measured.timezone)
        known_hours = load.known[own].sum() * BUCKET / HOUR
        hours = float(load.kwh[own].sum() / known_hours * year_hours / peak) if peak else 0.0
        if not self.measured.is_known(*year):
            expected = self.measured.tariff.spec.full_load_hours
            hours, self.is_lower_bound = hours if expected is None else expected, False
            why = f"The year is not fully known, so its prices are those of {hours:,.0f} full-load hours."
            self.doubts.append(Doubt(GROUPS, why))
        return hours

    def _energy(self, charge: Charge, charges: Sequence[Charge]) -> Iterator[Line]:
        load, is_export = self.measured.load, charge.spec.kind == "export"
        kwh = self._values(load.exported_kwh if is_export else load.kwh, self.part, charge)
        total, sign = float(kwh.sum()), -1 if is_export else 1
        if not charge.tiers:
            prices = load.prices[load.during(*self.part)]
            if unpriced := kwh[np.isnan(prices)].sum():
                why = f"The plant's `prices` have no price for {unpriced:,.0f} kWh, which are left out."
                self.doubts.append(Doubt([charge.spec.kind], why))
            self.is_lower_bound &= not (sign * prices < 0).any()
            mean = float(kwh @ np.nan_to_num(prices)) / total if total else 0.0
            yield _line(charge, total, "kWh", sign * mean, "At the plant's `prices`")
            return
        self.is_lower_bound &= all(sign * price.value >= 0 for _, price in charge.tiers)
        limit, counted = charge.tiers[0][0], None if charge.spec.shared_tiers else charge
        if not limit:
            yield _line(charge, total, "kWh", sign * charge.price.value)
            return
        before, filled = 0.0, float(self._values(load.kwh, self.part, counted).sum())
        if limit.per == "year":
            earlier = self.measured.year(self.part[0])[0], self.part[0]
            before = float(self._values(load.kwh, earlier, counted).sum())
            if (load.known[load.during(*earlier)] < KNOWN).any():
                why = f"Earlier months of the year have gaps, so '{charge.spec.name}' may be in another tier."
                self.doubts.append(Doubt(["energy"], why))
                self.is_lower_bound = False
        for line in _tier_lines(charge, before, before + filled, self._limit_scale(limit, charges), 1.0):
            yield replace(line, quantity=line.quantity * total / filled if filled else 0.0)

    def _limit_scale(self, limit: TariffAmount, charges: Sequence[Charge]) -> float:
        if limit.per != "kW":
            return {"day": self._days, "year": 1.0}.get(limit.per, self.months)
        demands = [each for each in charges if each.spec.kind == "demand" and each.price.unit == "kW"]
        floors = [self._floor(each)[0] for each in demands if self._inside(each, self.part).any()]
        return max([self._peak("kW", self.period)[0], *floors]) * self.months

    def _floor(self, charge: Charge) -> tuple[float, str]:
        """The least demand that is billed, and why."""
        floors, spec, measured = [(0.0, "")], charge.spec, self.measured
        if spec.at_least:
            capacity = measured.tariff.spec.capacity if spec.at_least.unit == "%" else None
            floors.append((spec.at_least.value * (capacity.value if capacity else 1), "The contract's least demand"))
        if spec.ratchet:
            end, unknown = self.period[0], 0
            for _ in range(spec.ratchet.months):
                start = _month_before(end, measured.timezone)
                if (first := to_datetime(start, measured.timezone)).month - 1 in spec.ratchet.only:
                    why = f"{spec.ratchet.share * 100:g} % of the peak of {first:%Y-%m}"
                    floors.append((spec.ratchet.share * self._peak(charge.price.unit, (start, end))[0], why))
                    unknown += not measured.is_known(start, end)
                end = start
            if unknown:
                why = f"The peak is not known for {unknown} of the months that the ratchet looks back on."
                self.doubts.append(Doubt(["demand"], why))
        return max(floors)

    def _demand(self, charge: Charge) -> Iterator[Line]:
        """A price per year is for the year's peak so far. A new peak is billed again for the months before."""
        unit, measured = charge.price.unit, self.measured
        is_yearly = charge.price.period == "year"
        first = min(measured.year(self.period[1] - 1)[0], self.period[0]) if is_yearly else self.period[0]
        peak, peak_start = self._peak(unit, (first, self.period[1]), charge)
        floor, why = self._floor(charge)
        detail = why if floor > peak else "The year's peak so far" if is_yearly else ""
        for line in _tier_lines(charge, 0.0, max(peak, floor), 1.0, self._times(charge)):
            named = ". ".join(filter(None, (detail, line.detail)))
            yield replace(line, detail=named, peak_start=None if floor > peak else peak_start)
        if first < self.period[0]:
            if not measured.is_known(first, self.period[0]):
                why = "The peaks of the year's earlier months are not all known."
                self.doubts.append(Doubt(["demand"], why))
                self.is_lower_bound = False
            before = max(floor, self._peak(unit, (first, self.period[0]), charge)[0])
            if peak > before and self.part[1] == self.period[1]:
                months = months_between(first, self.period[0], measured.timezone)
                for line in _tier_lines(charge, before, peak, 1.0, months / 12):
                    yield replace(line, detail="The new peak, for the year's earlier months", peak_start=peak_start)

    def _capacity(self, charge: Charge) -> Line:
        capacity = self.measured.tariff.spec.capacity
        agreed, unit, price = capacity.value if capacity else 0.0, charge.price.unit, charge.price.value
        if charge.spec.kind == "capacity":
            return _line(charge, agreed, unit, price * self._times(charge))
        peak, peak_start = self._peak(unit, self.period, charge)
        line = _line(charge, max(0.0, peak - agreed), unit, price * self._times(charge), f"Above {agreed:g} {unit}")
        return replace(line, peak_start=peak_start if peak > agreed else None)

    def _paired(self, charge: Charge) -> tuple[Floats, Floats]:
        """kWh and kvarh where both are known, since either alone would shift their ratio."""
        load, own = self.measured.load, self.measured.load.during(*self.part)
        both = (load.known[own] >= KNOWN) & ~np.isnan(load.kvarh[own])
        kwh, kvarh = (self._values(values, self.part, charge) * both for values in (load.kwh, load.kvarh))
        return kwh, kvarh.clip(min=0)

    def _reactive(self, charge: Charge) -> Line:
        """max(0, kvarh − share · kWh), over the period or for each demand interval in which energy was bought."""
        kwh, kvarh = self._paired(charge)
        size = self.measured.tariff.spec.demand_interval // BUCKET if charge.spec.each_interval else len(kwh)
        kwh, kvarh = (np.add.reduceat(values, np.arange(0, len(values), size)) for values in (kwh, kvarh))
        charged = float(((kvarh - charge.spec.above * kwh).clip(min=0) * (kwh > 0)).sum())
        load, own = self.measured.load, self.measured.load.during(*self.part)
        if charged and not charge.spec.each_interval and load.kwh[own][np.isnan(load.kvarh[own])].any():
            self.is_lower_bound = False  # those kWh might have made more kvarh free
        return _line(charge, charged, "kvarh", charge.price.value, f"Above {charge.spec.above * 100:g} % of the kWh")

    def _on_top(self, charge: Charge, lines: Sequence[Line]) -> list[Line]:
        spec = charge.spec
        base = sum(line.amount for line in lines if not spec.of or line.charge in spec.of or line.kind in spec.of)
        if spec.kind == "percentage":
            return [_line(charge, base, "money", charge.price.value)]
        if spec.kind == "minimum":
            short = charge.price.value * self._times(charge) - base
            return [_line(charge, short, "money", 1.0, "Up to the minimum")] if short > 0 else []
        kwh, kvarh = (float(values.sum()) for values in self._paired(charge))
        factor, self.is_lower_bound = kwh / float(np.hypot(kwh, kvarh)) if kwh else 1.0, False
        points = max(0.0, (spec.below or 0) - factor) * 100
        return [_line(charge, base, "money", points * charge.price.value, f"Power factor {factor:.3f}")]


def _line(charge: Charge, quantity: float, unit: str, price: float, detail: str = "") -> Line:
    return Line(charge.spec.name, charge.spec.kind, quantity, unit, price, detail)


def _tier_lines(charge: Charge, start: float, end: float, limit_scale: float, times: float) -> Iterator[Line]:
    """A line for each tier that the quantities from `start` to `end` fall in."""
    lower = 0.0
    for number, (limit, price) in enumerate(charge.tiers, 1):
        upper = limit.value * limit_scale if limit else np.inf
        if (quantity := min(end, upper) - max(start, lower)) > 0 or (number == 1 and start == end):
            detail = f"Tier {number}" if len(charge.tiers) > 1 else ""
            yield _line(charge, max(0.0, quantity), price.unit, price.value * times, detail)
        lower = upper


def _month_before(instant: int, timezone: tzinfo) -> int:
    """The midnight one month earlier, on the same day of the month if it has that."""
    first, after = local_month(local_month(instant, timezone)[0] - 1, timezone)
    day = min(to_datetime(instant, timezone).day, round((after - first) / DAY))
    return midnight(to_datetime(first, timezone).date().replace(day=day), timezone)
