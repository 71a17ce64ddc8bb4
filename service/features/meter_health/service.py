"""Each meter's health, from the ledger and its latest readings."""

import asyncio

from calc.core.errors import LimitError
from calc.core.times import DAY, iso
from calc.metering.health import check_meters
from service.features.meter_health import store as health_store
from service.features.meter_health.schemas import MeterFinding, MeterHealth, MeterHealthReport
from service.ledger import file_store
from service.queries import open_figures
from service.queries.parameters import recent_window
from service.store import Store

DEFAULT_WINDOW = DAY
MAX_WINDOW = 35 * DAY


async def health_report(store: Store, since: str | None = None, until: str | None = None) -> MeterHealthReport:
    """`since` and `until` are times as a user types them. The meters with findings come first."""
    start, end = await recent_window(store, since, until, DEFAULT_WINDOW)
    if end - start > MAX_WINDOW:
        raise LimitError(f"health is checked over {MAX_WINDOW // DAY} days at most; shorten the window")
    now = store.now()
    async with open_figures(store, start, end) as figures:
        plant = figures.plant_version.plant
        files = await file_store.files_only(figures.db, plant)
        evidence = await health_store.load_evidence(figures.db, figures.plant_version, start, end, now, files)
    rows = [
        MeterHealth(
            meter=name,
            ok=not findings,
            last_reading=iso(last, plant.timezone) if (last := evidence[name].last_reading) else None,
            files_until=iso(files[name], plant.timezone) if name in files else None,
            findings=[MeterFinding(rule=rule, message=message) for rule, message in findings],
        )
        for name, findings in (await asyncio.to_thread(check_meters, plant, evidence, min(end, now))).items()
    ]
    rows.sort(key=lambda row: row["ok"])
    return {"from": iso(start, plant.timezone), "to": iso(end, plant.timezone), "rows": rows}
