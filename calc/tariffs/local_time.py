"""Where each quarter-hour falls in a window's table: by the local clock, and by the public holidays."""

import re
from collections.abc import Collection
from datetime import date, timedelta, tzinfo
from functools import lru_cache

import numpy as np

from calc.core.errors import InputError, suggest
from calc.core.times import BUCKET, DAY, Ints, to_datetime

_REGION = re.compile(r"([A-Za-z]{2})(?:-(\w{1,20}))?")


@lru_cache(maxsize=256)
def holiday_dates(entry: str, first_year: int, last_year: int) -> frozenset[date]:
    """Return the days that an entry of `holidays` stands for: a date, or the public holidays of `DE` or `DE-BY`."""
    if not (match := _REGION.fullmatch(entry)):
        try:
            return frozenset([date.fromisoformat(entry)])
        except ValueError:
            raise InputError(
                f"'{entry[:40]}' is no date and no region; write it like 2026-12-24, DE or DE-BY"
            ) from None
    import holidays

    country, region, years = match[1].upper(), match[2] and match[2].upper(), range(first_year, last_year + 1)
    try:
        regions = holidays.country_holidays(country).subdivisions
    except NotImplementedError:
        raise InputError(f"no holidays are known for '{country}'; write a country's code, like DE, or dates") from None
    if region and region not in regions:
        raise InputError(f"{country} has no region '{region}'; {suggest(entry, (f'{country}-{r}' for r in regions))}")
    return frozenset(holidays.country_holidays(country, subdiv=region, years=years))


def table_places(start: int, count: int, timezone: tzinfo, holidays: Collection[str]) -> Ints:
    """Return, for `count` quarter-hours from `start`, each one's index into a flattened window.

    When the clocks go back, the repeated hour has the same places twice. When they go forward, an hour has none.
    """
    local = start // BUCKET + np.arange(count) + _offsets(start, count, timezone)
    day, time = np.divmod(local, 96)
    days = np.arange(day.min(), day.max() + 1)
    dates = days.astype("datetime64[D]")
    years = dates[0].item().year, dates[-1].item().year
    free = np.array([each for entry in holidays for each in holiday_dates(entry, *years)], "datetime64[D]")
    months, weekdays = dates.astype("datetime64[M]").astype(np.int64) % 12, (days + 3) % 7  # 1970 began on a Thursday
    rows = months * 14 + weekdays + 7 * np.isin(dates, free)
    return np.asarray(rows[day - days[0]] * 96 + time)


def _offsets(start: int, count: int, timezone: tzinfo) -> Ints:
    """The local clock's lead over UTC, in quarter-hours. It is looked up weekly, and changes are found by halving."""

    def offset(index: int) -> int:
        return (to_datetime(start + index * BUCKET, timezone).utcoffset() or timedelta()) // timedelta(minutes=15)

    found, week = np.empty(count, np.int64), 7 * DAY // BUCKET
    pending = [(first, min(first + week, count) - 1) for first in range(0, count, week)]
    while pending:
        first, last = pending.pop()
        if (own := offset(first)) == offset(last):
            found[first : last + 1] = own
        else:
            pending += [(first, (first + last) // 2), ((first + last) // 2 + 1, last)]
    return found
