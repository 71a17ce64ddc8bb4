"""A demand interval that is heading for a new peak."""

from calc.core.periods import local_month
from calc.core.times import MINUTE, Span, parse_instant, to_datetime
from service.features.alerts.verdict import Case, Condition, Verdict, figure
from service.features.costs.load import billed_meter, meter_load
from service.features.load.outlook import peak_outlook
from service.queries import open_figures

SETTLES_AFTER = 2 * MINUTE  # before that, one motor's start would pass for the whole interval
SHARE_OF_LAST_MONTH = 0.9  # or the first days of a month would raise an alert with every rise


async def check(case: Case) -> Verdict:
    verdict = Verdict()
    for meter in case.rule.subjects or [billed_meter(case.plant, None)]:
        await _check_meter(case, meter, verdict)
    return verdict


async def _check_meter(case: Case, meter: str, verdict: Verdict) -> None:
    outlook, timezone = await peak_outlook(case.store, meter), case.plant.timezone
    start, end = parse_instant(outlook["start"], timezone), parse_instant(outlook["end"], timezone)
    expected, power, limit = outlook["expected_kw"], outlook["power_kw"], case.rule.kw or outlook["peak_kw"]
    if expected is None or power is None or limit is None:
        verdict.note = f"An outlook needs readings of {meter} that are at most five minutes apart, and a peak or limit."
        verdict.unknown.add(meter)
        return
    what = "The limit" if case.rule.kw else f"The {outlook['peak_period']}'s peak so far"
    if expected > limit and not case.rule.kw:
        floor = SHARE_OF_LAST_MONTH * await _peak_of_last_month(case, meter, (start, end))
        what, limit = (what, limit) if limit >= floor else ("Nine tenths of last month's peak", floor)
    stays_open = meter in case.ongoing and case.ongoing[meter].since >= start  # so one interval gives one alert
    if case.now - start < SETTLES_AFTER or (stays_open and expected <= limit):
        verdict.unknown.add(meter)
    elif expected > limit:
        # Each kW less for the rest of the interval lowers its mean by the share of the interval that is left.
        allowed = power - (expected - limit) * (end - start) / (end - case.now)
        advice = (
            f"Go from {figure(power)} kW to {figure(allowed)} kW or less until then to stay below it."
            if allowed > 0
            else "It is too late to stay below it, but less load keeps the peak lower."
        )
        detail = (
            f"The interval that ends at {to_datetime(end, timezone):%H:%M} is heading for {figure(expected)} kW. "
            f"{what} is {figure(limit)} kW. {advice}"
        )
        verdict.found[meter] = Condition(f"{meter} is about to set a peak", detail, [meter])


async def _peak_of_last_month(case: Case, meter: str, interval: Span) -> float:
    timezone = case.plant.timezone
    month = local_month(local_month(case.now, timezone)[0] - 1, timezone)
    async with open_figures(case.store, *month, wait_s=0) as figures:
        load = await meter_load(figures, meter, month)
    return float(load.demand(interval[1] - interval[0]).at_least_kw.max())
