"""Valuation: what was bought, times the emission factor and the price in force."""

from collections.abc import Mapping

import numpy as np

from calc.core.times import BUCKET, Floats, Ints
from calc.ledger.pools import CarrierPool, net_import_of_rows
from calc.ledger.row_sums import MeteredRows, fraction
from calc.metering.account_table import AccountTable, Numbering
from calc.metering.accounts import VALUES, Ledger, Measure
from calc.plant.model import Layout, Plant


def unit_values(plant: Plant, layout: Layout, carrier: str, instants: Ints) -> Floats:
    """The measures of one bought unit of a carrier at each instant: kg CO2e, and money in the site's currency."""
    values = np.zeros((len(Measure), len(instants)))
    # Water and air need no factor, though they may have one.
    is_free = layout.carriers[carrier].energy_content == 0
    for schedules, known, unknown in (
        (plant.factors, Measure.KG_CO2E, Measure.UNFACTORED),
        (plant.prices, Measure.COST, Measure.UNPRICED),
    ):
        if carrier in schedules:
            rates = schedules[carrier].at(instants)
            values[known], values[unknown] = np.nan_to_num(rates), np.isnan(rates)
        else:
            values[unknown] = not is_free
    if carrier in plant.upstream_factors:
        values[Measure.UPSTREAM_KG_CO2E] = np.nan_to_num(plant.upstream_factors[carrier].at(instants))
    return values


def value_rows(plant: Plant, layout: Layout, ledger: Ledger) -> None:
    """Fills in the rows' carbon and cost: carbon = bought amount · factor, and cost = bought amount · price.

    Recovered energy gets its credit in the same way. Export earns none. No row may span a change of factor or price.
    Source: docs/methods/energy.md.
    """
    (table, rows), values = AccountTable.of(ledger), ledger.rows.values
    is_recovered = table.by_place(lambda account: account.kind == "recovered", bool)[rows.accounts]
    amounts = np.where(is_recovered, values[Measure.METERED_AMOUNT], values[Measure.BOUGHT])
    instants, carriers = np.unique(rows.starts[np.diff(rows.starts, prepend=-1) != 0]), Numbering[str]()
    carrier = table.by_place(lambda account: carriers.number(account.carrier or ""), np.int64)[rows.accounts]
    none = np.zeros((len(Measure), len(instants)))
    units = [unit_values(plant, layout, name, instants) if name in layout.carriers else none for name in carriers.items]
    unit, columns = np.hstack([*units, none]), carrier * len(instants) + instants.searchsorted(rows.starts)
    for measure in VALUES:
        is_size = measure in (Measure.UNFACTORED, Measure.UNPRICED)
        values[measure] = (
            (np.abs(amounts) if is_size else amounts) * unit[measure][columns] if unit[measure].any() else 0
        )


def match_import_times(plant: Plant, metered: MeteredRows, pools: Mapping[str, CarrierPool]) -> None:
    """Where a rate changes within a quarter-hour, makes the rows' sum that of the import at its own times.

    The mix is one for the whole quarter-hour, so it does not say in which part of it the site bought.
    """
    if not (plant.rate_changes(*metered.span) % BUCKET).any():
        return
    values, bucket = metered.rows.values, metered.bucket
    for carrier, pool in pools.items():
        meters = metered.layout.by_carrier[carrier]
        if not (meters.solar or meters.outputs or meters.stores):
            continue
        own = metered.of([*meters.users, *meters.stores, *meters.solar, *meters.outputs, *meters.exports])
        net, bought = net_import_of_rows(metered, carrier), values[Measure.BOUGHT] * own
        imported = metered.by_bucket(bought, own)
        applies = (imported > 1e-9 * pool.drawn) & np.isclose(metered.by_bucket(net, own), imported, atol=0)
        shares = fraction(bought, imported[bucket]) * applies[bucket]
        unit = unit_values(plant, metered.layout, carrier, metered.rows.starts)
        for measure in (Measure.KG_CO2E, Measure.UPSTREAM_KG_CO2E, Measure.COST):
            values[measure] += shares * metered.by_bucket((net - bought) * unit[measure], own)[bucket]
