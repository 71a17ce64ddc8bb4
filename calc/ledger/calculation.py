"""The ledger of a time span, as a pure function of the plant and the raw data: metering, balancing, valuation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from calc.core.periods import local_days
from calc.core.times import Floats, Span, floor_to
from calc.ledger.allocation import allocate, allocation_shares
from calc.ledger.batteries import pass_through_batteries
from calc.ledger.labels import LabelledLedger
from calc.ledger.network import FlowNetwork
from calc.ledger.pools import CarrierPool, apply_mix, balance_pool, with_corrected_remainders
from calc.ledger.row_sums import MeteredRows
from calc.ledger.stores import Battery, BatteryStock
from calc.ledger.transfers import PoolDraws, Transfers, final_draws, mark_silent_inputs
from calc.ledger.valuation import match_import_times, value_rows
from calc.metering.account_table import AccountParts, AccountState, AccountTable
from calc.metering.accounts import Ledger, LedgerRows, Measure, distinct
from calc.metering.meters import Metering
from calc.metering.raw import RawData
from calc.metering.stage import meter_plant, period_edges
from calc.plant.model import Layout, Plant
from calc.plant.shifts import shift_changes

Stocks = Mapping[str, BatteryStock]  # by meter
StockChanges = dict[tuple[int, str], BatteryStock]  # at the end of each quarter-hour (by its start) with a flow


@dataclass(frozen=True)
class FlowBalance:
    """The quantities of one layout's quarter-hours. No factor or price bears on them."""

    metered: MeteredRows  # with each draw's bought and solar part
    pools: Mapping[str, CarrierPool]
    batteries: Sequence[Battery]
    network: FlowNetwork | None  # None if the plant has no converter and no store
    draws: Mapping[str, PoolDraws]
    allocation_shares: Mapping[str, Floats]
    other_purchases: Sequence[LedgerRows]  # that no draw carries


class ValuedSpan(NamedTuple):
    labelled: LabelledLedger
    stock_changes: StockChanges

    @property
    def ledger(self) -> Ledger:
        return self.labelled.whole()


def calculate_ledger(plant: Plant, raw: RawData, start: int, end: int, now: int, cuts: Sequence[int] = ()) -> Ledger:
    """The ledger of the whole quarter-hours from `start` to `end`, with empty batteries at first.

    `cuts` divide quarter-hours further. All shares stay those of the whole quarter-hour, so its pieces add up to it.
    """
    return balance_and_value(
        plant, meter_plant(plant, raw, start, end, now, cuts, method=Metering).ledger, (start, end), {}, cuts
    ).ledger


def balanced_span(plant: Plant, start: int, end: int) -> Span:
    """The time that must be balanced as one with [start, end): its whole local days, if the plant has a buffer."""
    days = list(local_days(start, end, plant.timezone))
    return (days[0][0], days[-1][1]) if plant.is_buffered(days[0][0], days[-1][1]) else (start, end)


def balance_and_value(
    plant: Plant, metered: Ledger, span: Span, opening: Stocks, cuts: Sequence[int] = ()
) -> ValuedSpan:
    """From metering's rows to the ledger, with one row for each quarter-hour and account."""
    stocks, changes, parts = dict(opening), StockChanges(), []
    for first, last, layout in plant.during(*span):
        if len((own := metered.during(first, last)).rows.starts):
            found = balance(plant, layout, own, (first, last), stocks)
            rows, own_changes = value(plant, found)
            parts.append(_with_shifts(plant, found.metered, rows))
            del found  # before the sums take their memory
            changes |= own_changes
            stocks |= {meter: stock for (_, meter), stock in own_changes.items()}
    joined = parts[0] if len(parts) == 1 else LabelledLedger.join(parts)
    return ValuedSpan(joined.summed(period_edges(*span, cuts)), changes)


def balance(plant: Plant, layout: Layout, ledger: Ledger, span: Span, opening: Stocks) -> FlowBalance:
    table, rows = AccountTable.of(ledger)
    metered = with_corrected_remainders(MeteredRows(layout, span, table, rows._replace(values=rows.values.copy())))
    pools = {carrier: balance_pool(metered, carrier) for carrier in layout.by_carrier}
    batteries = [
        Battery(meter, metered.sums(Measure.AMOUNT, [meter])[:, 0], opening.get(meter.name, BatteryStock()))
        for meters in layout.by_carrier.values()
        for meter in meters.stores
    ]
    network, draws = None, {}
    if layout.converters or batteries:
        day_starts = np.array([day for day, _ in local_days(*span, plant.timezone)])
        days = day_starts.searchsorted(metered.bucket_starts, side="right") - 1
        network = FlowNetwork(metered, pools, batteries, days)
        for name in network.carriers:
            mark_silent_inputs(metered, pools[name], days)
        draws = {
            name: final_draws(metered, pools[name]) for name in {*network.carriers, *(b.carrier for b in batteries)}
        }
    shares = allocation_shares(metered)
    other_purchases = [rows for pool in pools.values() for rows in apply_mix(metered, pool)]
    return FlowBalance(metered, pools, batteries, network, draws, shares, other_purchases)


def value(plant: Plant, found: FlowBalance) -> tuple[LedgerRows, StockChanges]:
    """Values what was bought, and passes it through batteries, converters and zones. It changes the balance's rows."""
    metered = found.metered
    for rows in (metered.rows, *found.other_purchases):
        value_rows(plant, metered.layout, Ledger(metered.accounts, rows))
    match_import_times(plant, metered, found.pools)

    parts, own_stocks = list(found.other_purchases), dict[str, Floats]()
    for carrier, pool in found.pools.items():
        if batteries := [battery for battery in found.batteries if battery.carrier == carrier]:
            surplus, stocks = pass_through_batteries(plant, metered, pool, batteries)
            parts += surplus
            own_stocks |= {battery.meter.name: stock for battery, stock in zip(batteries, stocks, strict=True)}
    if not found.network:
        return allocate(metered, [metered.rows, *parts], found.allocation_shares), {}

    transfers = Transfers(metered, found.network, found.draws)
    rows = allocate(metered, chain(transfers.rows(), parts), found.allocation_shares)
    changes = StockChanges()
    for battery in found.batteries:
        name = battery.meter.name
        for i in np.flatnonzero(battery.flows).tolist():
            inputs = {account: stock[i] for account, stock in transfers.stocks[name].items() if stock[i].any()}
            stock = BatteryStock(float(battery.energies[i]), own_stocks[name][i], inputs)
            changes[floor_to(int(metered.bucket_starts[i])), name] = stock
    return rows, changes


def _with_shifts(plant: Plant, metered: MeteredRows, rows: LedgerRows) -> LabelledLedger:
    shift_edges, shifts = shift_changes(metered.layout.shifts, plant.timezone, *metered.span)
    table, shift = metered.accounts, shift_edges.searchsorted(rows.starts, side="right")
    places, states, labels = table.parts.select(rows.accounts)
    pairs, pair = distinct(states * len(shifts) + shift)
    in_shifts = table.states.of(
        AccountState(*table.states.items[key // len(shifts)])._replace(shift=shifts[key % len(shifts)])
        for key in pairs.tolist()
    )
    return LabelledLedger.of_parts(table, AccountParts(places, in_shifts[pair], labels), rows)
