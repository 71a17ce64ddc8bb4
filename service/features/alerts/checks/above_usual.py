"""Yesterday's base load and energy per unit, against their usual values."""

from collections.abc import Mapping
from datetime import date, timedelta
from statistics import median

from calc.core.errors import first_names
from calc.core.times import Span, midnight, to_datetime
from calc.kpis.products import ProductRow
from calc.kpis.usual import usual
from calc.savings.calendar import Calendar
from calc.savings.profile import base_kw
from service.features.alerts.verdict import Case, Condition, Verdict, figure, no_verdict
from service.features.costs.load import billed_meter, meter_load
from service.features.load.series import used_kwh
from service.queries import open_figures

BASE_LOAD_WEEKS, MIN_WEEKS = 8, 3
PER_UNIT_DAYS, MIN_DAYS = 28, 5
MIN_COVERAGE = 0.99
MIN_SHARE_OF_OUTPUT = 0.5  # on a short day, warming up and idling weigh too much


async def base_load(case: Case) -> Verdict:
    """Days are compared with the same weekday, since machines stay warm through the week."""
    yesterday, span = _days(case, 7 * BASE_LOAD_WEEKS)
    calendar, verdict = Calendar(*span, case.plant.timezone), Verdict()
    async with open_figures(case.store, *span, wait_s=0) as figures:
        if figures.warnings:
            return no_verdict(case, figures.warnings[0])
        for meter in case.rule.subjects or [billed_meter(case.plant, None)]:
            kw = 4 * await used_kwh(figures, calendar, meter, await meter_load(figures, meter, span))
            *earlier, last = (base_kw(kw[calendar.day == day]) for day in range(0, len(calendar.dates), 7))
            history = [each for each in earlier if each is not None]
            if last is None or len(history) < MIN_WEEKS:
                verdict.unknown.add(meter)
            elif last > (normal := usual(history, (case.rule.percent or 0) / 100)).limit:
                detail = (
                    f"It was {figure(last)} kW on {yesterday}, and is usually {figure(normal.value)} kW on a "
                    f"{yesterday:%A}. Look for a leak, or for something that is no longer switched off."
                )
                verdict.found[meter] = Condition(f"The base load of {meter} is above its usual", detail, [meter])
    return _noting(verdict, f"It needs all of yesterday, and of the same weekday in {MIN_WEEKS} earlier weeks")


async def energy_per_unit(case: Case) -> Verdict:
    yesterday, span = _days(case, PER_UNIT_DAYS)
    async with open_figures(case.store, *span, wait_s=0) as figures:
        if figures.warnings:
            return no_verdict(case, figures.warnings[0])
        rows = (await figures.products("day"))["rows"]
    days: dict[str, dict[str, ProductRow]] = {name: {} for name in case.plant.spec.products}
    for row in rows:
        if row["kwh_per_unit"] and row["coverage"] >= MIN_COVERAGE:
            days.setdefault(row["product"], {})[row["start"][:10]] = row
    verdict = Verdict()
    for product in case.chosen({*days, *case.ongoing}):
        history = _on_full_days(days.get(product, {}))
        last = history.pop(str(yesterday), None)
        if last is None or len(history) < MIN_DAYS:
            verdict.unknown.add(product)
        elif last > (normal := usual(list(history.values()), (case.rule.percent or 0) / 100)).limit:
            detail = (
                f"A good unit took {figure(last)} kWh on {yesterday}, and usually takes {figure(normal.value)} kWh. "
                "The page Products shows each step."
            )
            verdict.found[product] = Condition(
                f"The energy per unit of {product} is above its usual", detail, [product]
            )
    return _noting(verdict, f"It needs fully metered production yesterday and on {MIN_DAYS} earlier days")


def _on_full_days(rows: Mapping[str, ProductRow]) -> dict[str, float]:
    enough = MIN_SHARE_OF_OUTPUT * median([row["good_units"] for row in rows.values()] or [0])
    return {day: row["kwh_per_unit"] or 0 for day, row in rows.items() if row["good_units"] >= enough}


def _days(case: Case, before: int) -> tuple[date, Span]:
    """Return yesterday, and the span of it and so many days before it."""
    timezone = case.plant.timezone
    today = to_datetime(case.now, timezone).date()
    return today - timedelta(days=1), (
        midnight(today - timedelta(days=before + 1), timezone),
        midnight(today, timezone),
    )


def _noting(verdict: Verdict, need: str) -> Verdict:
    verdict.note = f"Not judged: {first_names(sorted(verdict.unknown))}. {need}." if verdict.unknown else None
    return verdict
