"""The figures of closed months. They come from the same code as the live ones, on the closings' copy of the ledger."""

from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from calc.accounting.closing.months import months
from calc.core.errors import ConflictError, InputError, NotFoundError
from calc.core.times import BUCKET, Floats, Ints, Span
from calc.kpis.batches import balance_from_json, summed_by
from calc.kpis.sums import Balances, Filters
from calc.kpis.warnings import DataChecks
from calc.metering.accounts import Ledger, Measure
from service.ledger import closed_ledger_store, closing_store
from service.ledger.closing_store import Closing
from service.plants import store as plants
from service.queries.former_names import under_todays_names
from service.queries.reports import Figures, open_figures
from service.store import Store


@dataclass
class ClosedFigures(Figures):
    """Consecutive months as they were closed, under the plant of the one that was closed or restated last."""

    closings: Sequence[Closing] = ()

    @classmethod
    async def open(cls, live: Figures, closings: Sequence[Closing]) -> "ClosedFigures":
        version = max(closing.plant_version for closing in closings)
        plant_version = replace(await plants.load(live.db, version), horizon=live.plant_version.horizon)
        return cls(live.db, plant_version, live.now, closings[0].start, closings[-1].end, closings=closings)

    async def recorded(self, edges: Ints, keys: Collection[str], filters: Filters) -> Ledger:
        read = partial(closed_ledger_store.sums, self.db, [closing.id for closing in self.closings], edges, keys)
        return await under_todays_names(self.plant_version, edges, filters, read)

    async def meter_series(self, span: Span, meters: Sequence[str], measures: Sequence[Measure]) -> Floats:
        edges = np.arange(span[0], span[1] + 1, BUCKET)
        return np.array([(await self.series(edges, {"meter": [meter]}))[list(measures)] for meter in meters])

    async def checks(self) -> DataChecks:
        is_earlier = all(closing.has_earlier_method for closing in self.closings)
        return replace(await super().checks(), imply_parts=not is_earlier)

    async def waiting(self, edges: Ints, keys: Collection[str]) -> list[Balances]:
        """What waited at the first month's start is from before these months' ledger, so it was stored with it."""
        found = await super().waiting(edges, keys)
        if edges[0] == self.closings[0].start:
            [inputs] = await closing_store.inputs(self.db, self.closings[:1])
            found[0] = summed_by(map(balance_from_json, inputs.get("waiting", ())), keys)
        return found


@asynccontextmanager
async def open_closed(store: Store, period: str, version: int | None = None) -> AsyncIterator[ClosedFigures]:
    """The figures of a period like 2026-03, as its months were closed."""
    found = months(period, (await store.plant_version()).plant.timezone)
    async with open_figures(store, found[0].start, found[-1].end, wait_s=0) as live:
        yield await ClosedFigures.open(live, await closed_months(live, period, version))


async def closed_months(live: Figures, period: str, version: int | None = None) -> list[Closing]:
    """The latest version of each of the period's months, or this version of its only month."""
    names, stored = [month.name for month in months(period, live.plant.timezone)], await closing_store.versions(live.db)
    if version is not None and len(names) > 1:
        raise InputError("each month has its own versions, so `version` goes with a single month")
    if still_open := [name for name in names if not any(closing.month == name for closing in stored)]:
        raise ConflictError(f"{still_open[0]} is not closed; close it first")
    found = {c.month: c for c in stored if c.month in names and version in (None, c.version)}
    if not found:
        raise NotFoundError(f"{period} has no version {version}")
    return list(found.values())
