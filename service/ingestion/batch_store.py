"""Storing readings and events. Of two values for one stream and time the first stays, and the second is a reject."""

import asyncio
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import orjson

from calc.core.times import DAY, Floats, Ints, iso
from calc.plant.former_names import Renames
from ingest.batch import Batch, Event, Reject
from ingest.formats.native import MACHINES, METERS
from service.db import work_store
from service.db.pool import Db, Pool
from service.db.queries import Queries
from service.db.url import CONNECT_TIMEOUT_S
from service.db.work_store import VALUE, StreamSpan
from service.ingestion import bulk_store, reject_store
from service.ledger import file_store
from service.plants import rename_store
from service.plants.store import PlantVersion

SQL = Queries(__name__, "batch_queries.sql")
_ADD_READINGS, _ADD_EVENTS = (
    query.format(invalidate_changed=work_store.invalidation("TABLE changed"))
    for query in (SQL.add_readings, SQL.add_events)
)
MIN_ROWS_TO_DIVIDE = 8000


@dataclass
class WriteResult:
    stored: int = 0
    duplicates: int = 0
    conflicts: list[Reject] = field(default_factory=list)
    latest: dict[str, int] = field(default_factory=dict)  # by meter, the time that its readings reach


class _ReadingColumns(NamedTuple):
    """Columns, sorted by meter and time."""

    rows: Ints  # in the batch
    ids: Ints
    ts: Ints
    spans: Ints
    values: Floats

    def part(self, rows: slice | Ints) -> "_ReadingColumns":
        return _ReadingColumns._make(column[rows] for column in self)


async def write(db: Db, plant_version: PlantVersion, batch: Batch, now: int, pool: Pool | None = None) -> WriteResult:
    """Stores a batch with its stale time spans and rejects. It can be repeated, whole or in part, without harm.

    With `pool`, and outside a transaction, half of a large batch goes through a second connection at the same time.
    """
    written = WriteResult()
    if batch.ts:
        readings = _sorted_readings(plant_version, batch)
        if pool and len(batch.ts) >= MIN_ROWS_TO_DIVIDE and not db.is_in_transaction() and _has_room(pool):
            await _write_halves(db, pool, readings, batch, now, written)
        else:
            await _write_readings(db, readings, batch, now, written)
    if batch.events:
        async with db.transaction():
            await _write_events(db, batch, now, written)
    written.duplicates = len(batch.ts) + len(batch.events) - written.stored - len(written.conflicts)
    await reject_store.add(db, batch.rejects + written.conflicts)
    return written


def _sorted_readings(plant_version: PlantVersion, batch: Batch) -> _ReadingColumns:
    count = len(batch.ts)
    ids = np.fromiter(map(plant_version.meter_ids.__getitem__, batch.meters), np.int64, count)
    ts, values = np.fromiter(batch.ts, np.int64, count), np.fromiter(batch.values, np.float64, count)
    spans = np.zeros(count, np.int64)
    spans[list(batch.spans)] = list(batch.spans.values())
    # In the order of the index, writers cannot deadlock. The sort is stable, so the first of two values stays first.
    return _ReadingColumns(np.arange(count), ids, ts, spans, values).part(np.lexsort((ts, ids)))


def _has_room(pool: Pool) -> bool:
    """Writers that each hold one connection must not wait for a second."""
    return pool.get_size() - pool.get_idle_size() < pool.get_max_size()


async def _write_halves(
    db: Db, pool: Pool, readings: _ReadingColumns, batch: Batch, now: int, written: WriteResult
) -> None:
    """PostgreSQL gives one core to a connection. No meter is in both halves, so its first value still stays."""
    middle = int(readings.ids.searchsorted(readings.ids[len(readings.ids) // 2]))

    async def write_first_half() -> None:
        if middle:
            async with pool.acquire(timeout=CONNECT_TIMEOUT_S) as second:
                await _write_readings(second, readings.part(slice(middle)), batch, now, written)

    halves = write_first_half(), _write_readings(db, readings.part(slice(middle, None)), batch, now, written)
    for failure in await asyncio.gather(*halves, return_exceptions=True):  # both have ended before any retry
        if failure:
            raise failure


async def _write_readings(db: Db, readings: _ReadingColumns, batch: Batch, now: int, written: WriteResult) -> None:
    rows, ids, ts, spans, values = readings
    first_rows, firsts, lasts = _stale_spans(ids, ts, spans)
    names = [batch.meters[row] for row in rows[first_rows].tolist()]
    written.latest.update(zip(names, lasts, strict=True))  # a meter's last day comes last
    stale = [StreamSpan(name, VALUE, first, last) for name, first, last in zip(names, firsts, lasts, strict=True)]
    if not batch.spans and await bulk_store.add_if_all_new(db, ids, ts, values, stale):
        written.stored += len(ids)
        return
    columns = ids.tolist(), ts.tolist(), values.tolist()
    stored = await db.fetchval(
        _ADD_READINGS, *columns, spans.tolist() if batch.spans else [], *zip(*stale, strict=True)
    )
    written.stored += stored
    if stored < len(ids):
        sent_rows = zip(rows.tolist(), ts.tolist(), values.tolist(), spans.tolist(), strict=True)
        await file_store.note_sent(db, ((batch.meters[row], VALUE, t, v, s, None) for row, t, v, s in sent_rows))
        for index, stored_value in await db.fetch(SQL.conflicting_readings, *columns):
            row = rows[index]
            sent = {"ts": iso(batch.ts[row]), "value": batch.values[row]}
            written.conflicts.append(_conflict(METERS + batch.meters[row], sent, f"{stored_value:.15g}", now))


def _stale_spans(ids: Ints, ts: Ints, spans: Ints) -> tuple[Ints, list[int], list[int]]:
    """The first row, start and end of each meter's readings of each day: one old reading must not make years stale."""
    days = ts // DAY
    first_rows = np.flatnonzero(np.concatenate([[True], (ids[1:] != ids[:-1]) | (days[1:] != days[:-1])]))
    firsts = np.minimum.reduceat(ts + np.minimum(spans, 0), first_rows)
    return first_rows, firsts.tolist(), np.maximum.reduceat(ts + np.maximum(spans, 0), first_rows).tolist()


async def _write_events(db: Db, batch: Batch, now: int, written: WriteResult) -> None:
    events = batch.events
    if former_names := await rename_store.settled_former_names(db):
        events = [_under_todays_names(event, former_names) for event in events]
    events = sorted(events, key=itemgetter(0, 1, 2))
    columns = list(zip(*events, strict=True))
    stored = await db.fetchval(_ADD_EVENTS, *columns)
    written.stored += stored
    if stored < len(events):
        await file_store.note_sent(db, ((e.machine, e.field, e.ts, e.number, 0, e.text) for e in events))
        for index, stored_value in await db.fetch(SQL.conflicting_events, *columns):
            machine, name, ts, text, number = events[index]
            sent = {"ts": iso(ts), name: text if number is None else number}
            written.conflicts.append(_conflict(MACHINES + machine, sent, stored_value, now))


def _under_todays_names(event: Event, former_names: Renames) -> Event:
    if event.field == "product" and event.text:
        event = event._replace(text=former_names.get("products", {}).get(event.text, event.text))
    return event._replace(machine=former_names.get("machines", {}).get(event.machine, event.machine))


def _conflict(topic: str, sent: object, stored_value: str, now: int) -> Reject:
    detail = f"a different value ({stored_value}) was stored for this time before, and it stays"
    return Reject(now, topic, orjson.dumps(sent, option=orjson.OPT_SERIALIZE_NUMPY), "conflict", detail)
