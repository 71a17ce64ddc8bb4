"""Time windows, written like `nov-feb mon-fri 16:00-19:00`.

A window is a table of booleans by month, kind of day and quarter-hour of the local clock. The kinds of day are the
seven weekdays, and then the same seven when they are public holidays.
"""

import calendar
import re
from collections.abc import Sequence

import numpy as np

from calc.core.errors import InputError
from calc.core.times import Bools

SHAPE = (12, 14, 96)
MONTHS = ("january", "february", "march", "april", "may", "june", "july", "august", "september", "october",
          "november", "december")  # fmt: skip
DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_HOURS = re.compile(r"(\d\d?):(\d\d)-(\d\d?):(\d\d)")
_EXAMPLE = "write it like `mon-fri 06:00-22:00`, `nov-feb 16:00-19:00` or `sat-sun holidays`"


def parse_window(text: str) -> Bools:
    """Return the table of a window. `;` separates its parts, and a part that names no months or days has them all."""
    parts = [part for part in text.lower().split(";") if part.strip(", ")]
    if not parts:
        raise InputError(f"the window is empty; {_EXAMPLE}")
    return np.asarray(np.any([_part(part) for part in parts], axis=0))


def _part(text: str) -> Bools:
    months, days, times = (np.zeros(size, bool) for size in SHAPE)
    text, including = re.subn(r"\bincluding holidays\b", "", re.sub(r"\s*[-–]\s*", "-", text))
    for word in text.replace(",", " ").split():
        if match := _HOURS.fullmatch(word):
            first, last = _quarter_hour(match[1], match[2]), _quarter_hour(match[3], match[4])
            times[np.arange(first, first + ((last - first) % 96 or 96)) % 96] = True
        elif word in ("holiday", "holidays"):
            days[7:] = True
        elif found := _named(word, DAYS):
            days[found] = True
        elif found := _named(word, MONTHS):
            months[found] = True
        else:
            raise InputError(f"'{word[:40]}' is no month, weekday or span of hours; {_EXAMPLE}")
    if including:
        days[7:] |= days[:7]
    months, days, times = (each if each.any() else ~each for each in (months, days, times))
    return months[:, None, None] & days[:, None] & times


def parse_months(text: str) -> frozenset[int]:
    """Return the months of `jun-sep, dec`, with January as 0."""
    found = [_named(word, MONTHS) for word in re.sub(r"\s*[-–]\s*", "-", text.lower()).replace(",", " ").split()]
    if not found or not all(found):
        raise InputError(f"'{text[:40]}' does not name months; write them like jun-sep, dec")
    return frozenset(month for some in found for month in some)


def _quarter_hour(hours: str, minutes: str) -> int:
    if minutes not in ("00", "15", "30", "45") or (number := int(hours) * 4 + int(minutes) // 15) > 96:
        raise InputError(f"a window starts and ends on a quarter-hour up to 24:00, which {hours}:{minutes} is not")
    return number


def _named(word: str, names: Sequence[str]) -> list[int]:
    """The places of a name or a range of names, which may wrap around. Empty if `word` is neither."""
    ends = [next((i for i, name in enumerate(names) if len(end) > 2 and name.startswith(end)), -1)
            for end in word.split("-")]  # fmt: skip
    if len(ends) > 2 or -1 in ends:
        return []
    return [(ends[0] + step) % len(names) for step in range((ends[-1] - ends[0]) % len(names) + 1)]


def runs(chosen: Bools) -> list[tuple[int, int]]:
    """Return the start and end of each run of true values."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def write_hours(first: int, last: int) -> str:
    return "-".join(f"{number // 4:02}:{number % 4 * 15:02}" for number in (first, last))


def write_names(chosen: Bools, names: Sequence[str]) -> str:
    return ",".join("-".join(dict.fromkeys((names[a][:3], names[b - 1][:3]))) for a, b in runs(chosen))


def first_place(table: Bools) -> str:
    """Name the first time in a table, for a message: `on Saturdays from 13:00 to 22:00`."""
    month, day, _ = np.argwhere(table)[0].tolist()
    first, last = runs(table[month, day])[0]
    days = "holidays" if day >= 7 else f"{DAYS[day].capitalize()}s"
    season = "" if table[:, day, first].all() else f" in {calendar.month_name[month + 1]}"
    return f"on {days}{season} from {write_hours(first, last).replace('-', ' to ')}"
