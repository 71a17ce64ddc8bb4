"""Missing meter time: the ledger has no rows for a silent meter, so the plant says what there should have been."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import lru_cache, partial
from itertools import repeat
from weakref import WeakKeyDictionary

import numpy as np

from calc.core.errors import LimitError
from calc.core.times import SECOND, Ints
from calc.kpis.sums import Filters, keep_keys, key_values, matches_filters
from calc.metering.account_table import AccountTable
from calc.metering.accounts import (
    Account,
    AccountIndex,
    Ledger,
    LedgerRows,
    Measure,
    allocated,
    meter_account,
)
from calc.plant.model import Layout, Plant
from calc.plant.shifts import shift_changes

STATE_KEYS = ("function", "status", "mode", "order", "product")
MAX_SUMS = 250_000

_MeterTimes = Callable[..., Mapping[Account, float]]
_METER_TIMES: WeakKeyDictionary[Plant, _MeterTimes] = WeakKeyDictionary()


def too_many_sums() -> LimitError:
    return LimitError(f"this takes over {MAX_SUMS:,} sums; ask for a shorter period, a longer step or fewer keys")


def with_missing_time(
    plant: Plant, entries: Ledger, edges: Ints, keys: Collection[str], filters: Filters, now: int
) -> Ledger:
    """Add the missing meter time up to now, as time in which nothing is known, not even the machine's state.

    Missing seconds = expected seconds − recorded seconds, for each period and account.
    The entries must hold every state, so `filters` can have none of the STATE_KEYS.
    """
    fixed_keys = [key for key in keys if key in Account._fields and key not in STATE_KEYS]
    fixed, (table, recorded) = key_values(fixed_keys), AccountTable.of(entries)
    expected = list(_expected(plant, edges, keys, filters, now))
    blanks = {fixed(account): account for ledger in expected for account in ledger.accounts}
    numbers = {key: number for number, key in enumerate(blanks)}  # a machine's own accounts have none

    def seconds(ledger: Ledger, sign: int) -> LedgerRows:
        own = np.fromiter(map(numbers.get, map(fixed, ledger.accounts), repeat(-1)), np.int64)[ledger.rows.accounts]
        return LedgerRows(ledger.rows.starts, own, sign * ledger.rows.values[Measure.SECONDS, None]).select(own >= 0)

    _, firsts, group = np.unique(table.groups(fixed_keys), return_index=True, return_inverse=True)
    grouped = Ledger(table.select(firsts), recorded._replace(accounts=group[recorded.accounts]))
    rows = LedgerRows.sum_of([*(seconds(each, 1) for each in expected), seconds(grouped, -1)], edges)
    if not len((rows := rows.select(rows.values[0] > 1e-6)).starts):
        return entries
    values = np.zeros((len(Measure), len(rows.starts)))
    values[Measure.SECONDS] = rows.values[0]
    missing = table.renumbered(Ledger(list(blanks.values()), rows._replace(values=values)))
    return Ledger(table, LedgerRows.sum_of([recorded, missing], edges))


def _expected(plant: Plant, edges: Ints, keys: Collection[str], filters: Filters, now: int) -> Iterator[Ledger]:
    by_shift = "shift" in keys or "shift" in filters
    others = {key: frozenset(wanted) for key, wanted in filters.items() if key != "shift"}
    for start, end, layout in plant.during(int(edges[0]), min(int(edges[-1]), now)):
        weights = _meter_times(plant)(layout.start, frozenset(keys), tuple(others.items()))
        if len(weights) * len(edges) > 2 * MAX_SUMS:
            raise too_many_sums()
        for shift, starts, seconds in _seconds_by_shift(plant, layout, edges, start, end, by_shift):
            if weights and shift in filters.get("shift", [shift]):
                index = AccountIndex([a._replace(shift=shift) if "shift" in keys else a for a in weights])
                values = np.zeros((len(Measure), len(weights) * len(starts)))
                values[Measure.SECONDS] = np.outer(list(weights.values()), seconds).ravel()
                numbers = np.repeat(np.arange(len(weights)), len(starts))
                yield Ledger(index.accounts, LedgerRows(np.tile(starts, len(weights)), numbers, values))


def _seconds_by_shift(
    plant: Plant, layout: Layout, edges: Ints, start: int, end: int, by_shift: bool
) -> Iterator[tuple[str | None, Ints, Ints]]:
    """For each shift, and for the time outside them, the periods that it is in and its seconds in each."""
    shift_edges, shifts = shift_changes(layout.shifts if by_shift else {}, plant.timezone, start, end)
    cuts = np.union1d(edges.clip(start, end), shift_edges)
    during = np.array(shifts, dtype=object)[shift_edges.searchsorted(cuts[:-1], side="right")]
    period = edges.searchsorted(cuts[:-1], side="right") - 1
    for name in dict.fromkeys(during.tolist()):
        seconds = np.bincount(period, np.diff(cuts) * (during == name) / SECOND)
        yield name, edges[np.flatnonzero(seconds)], seconds[seconds > 0]


def _meter_times(plant: Plant) -> _MeterTimes:
    """`_grouped` for this plant, with its latest results."""
    if (found := _METER_TIMES.get(plant)) is None:
        shares = {layout.start: list(_shares(layout)) for layout in plant.layouts}
        found = _METER_TIMES[plant] = lru_cache(maxsize=16)(partial(_grouped, shares))
    return found


def _shares(layout: Layout) -> Iterator[tuple[Account, float]]:
    """The accounts that meter time goes to, and each one's share of a meter's time."""
    for meter in layout.meters.values():
        account = meter_account(layout, meter)
        recipients = layout.allocation_rules[meter.allocation_rule].recipients if meter.allocation_rule else ()
        yield from [(allocated(account, process), 1 / len(recipients)) for process in recipients] or [(account, 1.0)]


def _grouped(
    shares: Mapping[int, Iterable[tuple[Account, float]]],
    layout_start: int,
    keys: frozenset[str],
    filters: Iterable[tuple[str, frozenset[str]]],
) -> Mapping[Account, float]:
    weights: dict[Account, float] = defaultdict(float)
    wanted, kept = dict(filters), tuple(keys)
    for account, share in shares[layout_start]:
        if matches_filters(account, wanted):
            weights[keep_keys(account, kept)] += share
    return weights
