"""Metering, the calculator's first stage: the only one that reads raw data."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from calc.core.times import BUCKET, Ints, Span
from calc.metering.account_table import AccountTable
from calc.metering.accounts import Ledger, LedgerRows
from calc.metering.array_metering import ArrayMetering
from calc.metering.idle import IdleSpans, long_spans, replaced_within
from calc.metering.meters import Metering
from calc.metering.raw import RawData
from calc.plant.model import Layout, Plant
from calc.plant.shifts import shift_changes

MeteringMethod = Callable[[Plant, Layout, RawData, Ints, int, AccountTable], Metering]


class MeteredSpan(NamedTuple):
    ledger: Ledger  # amounts, times and parts; no carbon, cost or allocation yet
    idle_spans: IdleSpans  # within the span
    long_idle: IdleSpans  # those that were taken as long, with their whole length


def period_edges(start: int, end: int, cuts: Sequence[int] = ()) -> Ints:
    return np.union1d(np.arange(start, end + 1, BUCKET), np.array(cuts, dtype=np.int64))


def meter_plant(
    plant: Plant,
    raw: RawData,
    start: int,
    end: int,
    now: int,
    cuts: Sequence[int] = (),
    *,
    method: MeteringMethod = ArrayMetering,
) -> MeteredSpan:
    """Each meter's amounts and each machine's time and parts, in the whole quarter-hours from `start` to `end`.

    Rows are cut wherever a quarter-hour, a layout, a shift, a factor or a price changes, and at `cuts`.
    """
    accounts, periods = AccountTable(), period_edges(start, end, cuts)
    parts = [
        (edges := _row_edges(plant, layout, periods, first, last), method(plant, layout, raw, edges, now, accounts))
        for first, last, layout in plant.during(start, end)
    ]
    idle: dict[str, list[Span]] = {}
    for _, metering in parts:
        for machine, spans in metering.idle_spans().items():
            idle.setdefault(machine, []).extend(spans)
    whole = replaced_within(raw.idle_spans, idle, (start, end))
    long_idle = {machine: found for machine, spans in whole.items() if (found := long_spans(plant, spans))}
    rows = [LedgerRows.sum_of(list(metering.rows(long_idle)), edges) for edges, metering in parts]
    return MeteredSpan(Ledger(accounts, rows[0] if len(rows) == 1 else LedgerRows.join(rows)), idle, long_idle)


def _row_edges(plant: Plant, layout: Layout, periods: Ints, start: int, end: int) -> Ints:
    shift_edges, _ = shift_changes(layout.shifts, plant.timezone, start, end)
    return np.unique(np.concatenate([periods, shift_edges, plant.rate_changes(start, end)]).clip(start, end))
