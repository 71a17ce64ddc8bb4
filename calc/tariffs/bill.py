"""The bills that a meter's tariffs give for a load, and how far each can be trusted."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal

import numpy as np

from calc.core.periods import local_month
from calc.core.times import (
    BUCKET,
    DAY,
    EARLIEST,
    HOUR,
    LATEST,
    MINUTE,
    Bools,
    Span,
    describe_duration,
    floor_to,
    midnight,
    to_datetime,
)
from calc.tariffs.lines import Billing, Doubt, Line, TariffLoad, months_between
from calc.tariffs.load import KNOWN, Load
from calc.tariffs.tariff import Tariff, plant_prices_only

Status = Literal["complete", "running", "incomplete", "no data"]

_OF_PEAK = ("peak_kw", "demand")
_OF_READINGS = (*_OF_PEAK, "kwh", "energy", "reactive", "export", "minimum", "tax")
_MONTH_DAYS = range(27, 35)  # a billing period of this many days across a month's end is one month


@dataclass(frozen=True)
class PeriodBill:
    start: int
    end: int
    tariffs: list[str]
    lines: list[Line]
    kwh: float
    peak_kw: float
    peak_start: int | None
    coverage: float  # of the period up to now
    status: Status
    is_lower_bound: bool  # it is not complete, and more data could only raise it
    has_tariff: bool  # False if the plant's prices per kWh stand in for some of it
    doubts: list[Doubt]  # why it is not complete
    is_coarse: bool = False  # `peak_kw` may be too low, even if no charge depends on it

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(doubt.text for doubt in self.doubts))

    @property
    def in_doubt(self) -> set[str]:
        return {figure for doubt in self.doubts for figure in doubt.figures} | (
            {"peak_kw"} if self.is_coarse else set()
        )

    @property
    def total(self) -> float:
        return math.fsum(line.amount for line in self.lines)

    def amount(self, group: str) -> float:
        return math.fsum(line.amount for line in self.lines if line.group == group)


def months_of(start: int, end: int, timezone: tzinfo) -> list[Span]:
    """Return the whole local months that [start, end) touches."""
    months = [local_month(start, timezone)]
    while months[-1][1] < end:
        months.append(local_month(months[-1][1], timezone))
    return months


def billing_periods(start: int, end: int, timezone: tzinfo) -> list[Span]:
    """Return an invoice's days as one period if they are about a month or less, and else cut at each month's end."""
    if round((end - start) / DAY) <= _MONTH_DAYS[-1]:
        return [(start, end)]
    return [(max(start, first), min(end, after)) for first, after in months_of(start, end, timezone)]


def span_to_load(tariffs: Sequence[Tariff], start: int, end: int, timezone: tzinfo) -> Span:
    """Return the time whose load the bills of [start, end) depend on: a ratchet's months, and whole years."""
    first, last = (to_datetime(edge, timezone).date().replace(day=1) for edge in (start, end - 1))
    year, month = divmod(first.year * 12 + first.month - 1 - max([0, *(t.ratchet_months for t in tariffs)]), 12)
    earliest = first.replace(year=year, month=month + 1)
    if any(tariff.by_year for tariff in tariffs):
        earliest = min(earliest, first.replace(month=1))
    if any(tariff.by_full_load_hours for tariff in tariffs):
        end = midnight(last.replace(year=last.year + 1, month=1), timezone)
    return midnight(earliest, timezone), end


def bills(
    tariffs: Sequence[Tariff], load: Load, periods: Sequence[Span], timezone: tzinfo, now: int = LATEST
) -> list[PeriodBill]:
    """Return the bill of each period of whole local days. `load` must reach over `span_to_load`.

    `tariffs` are in time order. Before the first, only the plant's prices per kWh apply. Where a tariff changes within
    a period, each bills its own kWh, and its share of the days of the period's peak and fixed charges.
    """
    first_tariff, stand_in = tariffs[0].start if tariffs else LATEST, plant_prices_only()
    measured = [TariffLoad(tariff, load, timezone, first_tariff) for tariff in (stand_in, *tariffs)]
    starts = [0, *(tariff.start if tariff.start > EARLIEST else 0 for tariff in tariffs)]
    found = []
    for start, end in periods:
        days = round((end - start) / DAY)
        is_month = days in _MONTH_DAYS and local_month(start, timezone)[1] < end
        months = 1.0 if is_month else months_between(start, end, timezone)
        parts = [
            Billing(each, (start, end), part, months * round((part[1] - part[0]) / DAY) / days)
            for each, first, after in zip(measured, starts, [*starts[1:], LATEST], strict=True)
            if (part := (max(start, first), min(end, after)))[0] < part[1]
        ]
        found.append(_bill(parts, load, now, has_tariff=parts[0].measured.tariff is not stand_in))
    return found


