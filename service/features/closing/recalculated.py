"""The ledgers between a closed month's and today's, to find the causes of a pending difference."""

import asyncio
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from calc.accounting.closing.changed_data import DATA_KEYS, has_changed_data
from calc.core import periods
from calc.core.errors import InputError
from calc.core.times import Ints, Span, merge_spans, without
from calc.kpis.sums import Filters, by_period, keep_keys, matches_filters, regroup
from calc.metering.accounts import Account, Ledger
from calc.plant import diff
from calc.plant.build import build
from service.ledger import store as ledger
from service.ledger.calculation import ledger_from_raw_data
from service.ledger.closing_store import METHOD
from service.queries import Figures
from service.queries.closed import ClosedFigures
from service.queries.former_names import under_todays_names
from service.store import PlantVersion

_RATES = ("factors", "prices", "tariffs", "residual_mix")


@dataclass
class RecalculatedFigures(Figures):
    """Today's data under another plant. Only the days on which the two plants differ are calculated again."""

    days: list[Span] = field(default_factory=list)
    calculated: list[Ledger] = field(default_factory=list)

    @classmethod
    async def open(cls, live: Figures, plant_version: PlantVersion) -> "RecalculatedFigures | None":
        """None if `retention` has removed readings that this needs."""
        touched = [
            (max(a, live.start), min(b, live.end)) for a, b in diff.changed_spans(plant_version.plant, live.plant)
        ]
        days = sorted({day for span in touched for day in periods.local_days(*span, plant_version.plant.timezone)})
        if days and days[0][0] < live.plant_version.horizon:
            return None
        view = cls(live.db, plant_version, live.now, live.start, live.end, days=days)
        for day in days:
            view.calculated.append(await ledger_from_raw_data(live.db, plant_version, day, live.now))
        return view

    async def recorded(self, edges: Ints, keys: Collection[str], filters: Filters) -> Ledger:
        def selected(account: Account) -> Account | None:
            return keep_keys(account, keys) if matches_filters(account, filters) else None

        others = without([(int(edges[0]), int(edges[-1]))], self.days)
        read = partial(ledger.sums, self.db, edges, others, keys)
        stored = await under_todays_names(self.plant_version, edges, filters, read)
        fresh = await asyncio.to_thread(regroup, self.calculated, edges, selected)
        return regroup([stored, fresh], edges, lambda account: account)


@dataclass
class UpgradedFigures(ClosedFigures):
    """A month of an earlier method, with its closed plant and data under today's method.

    Raw data is not frozen. So a day on which it has changed keeps its closed ledger, and the others take today's.
    """

    todays_data: Figures | None = None
    same_days: list[Span] = field(default_factory=list)

    @classmethod
    async def of(cls, closed: ClosedFigures, todays_data: Figures) -> "UpgradedFigures":
        """`todays_data` is under the closed plant."""
        edges = closed.edges("day")
        ledgers = [by_period(await each.recorded(edges, DATA_KEYS, {}), edges) for each in (closed, todays_data)]
        same = [day for day, new in zip(periods.spans(edges), has_changed_data(*ledgers), strict=True) if not new]
        closings = [closing._replace(method=METHOD) for closing in closed.closings]
        window = closed.db, closed.plant_version, closed.now, closed.start, closed.end
        return cls(*window, closings=closings, todays_data=todays_data, same_days=merge_spans(same))

    async def recorded(self, edges: Ints, keys: Collection[str], filters: Filters) -> Ledger:
        inner = [edge for span in self.same_days for edge in span if edges[0] < edge < edges[-1]]
        cut = np.union1d(edges, np.array(inner, np.int64))
        closed = await super().recorded(cut, keys, filters)
        today = await self.todays_data.recorded(cut, keys, filters) if self.todays_data else closed
        parts = [today.during(*span) for span in self.same_days]
        parts += [closed.during(*span) for span in without([(int(edges[0]), int(edges[-1]))], self.same_days)]
        return regroup(parts, edges, lambda account: account)


def with_todays_factors(closed: PlantVersion, today: PlantVersion) -> PlantVersion | None:
    """The closed plant with today's factors, prices and residual mix; None if they don't fit its carriers' units."""
    carriers = closed.plant.layouts[-1].carriers
    spec = today.plant.spec
    document = closed.document | {section: today.document.get(section) for section in _RATES}
    if any(rate.carrier not in carriers for rate in (*spec.factors, *spec.prices)):
        document["carriers"] = (today.document.get("carriers") or {}) | (closed.document.get("carriers") or {})
    if logistics := closed.document.get("logistics"):
        fuels = (today.document.get("logistics") or {}).get("factors") or {}
        document["logistics"] = logistics | {"factors": (logistics.get("factors") or {}) | fuels}
    document["site"] = closed.document["site"] | {"currency": today.plant.currency}
    try:
        return replace(closed, plant=build(document, today.series))
    except InputError:
        return None
