"""What one pass leaves for others: metering's rows, the machines' idle spans and the batteries' stocks."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from calc.core.times import BUCKET, Floats, Span
from calc.ledger.calculation import StockChanges, Stocks
from calc.ledger.labels import LabelledLedger
from calc.ledger.stores import BatteryStock
from calc.metering.accounts import COLUMNS, Account, Ledger
from calc.metering.idle import IdleSpans
from calc.plant.model import Plant
from service.db.pool import Db, Pool
from service.db.queries import Queries
from service.ledger.account_store import StoredRows, with_ids, with_names

SQL = Queries(__name__, "metering_queries.sql")


def _row_type(measures: Sequence[str], *, has_labels: bool = True) -> "np.dtype[np.void]":
    keys = [(key, "<i8") for key in ("start", "account", *["label"] * has_labels)]
    return np.dtype([*keys, ("values", "<f8", (len(measures),))])


async def replace_rows(db: Db, pool: Pool, span: Span, metered: Ledger) -> None:
    """The rows must be in time order."""
    starts, accounts, labels, values = await with_ids(pool, LabelledLedger.split(metered))
    used = np.flatnonzero(values.any(axis=1))
    measures = [COLUMNS[measure] for measure in used]
    packed = np.empty(len(starts), _row_type(measures))
    packed["start"], packed["account"], packed["label"], packed["values"] = starts, accounts, labels, values[used].T
    buckets, firsts = np.unique(starts - starts % BUCKET, return_index=True)
    pieces = [piece.tobytes() for piece in np.split(packed, firsts)[1:]]
    await db.execute(SQL.write, *span, buckets.tolist(), pieces, measures)


async def load_rows(db: Db, spans: Sequence[Span]) -> Ledger:
    found = await db.fetch(SQL.load, *zip(*spans, strict=True)) if spans else []
    parts = [np.frombuffer(data, _row_type(measures, has_labels=has_labels)) for measures, has_labels, data in found]
    size, first = sum(map(len, parts)), 0
    keys, values = np.zeros((3, size), np.int64), np.zeros((len(COLUMNS), size))
    for (measures, has_labels, _), packed in zip(found, parts, strict=True):
        own = slice(first, first := first + len(packed))
        keys[0, own], keys[1, own], keys[2, own] = (
            packed["start"],
            packed["account"],
            packed["label"] if has_labels else 0,
        )
        values[[COLUMNS.index(name) for name in measures], own] = packed["values"].T
    return (await with_names(db, StoredRows(keys[0], keys[1], keys[2], values))).whole()


async def idle_spans(db: Db, machines: Collection[str], start: int, end: int) -> dict[str, list[Span]]:
    found: dict[str, list[Span]] = {}
    for machine, first, last in await db.fetch(SQL.idle_spans, list(machines), start, end) if machines else ():
        found.setdefault(machine, []).append((first, last))
    return found


async def replace_idle_spans(db: Db, old: IdleSpans, new: IdleSpans) -> None:
    before, after = ({(machine, *span) for machine, spans in each.items() for span in spans} for each in (old, new))
    if removed := before - after:
        await db.execute(SQL.remove_idle_spans, *zip(*((machine, end) for machine, _, end in removed), strict=True))
    if added := after - before:
        await db.copy_records_to_table("idle_spans", records=sorted(added), columns=["machine", "starts", "ends"])


async def stocks_at(db: Db, plant: Plant, instant: int) -> Stocks:
    """What each battery holds at the start of a quarter-hour. One that has never been used is left out."""
    rows = await db.fetch(SQL.stocks_before, plant.batteries, instant) if plant.batteries else []
    return {meter: _stock(stored) for meter, stored in rows}


async def replace_stocks(db: Db, span: Span, changes: StockChanges) -> None:
    await db.execute(SQL.remove_stocks, *span)
    if changes:
        await db.execute(SQL.add_stocks, *zip(*changes, strict=True), [_as_json(stock) for stock in changes.values()])


async def next_stock_change(db: Db, instant: int) -> int | None:
    found: int | None = await db.fetchval(SQL.next_stock, instant)
    return found


def _as_json(stock: BatteryStock) -> dict[str, Any]:
    def named(values: Floats) -> dict[str, float]:
        return {name: value for name, value in zip(COLUMNS, values.tolist(), strict=True) if value}

    inputs = [{"account": account._asdict(), "values": named(values)} for account, values in stock.inputs.items()]
    return {"energy": stock.energy, "own": named(stock.own), "inputs": inputs}


def _stock(stored: dict[str, Any]) -> BatteryStock:
    def values(named: dict[str, float]) -> Floats:
        return np.array([named.get(name, 0.0) for name in COLUMNS])

    inputs = {Account(**each["account"]): values(each["values"]) for each in stored["inputs"]}
    return BatteryStock(stored["energy"], values(stored["own"]), inputs)
