"""Live figures and one machine's timeline, calculated directly from the raw data."""

import asyncio
import time

import numpy as np

from calc.core import periods
from calc.core.errors import LimitError
from calc.core.times import SECOND, ceil_to, iso
from calc.kpis.energy import Selection, energy_total
from calc.kpis.live import LiveSnapshot
from calc.kpis.sums import Balances, add_up, by_period, carbon, cost, energy_figures, round_figure, split, total
from calc.kpis.timeline import TimelineSlice, meters_needed, timeline_slices
from calc.metering.accounts import Ledger, Measure
from calc.plant import time_steps
from calc.plant.model import USE_KINDS
from service.features.live.schemas import LiveMachine, LiveReport, LiveSite, MachineTodayFigures, TodayFigures
from service.ledger import metering_store, raw_store, stream_store
from service.queries.reports import Figures, open_figures
from service.queries.window import MAX_READINGS
from service.store import Store

MACHINES_A_SECOND = 400  # which takes about a fifth of a core


class LiveView:
    """Shares one live report among all viewers, and calculates it at most once a second, or less for many machines."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._task: asyncio.Task[LiveReport] | None = None
        self._started, self._every_s = 0.0, 1.0

    async def get(self) -> LiveReport:
        if self._task is None or (self._task.done() and time.monotonic() - self._started > self._every_s):
            self._task, self._started = asyncio.create_task(live(self._store)), time.monotonic()
        report = await asyncio.shield(self._task)
        self._every_s = max(1, len(report["machines"]) / MACHINES_A_SECOND)
        return report


async def live(store: Store) -> LiveReport:
    now, timezone = store.now(), (await store.plant_version()).plant.timezone
    async with open_figures(store, periods.local_day(now, timezone)[0], ceil_to(now + 1), wait_s=0) as figures:
        plant, edges = figures.plant, figures.edges()
        entries = await figures.sums(edges, ["top", "machine", "mode"])
        data = await raw_store.load(figures.db, figures.plant_version, now, now, depth=2)
        stocks = await metering_store.stocks_at(figures.db, plant, figures.end)
    return await asyncio.to_thread(lambda: _report(figures, entries, LiveSnapshot(plant, data, stocks, now), now))


def _report(figures: Figures, entries: Ledger, snapshot: LiveSnapshot, now: int) -> LiveReport:
    plant, edges = figures.plant, figures.edges()
    balances = by_period(entries, edges)[0]
    by_machine = split(balances, lambda account: account.machine)
    today = _today(balances)
    today["coverage"] = energy_total(plant, entries, edges, Selection())["coverage"]
    return LiveReport(
        time=iso(now, plant.timezone),
        shift=time_steps.shift_at(plant, now),
        currency=plant.currency,
        plant_version=figures.plant_version.version,
        site=LiveSite(**snapshot.site(), today=today),
        machines=[
            LiveMachine(**row, today=_machine_today(by_machine.get(row["machine"], {}))) for row in snapshot.machines()
        ],
        meters=snapshot.meters(),
        warnings=figures.warnings,
    )


def _today(balances: Balances) -> TodayFigures:
    used = {account: values for account, values in balances.items() if account.kind in USE_KINDS}
    idle = add_up([values for account, values in used.items() if account.machine and account.mode == "idle"]).tolist()
    return TodayFigures(
        **energy_figures(total(used)),
        idle_kwh=round_figure(idle[Measure.KWH]),
        idle_kg_co2e=carbon(idle),
        idle_cost=cost(idle),
    )


def _machine_today(own: Balances) -> MachineTodayFigures:
    made = total(own)
    return MachineTodayFigures(
        **_today(own), good_units=round_figure(made[Measure.GOOD]), scrap_units=round_figure(made[Measure.SCRAP])
    )


async def timeline(figures: Figures, machine: str, points: int) -> list[TimelineSlice]:
    """Return the machine's power in about `points` slices of the window."""
    db, plant_version, start, end = figures.db, figures.plant_version, figures.start, figures.end
    meters = meters_needed(plant_version.plant, machine)
    if await stream_store.more_than(db, plant_version, list(meters), start, end, MAX_READINGS):
        raise LimitError(f"{machine} has over {MAX_READINGS:,} readings in this period; ask for a shorter one")
    data = await raw_store.load(db, plant_version, start, end, meters=meters, machines=[machine])
    edges = np.append(np.arange(start, end, ceil_to(-((start - end) // points), SECOND)), end)
    return await asyncio.to_thread(timeline_slices, plant_version.plant, data, machine, edges, figures.now)
