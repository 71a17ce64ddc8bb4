"""A time span's ledger, calculated from its raw data for a reader. Nothing is stored."""

import asyncio
from collections.abc import Sequence
from typing import NamedTuple

from calc.core.times import Span, without
from calc.ledger.calculation import Stocks, balance_and_value, balanced_span
from calc.metering.account_table import AccountTable
from calc.metering.accounts import Ledger
from calc.metering.array_metering import ArrayMetering
from calc.metering.stage import MeteringMethod, meter_plant
from service.ledger import metering_store, raw_store
from service.store import Db, PlantVersion


class BalancingInputs(NamedTuple):
    """The arguments of `balance_and_value`."""

    metered: Ledger
    span: Span
    stocks: Stocks


async def ledger_from_raw_data(
    db: Db,
    plant_version: PlantVersion,
    span: Span,
    now: int,
    cuts: Sequence[int] = (),
    method: MeteringMethod = ArrayMetering,
) -> Ledger:
    inputs = await balancing_inputs(db, plant_version, span, now, cuts, method)
    return (await asyncio.to_thread(balance_and_value, plant_version.plant, *inputs, cuts)).ledger.during(*span)


async def balancing_inputs(
    db: Db,
    plant_version: PlantVersion,
    span: Span,
    now: int,
    cuts: Sequence[int] = (),
    method: MeteringMethod = ArrayMetering,
) -> BalancingInputs:
    """What lies outside the span is taken as the calculator stored it: batteries' stocks, and a buffer's day."""
    plant, raw = plant_version.plant, await raw_store.load(db, plant_version, *span)
    whole = balanced_span(plant, *span)
    others = await metering_store.load_rows(db, without([whole], [span]))
    stocks = await metering_store.stocks_at(db, plant, whole[0])
    metered = await asyncio.to_thread(meter_plant, plant, raw, *span, now, cuts, method=method)
    return BalancingInputs(AccountTable.join([metered.ledger, others]), whole, stocks)
