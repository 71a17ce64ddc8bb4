"""The usual list of one meter's readings, read by columns. That is much faster, and needs nothing of the plant."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

from calc.core.times import from_epoch

NUMBERS = frozenset((int, float))
_TS, _VALUE = itemgetter("ts"), itemgetter("value")
_LONGEST_TIME = 40
_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)


class ReadingList(NamedTuple):
    instants: list[int]
    values: list[float]
    extreme_instants: tuple[int, int]
    extreme_values: tuple[float, float, float]  # the least, the most, and NaN if any is


def reading_list(items: Any) -> ReadingList | None:
    """None unless it is a list in which all have a number, and all an epoch time or all an ISO time with an offset."""
    if type(items) is not list:
        return None
    try:
        values = list(map(_VALUE, items))
        if (types := set(map(type, values))) != {float}:
            if not types <= NUMBERS:
                return None
            values = list(map(float, values))
        sent = list(map(_TS, items))
        instants = list(map(from_epoch if NUMBERS.issuperset(map(type, sent)) else instant_with_offset, sent))
        return ReadingList(
            instants, values, (min(instants), max(instants)), (min(values), max(values), sum(values) * 0)
        )
    except (KeyError, TypeError, ValueError):
        return None


@lru_cache(maxsize=4096)  # meters that are read together send the same times
def instant_with_offset(sent: str) -> int:
    """Raises TypeError or ValueError unless it is an ISO time with an offset."""
    if len(sent) > _LONGEST_TIME:  # any number of decimals would be read, and kept in the cache
        raise ValueError
    return (datetime.fromisoformat(sent) - _EPOCH) // _MICROSECOND
