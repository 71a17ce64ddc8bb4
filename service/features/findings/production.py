"""Each machine's parts and working energy by product and day, from the ledger's daily sums."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from calc.core.times import SECOND, Floats
from calc.kpis.machine_meters import supply_meters
from calc.kpis.sums import Filters
from calc.metering.accounts import MACHINE_KINDS, PARTS, Account, Measure
from calc.savings.calendar import Calendar
from calc.savings.per_part import Production
from service.queries import Figures

MACHINE_DAYS_AT_ONCE = 6000  # keeps a query below the limit on sums
MEASURED_SHARE = 0.98
_ENERGY = [Measure.KWH, Measure.ESTIMATED_KWH, Measure.KNOWN_SECONDS, Measure.COST, Measure.KG_CO2E]

_Key = tuple[str, str | None]  # a machine and a product


async def productions(figures: Figures, calendar: Calendar) -> list[Production]:
    days, layout = len(calendar.dates), figures.plant.at(calendar.end - 1)
    parts, seconds = (defaultdict[_Key, Floats](lambda: np.zeros(days)) for _ in range(2))
    energy = defaultdict[_Key, Floats](lambda: np.zeros((len(_ENERGY), days)))
    known = defaultdict[str, Floats](lambda: np.zeros(days))
    for account, places, values in await _daily(figures, calendar, [], {"kind": MACHINE_KINDS}):
        parts[account.machine or "", account.product][places] += values[PARTS].sum(axis=0)
        known[account.machine or ""][places] += values[Measure.SECONDS] * SECOND / np.diff(calendar.day_edges)[places]
    if not any(own.any() for own in parts.values()):
        return []
    working = {"kind": ["direct", *MACHINE_KINDS], "mode": ["productive"]}
    for account, places, values in await _daily(figures, calendar, ["via"], working):
        key = account.machine or "", account.product
        if account.kind in MACHINE_KINDS:
            seconds[key][places] += values[Measure.SECONDS]
        elif not account.via:  # a compressor's or a boiler's efficiency is not this machine's
            values[Measure.COST, values[Measure.UNPRICED] > 0] = np.nan
            values[Measure.KG_CO2E, values[Measure.UNFACTORED] > 0] = np.nan
            energy[key][:, places] += values[_ENERGY]
    meters, found = supply_meters(layout), []
    for (name, product), (kwh, estimated, metered_s, cost, kg_co2e) in energy.items():
        if not ((machine := layout.machines.get(name)) and parts[name, product].any()):
            continue
        # Each of its meters brings its own time, so a day on which one was silent has less than the others.
        time = seconds[name, product]
        counted = np.divide(metered_s, time, out=np.zeros(days), where=time > 0)
        is_measured = (counted >= MEASURED_SHARE * counted.max()) & (np.abs(estimated) <= (1 - MEASURED_SHARE) * kwh)
        carriers = frozenset(meter.carrier for meter in meters.get(name, ()))
        peers: Hashable | None = (machine.process, carriers) if machine.process and machine.counts else None
        kwh = np.where(is_measured, kwh, np.nan)
        found.append(Production(name, product, peers, parts[name, product], kwh, cost, kg_co2e, known[name]))
    return found


async def _daily(
    figures: Figures, calendar: Calendar, keys: list[str], filters: Filters
) -> list[tuple[Account, list[int], Floats]]:
    """Return accounts by machine, product and `keys`, each with some of its days and their measures."""
    size, found = max(1, MACHINE_DAYS_AT_ONCE // max(1, len(figures.plant.machines))), []
    for first in range(0, len(calendar.dates) if figures.plant.machines else 0, size):
        edges = calendar.day_edges[first : first + size + 1]
        accounts, rows = await figures.recorded(edges, ["machine", "product", *keys], filters)
        order, days = np.argsort(rows.accounts, kind="stable"), calendar.day_edges.searchsorted(rows.starts)
        groups = np.split(order, np.flatnonzero(np.diff(rows.accounts[order])) + 1) if len(order) else []
        found += [(accounts[rows.accounts[own[0]]], days[own].tolist(), rows.values[:, own]) for own in groups]
    return found
