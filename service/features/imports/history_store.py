"""The record of each import, with the values that it held and those that it met."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from calc.core.times import Span
from calc.metering.import_history import Values
from calc.plant.schema import MACHINE_STATES
from service.db.pool import Db
from service.db.queries import Queries
from service.db.work_store import StreamSpan
from service.features.corrections.history_store import StreamHistory, Texts
from service.features.corrections.store import PAGE_ROWS, Correction

SQL = Queries(__name__, "history_queries.sql")
SERIES = "series "  # before its name, as the field of a stream with no name


@dataclass
class ImportRecord:
    """Writes the record of one import, in its transaction. That of a dry run has no number, and writes nothing."""

    db: Db
    number: int | None

    async def add(
        self, span: StreamSpan, values: Values, texts: Texts | None = None, *, is_found: bool = False
    ) -> None:
        if self.number and len(values.ts):
            ts, numbers = values.ts.astype("<i8").tobytes(), values.numbers.astype("<f8").tobytes()
            spans = values.spans.astype("<i8").tobytes() if values.spans.any() else None
            name, stream_field, first, last = span
            await self.db.execute(
                SQL.add_values, self.number, name, stream_field, is_found, first, last, ts, numbers, spans, texts
            )

    async def add_found_events(self, span: StreamSpan) -> None:
        if self.number and (rows := await self.db.fetch(SQL.events, *span)):
            ts, numbers, texts = zip(*rows, strict=True)
            values = Values(np.array(ts, np.int64), np.array(numbers, np.float64), np.zeros(len(ts), np.int64))
            await self.add(span, values, texts if span.field in MACHINE_STATES else None, is_found=True)

    async def finish(
        self,
        now: int,
        author: str,
        file: str,
        summary: object,
        mappings: tuple[int | None, object],
        *,
        replaces: bool,
    ) -> None:
        """`mappings` are the id of the one that it saved, and the one before."""
        if self.number:
            await self.db.execute(SQL.add, self.number, now, author, file, replaces, summary, *mappings)


async def begin(db: Db, horizon: int, *, dry_run: bool) -> ImportRecord:
    """The caller holds the lock on corrections."""
    if dry_run:
        return ImportRecord(db, None)
    await db.execute(SQL.forget_before, horizon)
    return ImportRecord(db, await db.fetchval(SQL.next_id))


async def lock_corrections(db: Db) -> None:
    await db.execute(SQL.lock)


class StoredImport(NamedTuple):
    id: int
    made: int
    author: str
    file: str
    replaces: bool
    summary: dict[str, Any]
    undone: int | None
    undone_by: str | None
    undo_reason: str | None


async def imports(db: Db, up_to: int, limit: int) -> list[StoredImport]:
    """Newest first, from the one whose id is `up_to`."""
    return [StoredImport(*row) for row in await db.fetch(SQL.imports, up_to, limit)]


async def clusters(db: Db, number: int) -> list[StreamSpan]:
    """The spans in which undoing this import can change something. No import's values reach across their ends."""
    return [StreamSpan(*row) for row in await db.fetch(SQL.clusters, number)]


def _pages(values: Values) -> list[Values]:
    rows = np.arange(len(values.ts))
    return [values.part(rows[start : start + PAGE_ROWS]) for start in range(0, len(rows), PAGE_ROWS)]


async def change_readings(correction: Correction, name: str, default_span: int, old: Values, new: Values) -> int:
    """Removes the `old` ones that are still stored, and returns how many `new` ones found their time free."""
    db, meter, restored = correction.db, correction.plant_version.meter_ids[name], 0
    for page in _pages(old):
        ts = page.ts.tolist()
        correction.removed += await db.fetchval(
            SQL.remove_readings, correction.id, name, meter, ts, ts[0], ts[-1], default_span, page.numbers.tolist()
        )
    for page in _pages(new):
        restored += await db.fetchval(SQL.restore_readings, meter, *(column.tolist() for column in page))
    return restored


async def change_events(correction: Correction, history: StreamHistory, old: Values, new: Values) -> int:
    """As `change_readings`."""
    db, stream, restored = correction.db, history.span[:2], 0
    for page in _pages(old):
        correction.removed += await db.fetchval(SQL.remove_events, correction.id, *stream, *history.event_columns(page))
    for page in _pages(new):
        restored += await db.fetchval(SQL.restore_events, *stream, *history.event_columns(page))
    return restored


async def mark_undone(correction: Correction, number: int, now: int, author: str, reason: str) -> None:
    await correction.db.execute(
        SQL.mark_undone, number, now, author, reason or None, correction.id if correction.removed else None
    )


async def undo_mapping(db: Db, number: int) -> bool:
    """Whether the options that the import saved were still remembered."""
    return bool(await db.fetchval(SQL.undo_mapping, number))


async def closed_months(db: Db, span: Span) -> list[str]:
    return [month for (month,) in await db.fetch(SQL.closed_months, *span)]
