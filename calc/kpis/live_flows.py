"""The site's flows at one instant, balanced and valued by the ledger's own code."""

from collections.abc import Mapping
from dataclasses import replace
from math import isnan
from typing import NamedTuple

import numpy as np

from calc.core.times import HOUR, SECOND, Floats
from calc.ledger.calculation import Stocks, balance, value
from calc.ledger.pools import CarrierPool
from calc.metering.account_table import AccountTable
from calc.metering.accounts import Ledger, LedgerRows, Measure, meter_account
from calc.plant.model import SUPPLY_KINDS, USE_KINDS, Layout, Meter, Plant

_HOURS = SECOND / HOUR  # the interval: short, so that it cannot empty a battery


class HourlyFlows(NamedTuple):
    """All are the ledger's measures per hour, so kWh become kW."""

    site: Floats
    machines: Mapping[str, Floats]
    surplus_kw: float  # own generation and discharge that the site does not use


def hourly_flows(plant: Plant, rates: Mapping[str, float], stocks: Stocks, now: int) -> HourlyFlows:
    """Return the ledger of one second at the meters' `rates` (per hour, NaN if silent), scaled to an hour.

    A buffer passes on what its converter uses at this instant. See docs/methods/energy-flows.md.
    """
    layout = replace(plant.at(now), allocation_rules={})  # neither the site nor a machine depends on them
    found = balance(plant, layout, _metered(layout, rates, now), (now, now + 1), stocks)
    rows, _ = value(plant, found)
    table, places = found.metered.accounts, {name: i for i, name in enumerate(layout.machines)}
    is_used = table.by_place(lambda account: account.kind in USE_KINDS, bool)[rows.accounts]
    place = table.by_place(lambda account: places.get(account.machine or "", -1), np.int64)[rows.accounts]
    sums = np.zeros((len(places) + 1, len(Measure)))
    np.add.at(sums, place[is_used], rows.values.T[is_used] / _HOURS)
    surplus = sum(_surplus(pool) * (layout.carriers[name].energy_content or 0.0) for name, pool in found.pools.items())
    return HourlyFlows(sums.sum(axis=0), dict(zip(places, sums, strict=False)), surplus / _HOURS)


def _surplus(pool: CarrierPool) -> float:
    own = sum(float(supply.total[0] - supply.used[0]) for supply in (pool.solar, pool.produced, pool.discharged))
    return own + float(pool.unexplained_export[0])


def _metered(layout: Layout, rates: Mapping[str, float], now: int) -> Ledger:
    """The rows that metering gives for steady rates: a parent keeps its remainder, and a silent meter has none."""

    def explained(meter: Meter) -> float:
        return sum(
            (explained(child) if isnan(rates[child.name]) else rates[child.name])
            * (-1 if child.kind in SUPPLY_KINDS else 1)
            for child in layout.children.get(meter.name, ())
        )

    known = [meter for meter in layout.meters.values() if not isnan(rates[meter.name])]
    contents = np.array([layout.carriers[meter.carrier].kwh_per_unit or 0.0 for meter in known])
    values = np.zeros((len(Measure), len(known)))
    values[Measure.METERED_AMOUNT] = [rates[meter.name] * _HOURS for meter in known]
    values[Measure.AMOUNT] = [(rates[m.name] - explained(m)) * _HOURS * (m.kind in USE_KINDS) for m in known]
    values[[Measure.KWH, Measure.METERED_KWH]] = values[[Measure.AMOUNT, Measure.METERED_AMOUNT]] * contents
    values[[Measure.SECONDS, Measure.KNOWN_SECONDS]] = 1
    accounts = AccountTable()
    numbers = accounts.numbers(meter_account(layout, meter) for meter in known)
    return Ledger(accounts, LedgerRows(np.full(len(known), now), numbers, values))
