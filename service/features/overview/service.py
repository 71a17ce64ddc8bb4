"""Today against a typical day, and where the energy goes."""

import asyncio
from dataclasses import replace
from datetime import timedelta

import numpy as np

from calc.core import periods
from calc.core.times import BUCKET, ceil_to, floor_to, iso, midnight, to_datetime
from calc.kpis.energy import EnergyRow, Selection, energy_rows
from calc.kpis.flows import purposes, supplies
from calc.kpis.sankey import SANKEY_KEYS, EnergyLink, sankey_links
from calc.kpis.sums import Balances, by_period
from calc.kpis.typical_day import TypicalDayComparison, compare_with_typical_day
from service.features.overview.schemas import FlowReport
from service.queries.reports import Figures, open_figures
from service.store import Store

WEEKS_COMPARED = 4


async def flows(figures: Figures) -> FlowReport:
    site = await figures.energy()
    balances, found = await _balances_and_links(figures)
    return {
        "supplies": supplies(balances),
        "purposes": purposes(balances),
        "links": found,
        "total": site["total"],
        "from": site["from"],
        "to": site["to"],
        "currency": site["currency"],
        "warnings": site["warnings"],
    }


async def links(figures: Figures) -> list[EnergyLink]:
    return (await _balances_and_links(figures))[1]


async def _balances_and_links(figures: Figures) -> tuple[Balances, list[EnergyLink]]:
    edges = figures.edges()
    start, end = edges.tolist()
    meters = {name: meter for _, _, layout in figures.plant.during(start, end) for name, meter in layout.meters.items()}
    by_meter = any(meter.input_of or meter.kind == "stored" for meter in meters.values())
    balances = by_period(await figures.recorded(edges, SANKEY_KEYS + ("meter", "machine") * by_meter, {}), edges)[0]
    batteries = {}
    for name in {a.meter or "" for a in balances if a.kind == "stored" and a.meter in figures.plant.batteries}:
        quarters = np.union1d(edges, np.arange(ceil_to(start), min(end, figures.now), BUCKET))
        batteries[name] = await figures.series(quarters, {"meter": [name], "kind": ["stored"]})
    return balances, sankey_links(balances, meters, batteries)


async def today(store: Store) -> TypicalDayComparison:
    now, timezone = store.now(), (await store.plant_version()).plant.timezone
    start, end = periods.local_day(now, timezone)
    dates = [to_datetime(now, timezone).date() - timedelta(weeks=weeks + 1) for weeks in range(WEEKS_COMPARED)]
    async with open_figures(store, start, floor_to(now)) as figures:  # which does not wait for the open quarter-hour
        so_far = await _quarter_hours(figures, start, floor_to(now))
        earlier = [
            await _quarter_hours(figures, *periods.local_day(midnight(date, timezone), timezone)) for date in dates
        ]
    return compare_with_typical_day([iso(quarter, timezone) for quarter in range(start, end, BUCKET)], so_far, earlier)


async def _quarter_hours(figures: Figures, start: int, end: int) -> list[EnergyRow]:
    if start >= end:
        return []
    day, site = replace(figures, start=start, end=end), Selection()
    edges = day.edges("15m")
    return await asyncio.to_thread(energy_rows, day.plant, await day.sums(edges, site.keys), edges, site, "15m")
