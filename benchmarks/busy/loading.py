"""Puts simulated periods straight into the raw tables, which is several times quicker than sending them."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Mapping
from pathlib import Path

import numpy as np

from benchmarks.busy.plant import BusyPlant
from benchmarks.busy.simulation import FUNCTION, HISTORY, STATUSES, Period, Simulation
from calc.core.times import EARLIEST, SECOND, Ints
from service.db import work_store
from service.features.plant.file import apply_plant, read_plant
from service.store import Store

DAY_S = 86400
_HEADER, _END = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"


async def apply(store: Store, path: Path) -> None:
    await apply_plant(store, read_plant(path))


def history(simulation: Simulation, end_s: int) -> Iterator[Period]:
    """A day at a time, or less for a large plant."""
    length_s = DAY_S if simulation.plant.size <= 1000 else 7200
    while simulation.now_s < end_s:
        yield simulation.advance(min(end_s, simulation.now_s + length_s), HISTORY)


async def load(store: Store, period: Period, *, end_s: int | None = None) -> None:
    """Stores what was sent before `end_s`. The calculator knows nothing of it until `invalidate` is called."""
    end_s = end_s or int(period.epoch_s[-1]) + 1
    ids, count = (await store.plant_version()).meter_ids, period.epoch_s.searchsorted(end_s)
    readings = {
        "meter": np.array([ids[name] for name in period.plant.meters], ">i4").repeat(count),
        "ts": np.tile(_timestamps(period.epoch_s[:count]), len(period.sent)),
        "value": period.sent[:, :count].ravel(),
    }

    async def events() -> None:
        for columns in _events(period, end_s):
            await _copy(store, "events", columns)

    await asyncio.gather(_copy(store, "readings", readings), events())


async def invalidate(store: Store, plant: BusyPlant, start_s: int, end_s: int) -> None:
    """Tells the calculator of every stream, as storing its data would have."""
    streams = [(name, work_store.VALUE) for name in plant.meters]
    streams += [(name, field) for name in plant.machines for field in ("function", "order", "product", "good", "scrap")]
    streams += [(name, "status") for name, own in zip(plant.machines, plant.has_thresholds, strict=True) if not own]
    async with store.connect() as db:
        await work_store.invalidate(db, [work_store.StreamSpan(*s, start_s * SECOND, end_s * SECOND) for s in streams])


def _events(period: Period, end_s: int) -> Iterator[dict[str, np.ndarray]]:
    """Sets of rows of equal width. The history has only changes and counts; a live machine repeats its whole state."""
    plant, (orders, products), status = period.plant, period.orders(), period.reported_status
    names, is_history = np.array(plant.machines, "S"), period.pace == HISTORY

    def rows(field: str, chosen: np.ndarray, column: str, values: np.ndarray) -> dict[str, np.ndarray]:
        machine, report = np.nonzero(chosen & (period.report_epoch_s < end_s))
        return {
            "machine": names[machine],
            "field": np.full(len(machine), field.encode()),
            "ts": _timestamps(period.report_epoch_s[report]),
            column: np.broadcast_to(values, chosen.shape)[machine, report],
        }

    def is_sent(codes: Ints) -> np.ndarray:
        return (np.diff(codes, prepend=-1) != 0) | (not is_history)

    for code, name in enumerate(STATUSES):
        yield rows("status", (status == code) & ~plant.has_thresholds[:, None], "text", np.array(name, "S"))
    yield rows("function", is_sent(np.zeros_like(orders)), "text", np.array(FUNCTION, "S"))
    yield rows("order", is_sent(orders), "text", orders.astype(f"S{len(str(orders.max()))}"))
    yield rows("product", is_sent(orders), "text", np.array(plant.products, "S")[products])
    for field, parts in (("good", period.good), ("scrap", period.scrap)):
        yield rows(field, (parts > 0) | (not is_history), "number", parts.astype(float))


def _timestamps(epoch_s: Ints) -> Ints:
    return epoch_s * SECOND - EARLIEST  # PostgreSQL counts from 2000


async def _copy(store: Store, table: str, columns: Mapping[str, np.ndarray]) -> None:
    """In PostgreSQL's binary form: a row is its number of columns, and then each one's size and bytes."""
    layout = [(name, [("size", ">i4"), ("item", each.dtype.newbyteorder(">"))]) for name, each in columns.items()]
    rows = np.empty(len(columns["ts"]), [("fields", ">i2"), *layout])
    rows["fields"] = len(columns)
    for name, column in columns.items():
        rows[name]["size"], rows[name]["item"] = column.itemsize, column

    async def data() -> AsyncIterator[bytes]:
        yield _HEADER + rows.tobytes() + _END

    async with store.connect() as db:
        await db.copy_to_table(table, source=data(), columns=list(columns), format="binary")
