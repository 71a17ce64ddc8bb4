"""The days that a site's readings cover, its figures over them, and what would improve those."""

import asyncio
from dataclasses import replace

from calc.core.periods import local_day
from calc.core.times import DAY, iso, parse_instant
from calc.plant.warnings import plant_warnings
from calc.studies.footprint.plant_warnings import footprint_warnings
from service.features.checklist.items import RecentFigures, ranked_items
from service.features.checklist.schemas import Checklist
from service.features.factors.store import stored_factors
from service.plants.store import readings_span
from service.queries.reports import Figures, open_figures
from service.store import Store

LONGEST_PERIOD = 365 * DAY
JUDGED_PERIOD = 30 * DAY  # the items rest on the latest days, so that an old gap does not stay on the list


async def checklist(store: Store) -> Checklist:
    plant, now = (await store.plant_version()).plant, store.now()
    timezone = plant.timezone
    async with store.connect() as db:
        readings, factors = await readings_span(db), await stored_factors(db)
    last_reading = iso(readings[1], timezone) if readings else None
    result = Checklist(last_reading=last_reading, first_day=None, last_day=None, total=None, rows=[], warnings=[])
    evidence = RecentFigures(local_day(now, timezone))
    if readings:
        last = min(readings[1], now)
        year = local_day(last - LONGEST_PERIOD, timezone)[0], local_day(last, timezone)[1]
        async with open_figures(store, *year) as figures:
            result["warnings"] = list(figures.warnings)
            # From the ledger and not the readings' times, since a reading can stand for the day or the month before it.
            days = [row["start"] for row in (await figures.energy(step="day"))["rows"] if row["coverage"] or row["kwh"]]
            if days:
                start, end = parse_instant(days[0], timezone), local_day(parse_instant(days[-1], timezone), timezone)[1]
                result["first_day"], result["last_day"] = days[0][:10], days[-1][:10]
                result["total"] = (await replace(figures, start=start, end=end).energy())["total"]
                start = max(start, local_day(end - JUDGED_PERIOD, timezone)[0])
                evidence = await _evidence(replace(figures, start=start, end=end))
    notes = await asyncio.to_thread(lambda: [*plant_warnings(plant), *footprint_warnings(plant, factors.values())])
    return result | {"rows": ranked_items(plant, notes, evidence)}


async def _evidence(figures: Figures) -> RecentFigures:
    meters, carriers = await figures.energy(["meter"]), await figures.energy(["carrier"])
    products = await figures.products()
    return RecentFigures(
        span=(figures.start, figures.end),
        kwh=meters["total"]["kwh"],
        meters={row["meter"] or "": row for row in meters["rows"]},
        carriers={row["carrier"] or "": row for row in carriers["rows"]},
        statuses=(await figures.energy(["machine", "status"]))["rows"],
        products=products["rows"],
        overhead_kwh=products["overhead_kwh"],
        unassigned_kwh=products["unassigned_kwh"],
    )
