"""The ledger of a stretch of time, as a pure function of the plant and the raw data."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calc.energy.accounts import Account, Chart, Rows
from calc.energy.allocation import allocate
from calc.energy.metering import Metering
from calc.energy.pricing import price
from calc.energy.raw import Raw
from calc.plant.model import Layout, Plant
from calc.plant.shifts import turns
from calc.times import BUCKET, Ints


class Entries(NamedTuple):
    accounts: list[Account]
    rows: Rows


def post(plant: Plant, raw: Raw, start: int, end: int, now: int, cuts: Sequence[int] = ()) -> Entries:
    """The entries of the whole buckets from `start` to `end`: one for each bucket and account.

    `cuts` divide buckets further. The shares of indirect energy and solar power stay those of the whole bucket, so
    that its pieces add up to it.
    """
    periods = np.union1d(np.arange(start, end + 1, BUCKET), np.array(cuts, dtype=np.int64))
    chart = Chart()
    parts = [
        _stretch(plant, layout, raw, periods, first, last, now, chart)
        for first, last, layout in plant.during(start, end)
    ]
    return Entries(chart.accounts, Rows.join(parts).summed(periods))


def _stretch(
    plant: Plant, layout: Layout, raw: Raw, periods: Ints, start: int, end: int, now: int, final: Chart
) -> Rows:
    """The rows of one layout, cut wherever a period, a shift, a factor or a price changes."""
    shift_edges, shifts = turns(layout.shifts, plant.zone, start, end)
    rate_edges = [schedule.changes(start, end) for schedule in (*plant.factors.values(), *plant.prices.values())]
    edges = np.unique(np.concatenate([periods, shift_edges, *rate_edges]).clip(start, end))

    chart = Chart()
    rows = Rows.join(list(Metering(plant, layout, raw, edges, now, chart).rows())).summed(edges)
    if not len(rows.starts):
        return rows
    bucket = rows.starts // BUCKET - start // BUCKET
    price(plant, layout, rows, chart, bucket)
    rows = allocate(layout, rows, chart, bucket)

    names: list[str | None] = [None, *layout.shifts]
    shift = np.array([names.index(name) for name in shifts])[shift_edges.searchsorted(rows.starts, side="right")]
    pairs, pair = np.unique(rows.accounts * len(names) + shift, return_inverse=True)
    numbers = [
        final.number(chart.accounts[key // len(names)]._replace(shift=names[key % len(names)]))
        for key in pairs.tolist()
    ]
    return Rows(rows.starts, np.array(numbers)[pair], rows.values)
