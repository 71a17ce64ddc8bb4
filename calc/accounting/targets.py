"""A year's progress towards a target, and its forecast. See docs/methods/targets.md."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

TargetStatus = Literal["on track", "at risk", "met", "missed", "unknown"]
ForecastMethod = Literal["last year", "daily mean", "year so far"]


@dataclass(frozen=True)
class MonthAmount:
    """What is known of one month, in the target's unit."""

    days: float
    known: float = 0.0
    coverage: float | None = None  # of the time that has passed; None if too much is missing to use it
    passed: float = 0.0  # the share of the month
    standing: float = 0.0  # the part of `known` that a running month already holds in full: demand and fixed charges

    @property
    def whole(self) -> float | None:
        """The amount of a complete month, with its small gaps filled at the month's mean rate."""
        return self.known / self.coverage if self.coverage and self.passed == 1 else None


@dataclass(frozen=True)
class Progress:
    status: TargetStatus
    so_far: float | None
    forecast: float | None
    method: ForecastMethod | None
    targets: Sequence[float]  # for each month
    forecasts: Sequence[float | None]


def total_progress(limit: float, year: Sequence[MonthAmount], last_year: Sequence[MonthAmount]) -> Progress:
    """Return the progress towards an upper limit on the year's total, in the limit's unit.

    A month's weight w is its amount last year, if all of last year is complete, and else its days. Its target is
    limit · w / Σw, and it is expected to come to w · Σ amount / Σw, both sums over this year's complete months.
    """
    earlier = [month.whole or 0.0 for month in last_year]
    is_seasonal = len(earlier) == len(year) and min(earlier) > 0
    weights = earlier if is_seasonal else [month.days for month in year]
    targets = [limit * weight / math.fsum(weights) for weight in weights]
    so_far = math.fsum(month.known for month in year) if any(month.known or month.coverage for month in year) else None
    complete = [(month.whole, weight) for month, weight in zip(year, weights, strict=True) if month.whole is not None]
    is_exceeded = so_far is not None and so_far > limit
    if not complete:
        return Progress("missed" if is_exceeded else "unknown", so_far, None, None, targets, [None] * len(year))
    rate = math.fsum(amount for amount, _ in complete) / math.fsum(weight for _, weight in complete)
    forecasts = [_month_forecast(month, rate * weight) for month, weight in zip(year, weights, strict=True)]
    forecast = math.fsum(forecasts)
    status = "missed" if is_exceeded else _status(forecast, limit, year[-1].passed == 1, len(complete) == len(year))
    return Progress(status, so_far, forecast, "last year" if is_seasonal else "daily mean", targets, forecasts)


def _month_forecast(month: MonthAmount, expected: float) -> float:
    if month.whole is not None:
        return month.whole
    if month.coverage:
        return month.known / month.coverage + (1 - month.passed) * max(0.0, expected - month.standing)
    return max(month.known, expected) if month.known else expected


def per_unit_progress(limit: float, year: Sequence[MonthAmount], units: Sequence[float]) -> Progress:
    """Return the progress towards an upper limit on carbon per unit, in kg CO2e per unit.

    The year's figure is Σ (kg per unit · good units) / Σ good units, over the months without large gaps. It is taken
    to hold for the rest of the year.
    """
    filled = [month.known / month.coverage if month.coverage else None for month in year]
    counted = [(value, count) for value, count in zip(filled, units, strict=True) if value is not None and count > 0]
    if not counted:
        return Progress("unknown", None, None, None, [limit] * len(year), [None] * len(year))
    mean = math.fsum(value * count for value, count in counted) / math.fsum(count for _, count in counted)
    status = _status(mean, limit, year[-1].passed == 1, None not in filled)
    forecasts = [
        mean if value is None else value if count else None for value, count in zip(filled, units, strict=True)
    ]
    return Progress(status, mean, mean, "year so far", [limit] * len(year), forecasts)


def _status(forecast: float, limit: float, is_over: bool, is_complete: bool) -> TargetStatus:
    """A year with gaps is never called met."""
    is_within = forecast <= limit * (1 + 1e-9)
    if not is_over:
        return "on track" if is_within else "at risk"
    return ("met" if is_within else "missed") if is_complete else "unknown"
