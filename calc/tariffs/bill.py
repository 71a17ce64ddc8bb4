"""The bills that a meter's tariffs give for a load, and how far each can be trusted."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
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
    Span,
    describe_duration,
    floor_to,
    midnight,
    to_datetime,
)
from calc.tariffs.lines import Billing, Line, TariffLoad, months_between
from calc.tariffs.load import KNOWN, Load
from calc.tariffs.tariff import Tariff, plant_prices_only

Status = Literal["complete", "running", "incomplete", "no data"]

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
    warnings: list[str] = field(default_factory=list)  # why it is not complete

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
        return PeriodBill(
            start, end, names, [], 0, 0, None, 0, "no data", False, has_tariff, ["There are no readings."]
        )
    lines = [line for part in parts for line in part.lines()]
    doubts = [
        *_gaps(load, past),
        *(doubt for part in parts for doubt in (*_other_data(part.measured.tariff, load, past), *part.doubts)),
    ]
    is_estimated = _has_time_of_use(last.tariff) and bool((load.spacing[past] > HOUR).any())
    status: Status = "incomplete" if doubts else "running" if now < end else "complete"
    if now < end:
        doubts.append("The period is still running. Its fixed charges and its peak so far are billed in full.")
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
        warnings=list(dict.fromkeys(doubts)),
    )


def _gaps(load: Load, past: slice) -> Iterator[str]:
    if (load.known[past] < KNOWN).any():
        missing = describe_duration(float((1 - load.known[past]).sum()) * BUCKET)
        yield f"There are no readings for {missing}, so that energy and any peak in it are left out."


def _other_data(tariff: Tariff, load: Load, past: slice) -> Iterator[str]:
    """What this tariff needs beside the kWh, and does not have."""
    known, spacing = load.known[past] >= KNOWN, load.spacing[past]
    if tariff.of_kind("demand", "excess") and (coarse := int((known & (spacing > tariff.spec.demand_interval)).sum())):
        yield (
            f"For {describe_duration(coarse * BUCKET)} the readings are further apart than the demand interval of "
            f"{describe_duration(tariff.spec.demand_interval)}, so the real peak may be higher."
        )
    if _has_time_of_use(tariff) and (coarse := int((known & (spacing > HOUR)).sum())):
        yield f"For {describe_duration(coarse * BUCKET)} the time of use is estimated, as the readings are far apart."
    if tariff.needs_reactive and (silent := int((known & np.isnan(load.kvarh[past])).sum())):
        fix = "" if silent < known.sum() else " It needs the readings of a meter with `unit: kvarh`."
        yield f"Reactive energy is not known for {describe_duration(silent * BUCKET)}, and counts as zero.{fix}"
    if tariff.of_kind("export") and (silent := int(np.isnan(load.exported_kwh[past]).sum())):
        yield f"Export is not known for {describe_duration(silent * BUCKET)}, and earns nothing."


def _has_time_of_use(tariff: Tariff) -> bool:
    return any((charge.window != charge.window[:, :1, :1]).any() for charge in tariff.of_kind("energy"))
