"""Removing readings and events from the raw data. The old values are kept, with who removed them and why."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from calc.core.times import Bools
from calc.metering.overlap import default_span, interval_bounds
from calc.metering.raw import Readings
from service.db import audit_store, work_store
from service.db.pool import Db
from service.db.queries import Queries
from service.db.work_store import VALUE, StreamSpan
from service.ledger import stream_store
from service.ledger.stream_store import MeterSpan
from service.plants.store import PlantVersion
from service.store import Store

SQL = Queries(__name__)
PAGE_ROWS = 100_000  # readings


@dataclass
class Correction:
    """A change to the raw data in an open transaction. It is recorded only if it removes something."""

    db: Db
    plant_version: PlantVersion
    id: int
    removed: int = 0
    number: int | None = None  # its `id`, once it is recorded
    stale: list[StreamSpan] = field(default_factory=list)

    def invalidate(self, span: StreamSpan) -> None:
        self.plant_version.refuse_if_final(span.first, "leave the earlier time out")
        self.stale.append(span)

    async def remove_readings(self, name: str, stored: Readings, which: Bools) -> None:
        if not which.any():
            return
        meter, ts = self.plant_version.plant.meters[name], stored.ts[which].tolist()
        starts, ends = interval_bounds(stored, default_span(meter))
        self.invalidate(StreamSpan(name, VALUE, int(starts[which].min()), int(ends[which].max())))
        meter_id = self.plant_version.meter_ids[name]
        await self.db.execute(SQL.remove_readings, self.id, name, meter_id, ts, default_span(meter), ts[0], ts[-1])
        self.removed += len(ts)

    async def remove_events(self, span: StreamSpan, keep: Sequence[int] = ()) -> None:
        count, first, last = (await self.db.fetch(SQL.remove_events, self.id, *span, keep))[0]
        if count:
            self.invalidate(span._replace(first=first, last=last))
            self.removed += count

    async def withdraw_readings(self, name: str, start: int, end: int) -> None:
        """An interval is removed if it starts in [start, end)."""
        ((_, after),) = await stream_store.neighbours(self.db, self.plant_version, [MeterSpan(name, start, end)])
        async for page in reading_pages(self.db, self.plant_version, MeterSpan(name, start, after or end)):
            starts, _ = interval_bounds(page, default_span(self.plant_version.plant.meters[name]))
            await self.remove_readings(name, page, (starts >= start) & (starts < end))


@asynccontextmanager
async def open_correction(
    store: Store,
    plant_version: PlantVersion,
    *,
    author: str,
    reason: str,
    file: str | None = None,
    dry_run: bool = False,
) -> AsyncIterator[Correction]:
    """A transaction that holds the lock on corrections, so that only one runs at a time."""
    async with store.transaction(dry_run=dry_run) as db:
        await db.execute(SQL.lock_corrections)
        yield (correction := Correction(db, plant_version, await db.fetchval(SQL.next_id)))
        if correction.removed and not dry_run:
            await db.execute(SQL.add_correction, correction.id, store.now(), author, reason, file)
            await audit_store.record(
                db,
                author,
                "data.corrected",
                f"correction {correction.id}",
                reason,
                values=correction.removed,
                file=file,
            )
            correction.number = correction.id
        await work_store.invalidate(db, correction.stale)
        if correction.stale:  # the horizon may have moved while a long file was read; from here on it waits for us
            (await store.plants.current(db)).refuse_if_final(
                min(span.first for span in correction.stale), "leave the earlier time out"
            )


async def reading_pages(db: Db, plant_version: PlantVersion, part: MeterSpan) -> AsyncIterator[Readings]:
    while len((page := (await stream_store.readings(db, plant_version, [part], PAGE_ROWS))[0]).ts):
        yield page
        part = part._replace(first=int(page.ts[-1]) + 1)


class CorrectedStream(NamedTuple):
    """What one correction removed from one stream."""

    id: int
    made: int
    author: str
    reason: str
    file: str | None
    name: str
    field: str
    values: int
    start: int
    end: int
    has_spans: bool
    restored: int | None


class OldValue(NamedTuple):
    ts: int
    span: int | None
    number: float | None
    text: str | None


async def corrected_streams(db: Db, number: int | None = None) -> list[CorrectedStream]:
    """Newest first."""
    return [CorrectedStream(*row) for row in await db.fetch(SQL.corrected_streams, number)]


async def old_values(db: Db, stream: CorrectedStream, after: int) -> list[OldValue]:
    """Return the next page of old values, from the first one later than `after`."""
    return [
        OldValue(*row) for row in await db.fetch(SQL.old_values, stream.id, stream.name, stream.field, after, PAGE_ROWS)
    ]
