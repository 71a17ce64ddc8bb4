"""Sums over a window, exact to the instant: whole buckets from the ledger, and cut ones from the raw data."""

import asyncio
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from calc.core.errors import LimitError
from calc.core.times import BUCKET, EARLIEST, Floats, Ints, Span, ceil_to, floor_to, iso, merge_spans, without
from calc.kpis.missing_time import STATE_KEYS, with_missing_time
from calc.kpis.sums import Filters, keep_keys, matches_filters, regroup
from calc.metering.accounts import Ledger, Measure
from calc.plant import time_steps
from calc.plant.model import Plant
from service.ledger import meter_sum_store, stream_store
from service.ledger import store as ledger
from service.ledger.calculation import ledger_from_raw_data
from service.queries.former_names import under_todays_names
from service.store import Db, PlantVersion

MAX_CUT_BUCKETS = 400
MAX_READINGS = 4_000_000  # in one run of cut buckets
_PERIODS_AT_ONCE = 36_000  # about a year of quarter-hours


@dataclass
class LedgerWindow:
    """One consistent view of the ledger from `start` to `end`."""

    db: Db
    plant_version: PlantVersion
    now: int
    start: int
    end: int
    warnings: list[str] = field(default_factory=list)  # warnings that hold for all of it
    _calculated: dict[tuple[int, ...], Ledger] = field(default_factory=dict)

    @property
    def plant(self) -> Plant:
        return self.plant_version.plant

    def edges(self, step: str | None = None) -> Ints:
        """Return the edges of the time steps. Before the retention horizon they are rounded to quarter-hours."""
        edges = time_steps.edges(self.plant, self.start, self.end, step)
        before_horizon = (edges < self.plant_version.horizon) & (edges % BUCKET != 0)
        if before_horizon.any() and self.plant_version.horizon > EARLIEST:
            horizon = iso(self.plant_version.horizon, self.plant.timezone)
            warning = f"Readings before {horizon} have been removed, so times before it are rounded to quarter-hours."
            self.warnings += [warning] * (warning not in self.warnings)
            edges = edges - before_horizon * (edges % BUCKET)
            edges = np.unique(edges) if edges[0] < edges[-1] else edges[0] + np.array([0, BUCKET])
        return edges

    async def sums(self, edges: Ints, keys: Collection[str], filters: Filters | None = None) -> Ledger:
        """For each period between `edges`, the sums by `keys` and kind, with the meter time that is missing."""
        filters = filters or {}
        # Missing time is what is left when all states are counted, so filters on states are applied last.
        # It has no order or product, so with a filter on those there is none to add.
        state_filters = {
            k: v for k, v in filters.items() if k in STATE_KEYS and not {"order", "product"} & set(filters)
        }
        other_filters = {key: wanted for key, wanted in filters.items() if key not in state_filters}
        entries = await self.recorded(edges, {*keys, *state_filters}, other_filters)
        if not set(other_filters) & set(STATE_KEYS):
            entries = await asyncio.to_thread(
                with_missing_time, self.plant, entries, edges, {*keys, *state_filters}, other_filters, self.now
            )
        return (
            regroup([entries], edges, lambda a: keep_keys(a, keys) if matches_filters(a, state_filters) else None)
            if state_filters
            else entries
        )

    async def recorded(self, edges: Ints, keys: Collection[str], filters: Filters) -> Ledger:
        """Like `sums`, but without the missing meter time."""
        cuts = edges[edges % BUCKET != 0].tolist()
        cut = merge_spans([(floor_to(instant), ceil_to(instant)) for instant in cuts])
        if sum(end - start for start, end in cut) > MAX_CUT_BUCKETS * BUCKET:
            hours = MAX_CUT_BUCKETS // 4
            raise LimitError(f"steps that cut quarter-hours can cover {hours} hours at most; ask for 15m or longer")
        whole = without([(floor_to(int(edges[0])), ceil_to(int(edges[-1])))], cut)
        read = partial(ledger.sums, self.db, edges, whole, keys, now=self.now)
        stored = await under_todays_names(self.plant_version, edges, filters, read)
        if not cut:
            return stored
        calculated = [
            await self._calculate_from_raw(span, [at for at in cuts if span[0] < at < span[1]]) for span in cut
        ]
        fresh = regroup(calculated, edges, lambda a: keep_keys(a, keys) if matches_filters(a, filters) else None)
        return regroup([stored, fresh], edges, lambda account: account)

    async def series(self, edges: Ints, filters: Filters) -> Floats:
        """The sum of the accounts that pass `filters`: a row for each measure, and a column for each period."""
        sums = np.zeros((len(edges) - 1, len(Measure)))
        for first in range(0, len(sums), _PERIODS_AT_ONCE):
            _, rows = await self.recorded(edges[first : first + _PERIODS_AT_ONCE + 1], [], filters)
            np.add.at(sums, edges.searchsorted(rows.starts), rows.values.T)
        return sums.T

    async def meter_series(self, span: Span, meters: Sequence[str], measures: Sequence[Measure]) -> Floats:
        """The sums by meter, measure and quarter-hour, of whole quarter-hours. Much quicker than `series` for each."""
        return await meter_sum_store.series(
            self.db, span, meters, measures, self.plant_version.former_names.get("meters", {})
        )

    async def _calculate_from_raw(self, span: Span, cuts: list[int]) -> Ledger:
        if (key := tuple(cuts)) not in self._calculated:
            if await stream_store.more_than(self.db, self.plant_version, list(self.plant.meters), *span, MAX_READINGS):
                raise LimitError(
                    f"this needs over {MAX_READINGS:,} readings; put `from`, `to` and steps on quarter-hours"
                )
            self._calculated[key] = await ledger_from_raw_data(self.db, self.plant_version, span, self.now, cuts)
        return self._calculated[key]
