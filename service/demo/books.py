"""Last month, with its bills, its closing and a baseline. The service is already running while this is added."""

import asyncio
import logging
from dataclasses import replace
from datetime import timedelta
from typing import Any

from calc.accounting.closing.months import Month, months
from calc.accounting.inventory.records import Bill
from calc.core.errors import InputError
from calc.core.times import DAY, to_datetime
from service.db import work_store
from service.demo import inventory, logistics, targets
from service.demo import store as demo_store
from service.demo.simulator import TIMEZONE, Simulator
from service.features.baselines import service as baselines
from service.features.baselines.schemas import BaselineDefinition
from service.features.closing import service as closing
from service.features.costs.load import meter_billing
from service.features.costs.store import BILLS
from service.ingestion import batch_store
from service.queries import open_figures
from service.store import Store

_AUTHOR = "demo"
# For each meter: its unit, what is billed for each unit metered, and the price. The gas bill is too high on purpose.
_BILLS = {"main": ("kWh", 1.004, 0.21), "gas": ("m3", 1.06, 0.78)}

log = logging.getLogger("wattprint")


async def add(store: Store, simulator: Simulator) -> None:
    """Does nothing once a month is closed. Closing comes last, so a start that was cut short is made up for."""
    if (await closing.closed_periods(store))["rows"]:
        return
    last_day = to_datetime(store.now(), TIMEZONE).date().replace(day=1) - timedelta(days=1)
    [month] = months(f"{last_day:%Y-%m}", TIMEZONE)
    await _add_history(store, simulator, month)
    await calculated(store, month.end + DAY)
    async with store.connect() as db:
        await demo_store.analyze(db)
    try:
        await _add_bills(store, month)
        if not (await baselines.list_baselines(store))["rows"]:
            span = {"from": last_day.replace(day=1), "to": last_day + timedelta(days=1)}
            definition = {
                "name": "electricity",
                "carrier": "electricity",
                "step": "day",
                "drivers": ["process:stamping"],
            }
            await baselines.create(store, BaselineDefinition.model_validate(definition | span), _AUTHOR, dry_run=False)
        await targets.add(store, month, _AUTHOR)
        await closing.close(store, month.name, _AUTHOR, "Simulated month end")
        print("Last month is closed, and has its bills and a baseline.", flush=True)
    except InputError as error:  # as when the demo was not running for most of that month
        log.warning("The demo cannot close %s: %s", month.name, error)


async def calculated(store: Store, end: int) -> None:
    """Waits until the ledger has all before `end`."""
    while True:
        async with store.connect() as db:
            since, _ = await work_store.waiting_since(db, end=end)
        if since is None:
            return
        await asyncio.sleep(0.1)


async def _add_history(store: Store, simulator: Simulator, month: Month) -> None:
    async with store.connect() as db:
        is_stored = await demo_store.last_reading(db, "main", month.start)
    for add_records in (inventory.add, logistics.add):
        await add_records(store, month.start, store.now())
    if not is_stored:
        batch = await asyncio.to_thread(simulator.logged_earlier, month.start)
        async with store.transaction() as db:
            await batch_store.write(db, await store.plants.current(db), batch, store.now())


async def _add_bills(store: Store, month: Month) -> None:
    async with open_figures(store, month.start, month.end) as figures:
        metered = {row["meter"]: row["metered_amount"] for row in (await figures.energy(["meter"]))["rows"]}
        [own] = (await meter_billing(figures, "main")).bills()
    bills = [
        Bill(f"{meter}-{month.name}", meter, month.start, month.end, amount, unit, round(amount * price, 2))
        for meter, (unit, ratio, price) in _BILLS.items()
        if (amount := round((metered.get(meter) or 0) * ratio)) > 0
    ]
    lines = {f"{group}_cost": round(own.amount(group), 2) for group in ("energy", "demand", "fixed")}
    by_tariff: dict[str, Any] = {"cost": round(own.total, 2), "peak_kw": round(own.peak_kw, 1), **lines}
    bills = [replace(bill, **by_tariff) if bill.meter == "main" else bill for bill in bills]
    async with store.transaction() as db:
        await BILLS.put(db, bills, _AUTHOR, "the simulator")
