"""Storing a file's values beside those that are there already, and the options that were chosen for it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from calc.core.times import Bools
from calc.metering.import_history import Values
from calc.metering.overlap import default_span, find_overlap, interval_bounds
from calc.metering.raw import Readings
from ingest.files.readings.contents import StreamChunk
from ingest.files.readings.mappings import FileLayout, OptionValues
from service.db.pool import Db
from service.db.queries import Queries
from service.db.work_store import VALUE, StreamSpan
from service.features.corrections.store import Correction, reading_pages
from service.features.imports.history_store import ImportRecord
from service.ingestion import bulk_store
from service.ledger import stream_store
from service.ledger.stream_store import MeterSpan

SQL = Queries(__name__)


@dataclass
class ImportCounts:
    new: int = 0
    unchanged: int = 0
    conflicts: int = 0
    replaced: int = 0
    first_conflict: tuple[str, int] | None = None  # its stream's name and its time


@dataclass
class ImportWriter:
    """With `replace`, the file's values replace stored ones that differ. Otherwise they count as conflicts."""

    correction: Correction
    record: ImportRecord
    replace: bool
    dry_run: bool
    counts: ImportCounts = field(default_factory=ImportCounts)
    _last_times: dict[tuple[str, str], int] = field(default_factory=dict)  # each stream's latest time so far

    async def add(self, chunk: StreamChunk) -> None:
        stream = chunk.name, chunk.field
        first = self._last_times[stream] + 1 if stream in self._last_times else None
        await (self._add_readings(chunk, first) if chunk.field == VALUE else self._add_events(chunk, first))
        self._last_times[stream] = int(chunk.ts[-1])

    def _count(self, chunk: StreamChunk, unchanged: Bools, conflicting: Bools) -> Bools:
        """Add the chunk to the counts, and return which of its rows to store."""
        conflicting = conflicting & ~unchanged & (not self.replace)
        if conflicting.any() and not self.counts.first_conflict:
            self.counts.first_conflict = chunk.name, int(chunk.ts[conflicting][0])
        new = ~unchanged & ~conflicting
        counted = np.array([text is not None for text in chunk.texts]) if chunk.texts else True  # not a period's end
        self.counts.new += int((new & counted).sum())
        self.counts.unchanged += int((unchanged & counted).sum())
        self.counts.conflicts += int(conflicting.sum())
        return new

    async def _add_readings(self, chunk: StreamChunk, first: int | None) -> None:
        db, plant_version = self.correction.db, self.correction.plant_version
        meter, incoming = plant_version.plant.meters[chunk.name], Readings(chunk.ts, chunk.values, chunk.spans)
        starts, ends = interval_bounds(incoming, default_span(meter))
        part = MeterSpan(chunk.name, int(starts[0]), int(ends[-1]))
        covered = StreamSpan(chunk.name, VALUE, min(first or part.first, part.first), part.last)
        await self.record.add(covered, _values(chunk))
        if meter.measures == "interval":  # an interval with its timestamp outside the span may still overlap it
            ((before, after),) = await stream_store.neighbours(db, plant_version, [part])
            part = MeterSpan(chunk.name, before or part.first, after or part.last)
        unchanged, conflicting = np.zeros((2, len(chunk.ts)), np.bool_)
        async for stored in reading_pages(db, plant_version, part._replace(first=first or part.first)):
            overlap = find_overlap(incoming, stored, default_span(meter))
            unchanged, conflicting = unchanged | overlap.unchanged, conflicting | overlap.conflicting
            # An old reading left between the file's readings would still distort the figures.
            wrong = ~overlap.confirmed if self.replace and meter.measures != "interval" else overlap.contradicted
            await self._record_found(chunk.name, stored, wrong | overlap.confirmed, default_span(meter))
            if self.replace:
                await self.correction.remove_readings(chunk.name, stored, wrong)
        if (new := self._count(chunk, unchanged, conflicting)).any():
            self.correction.invalidate(StreamSpan(chunk.name, VALUE, int(starts[new][0]), int(ends[new][-1])))
            if not self.dry_run:
                await self._copy(chunk, new)

    async def _record_found(self, name: str, stored: Readings, rows: Bools, default: int) -> None:
        if rows.any():
            starts, ends = interval_bounds(stored, default)
            spans = np.zeros_like(stored.ts) if stored.spans is None else stored.spans
            span = StreamSpan(name, VALUE, int(starts[rows].min()), int(ends[rows].max()))
            await self.record.add(span, Values(stored.ts, stored.values, spans).part(rows), is_found=True)

    async def _copy(self, chunk: StreamChunk, rows: Bools) -> None:
        columns: bulk_store.Columns = {
            "meter": self.correction.plant_version.meter_ids[chunk.name],
            "ts": chunk.ts[rows],
            "value": chunk.values[rows],
        }
        if chunk.spans is not None and not chunk.spans_are_default:
            columns["span"] = chunk.spans[rows]
        # Not a BytesIO, which asyncpg would keep in a reference cycle until the next full collection.
        source: Any = memoryview(bulk_store.copy_data(columns, int(rows.sum())))
        await self.correction.db.copy_to_table("readings", source=source, columns=list(columns), format="binary")

    async def _add_events(self, chunk: StreamChunk, first: int | None) -> None:
        db, blank = self.correction.db, [None] * len(chunk.ts)
        texts = chunk.texts
        if texts and chunk.field == "product":
            texts = [text and self.correction.plant_version.todays_name("products", text) for text in texts]
        columns = [chunk.ts.tolist(), texts or blank, blank if chunk.texts else chunk.values.tolist()]
        unchanged, conflicting = np.zeros((2, len(chunk.ts)), np.bool_)
        for row, agrees, is_period_end in await db.fetch(SQL.compare_events, chunk.name, chunk.field, *columns):
            unchanged[row], conflicting[row] = agrees, not is_period_end
        span = StreamSpan(chunk.name, chunk.field, first or int(chunk.ts[0]), int(chunk.ts[-1]))
        await self.record.add_found_events(span)
        await self.record.add(span, _values(chunk), texts)
        if self.replace:
            await self.correction.remove_events(span, chunk.ts[unchanged].tolist())
        if len(rows := np.flatnonzero(self._count(chunk, unchanged, conflicting))):
            self.correction.invalidate(
                StreamSpan(chunk.name, chunk.field, int(chunk.ts[rows[0]]), int(chunk.ts[rows[-1]]))
            )
            if not self.dry_run:
                new = ([column[row] for row in rows.tolist()] for column in columns)
                await db.execute(SQL.add_events, chunk.name, chunk.field, *new)


def _values(chunk: StreamChunk) -> Values:
    spans = np.zeros_like(chunk.ts) if chunk.spans is None or chunk.spans_are_default else chunk.spans
    return Values(chunk.ts, chunk.values, spans)


class StoredMapping(NamedTuple):
    id: int
    kind: str
    name: str
    header: list[str]
    units: list[str]
    options: OptionValues
    saved: int
    author: str

    @property
    def layout(self) -> FileLayout:
        return FileLayout(self.header, self.units)


async def mappings(db: Db, kind: str | None = None, name: str = "") -> list[StoredMapping]:
    """Newest first. With no `kind`, all of them."""
    return [StoredMapping(*row) for row in await db.fetch(SQL.mappings, kind, name)]


async def add_mapping(
    db: Db, kind: str, name: str, layout: FileLayout, options: OptionValues, now: int, author: str
) -> int:
    return int(await db.fetchval(SQL.add_mapping, kind, name, layout.header, layout.units, options, now, author))


async def delete_mapping(db: Db, number: int) -> StoredMapping | None:
    row = await db.fetchrow(SQL.delete_mapping, number)
    return StoredMapping(*row) if row else None