def _bill(parts: Sequence[Billing], load: Load, now: int, *, has_tariff: bool) -> PeriodBill:
    (start, end), last = parts[0].period, parts[-1].measured
    own, past = load.during(start, end), load.during(start, min(end, floor_to(now)))
    power, names = last.power["kW"][own], [part.measured.tariff.spec.name for part in parts]
    if not load.known[own].any():
        no_readings = Doubt(["fixed", *_OF_READINGS], "There are no readings.")
        return PeriodBill(start, end, names, [], 0, 0, None, 0, "no data", False, has_tariff, [no_readings])
    lines = [line for part in parts for line in part.lines()]
    doubts = [
        *_gaps(load, past),
        *(doubt for part in parts for doubt in (*_other_data(part.measured.tariff, load, past), *part.doubts)),
    ]
    is_estimated = _has_time_of_use(last.tariff) and bool((load.spacing[past] > HOUR).any())
    status: Status = "incomplete" if doubts else "running" if now < end else "complete"
    if now < end:
        doubts.append(Doubt(_OF_READINGS, "It is still running. Its fixed charges and its peak so far count in full."))
    return PeriodBill(
        start,
        end,
        names,
        lines,
        kwh=float(load.kwh[own].sum()),
        peak_kw=float(power.max()),
        peak_start=start + BUCKET * int(power.argmax()) if power.any() else None,
        coverage=float(load.known[past].mean()) if past.stop > past.start else 1.0,
        status=status,
        is_lower_bound=status != "complete" and not is_estimated and all(part.is_lower_bound for part in parts),
        has_tariff=has_tariff,
        doubts=doubts,
        is_coarse=bool((load.spacing[past] > last.tariff.spec.demand_interval).any()),
    )


def _gaps(load: Load, past: slice) -> Iterator[Doubt]:
    """A few minutes hardly change a month's energy, but they may hold its peak."""
    if (load.known[past] < KNOWN).any():
        missing = describe_duration(float((1 - load.known[past]).sum()) * BUCKET)
        figures = _OF_PEAK if load.known[past].mean() >= KNOWN else _OF_READINGS
        yield Doubt(figures, f"There are no readings for {missing}, so that energy and any peak in it are left out.")


def _other_data(tariff: Tariff, load: Load, past: slice) -> Iterator[Doubt]:
    """What this tariff needs beside the kWh, and does not have."""
    known, spacing = load.known[past] >= KNOWN, load.spacing[past]
    if tariff.of_kind("demand", "excess") and (coarse := known & (spacing > tariff.spec.demand_interval)).any():
        why = f"the readings are further apart than the demand interval of {tariff.spec.demand_interval // MINUTE} min"
        yield Doubt(_OF_PEAK, f"For {_length(coarse)} {why}, so the real peak may be higher.")
    if _has_time_of_use(tariff) and (coarse := known & (spacing > HOUR)).any():
        yield Doubt(["energy"], f"For {_length(coarse)} the readings are far apart, so the time of use is estimated.")
    if tariff.needs_reactive and (silent := known & np.isnan(load.kvarh[past])).any():
        fix = " It needs the readings of a meter with `unit: kvarh`." if silent.sum() == known.sum() else ""
        by_kva = any(charge.price.unit == "kVA" for charge in tariff.of_kind("demand", "excess"))
        figures = ["reactive", "demand"] if by_kva else ["reactive"]
        yield Doubt(figures, f"Reactive energy is not known for {_length(silent)}, and counts as zero.{fix}")
    if tariff.of_kind("export") and (silent := np.isnan(load.exported_kwh[past])).any():
        yield Doubt(["export"], f"Export is not known for {_length(silent)}, and earns nothing.")


def _length(quarter_hours: Bools) -> str:
    return describe_duration(int(quarter_hours.sum()) * BUCKET)


def _has_time_of_use(tariff: Tariff) -> bool:
    return any((charge.window != charge.window[:, :1, :1]).any() for charge in tariff.of_kind("energy"))
