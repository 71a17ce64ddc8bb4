"""Putting back what a withdrawal removed."""

import asyncio
from collections.abc import AsyncIterator

import numpy as np

from calc.core.errors import ConflictError
from calc.metering.import_history import NO_VALUES, Values, replay
from calc.metering.overlap import default_span, find_overlap, interval_bounds
from calc.metering.raw import Readings
from service.db.pool import Db
from service.db.work_store import VALUE, StreamSpan
from service.features.corrections.history_store import StreamHistory, stream_history, stream_kind, undone_since
from service.features.corrections.store import SQL, CorrectedStream, Correction, old_values, reading_pages
from service.ledger import stream_store
from service.ledger.stream_store import MeterSpan


async def undone_import(change: Correction, correction_id: int) -> int | None:
    """The import whose undoing made this correction."""
    number: int | None = await change.db.fetchval(SQL.undone_import, correction_id)
    return number


async def restore(change: Correction, stream: CorrectedStream, now: int) -> int:
    """Values that were sent again since are no obstacle. Other values in their place are: the two would mix.

    The values of an import that has been undone since stay out, and those that it had replaced come back.
    Returns how many values are back.
    """
    db, plant_version, is_meter = change.db, change.plant_version, stream.field == VALUE
    name = plant_version.todays_name("meters" if is_meter else "machines", stream.name)
    if name not in (plant_version.plant.meters if is_meter else plant_version.plant.machines):
        raise ConflictError(f"'{name}' is no longer in the plant; add it again first")
    span = StreamSpan(name, stream.field, stream.start, stream.end)
    history, gone, returning = await _undone_since(change, stream, span)
    taken = ConflictError(f"'{name}' has other values for that time by now; withdraw those first")
    change.invalidate(span)
    count = 0
    if is_meter:
        meter_id, default = plant_version.meter_ids[name], default_span(plant_version.plant.meters[name])
        async for page in _readings_to_restore(db, stream, gone, returning):
            starts, ends = interval_bounds(Readings(*page), default)
            part = MeterSpan(name, int(starts[0]), int(ends[-1]))
            if await _has_other_readings(change, part, Readings(*page)):
                raise taken
            change.invalidate(span._replace(first=part.first, last=part.last))
        async for page in _readings_to_restore(db, stream, gone, returning):
            await db.execute(SQL.restore_readings, meter_id, default, *(column.tolist() for column in page))
            count += len(page.ts)
    else:
        events = stream.id, stream.name, stream.field, name
        if await db.fetchval(SQL.has_other_events, *events, stream.start, stream.end):
            raise taken
        await db.execute(SQL.restore_events, *events, gone.ts.tolist(), *history.event_columns(returning))
        count = stream.values - len(gone.ts) + len(returning.ts)
    await db.execute(SQL.mark_restored, stream.id, now)
    return count


async def _undone_since(
    change: Correction, stream: CorrectedStream, span: StreamSpan
) -> tuple[StreamHistory, Values, Values]:
    """The withdrawn values that have gone with their import since, and those that have taken their place."""
    db, plant_version = change.db, change.plant_version
    if not (since := await undone_since(db, stream.id)):
        return StreamHistory(span, {}), NO_VALUES, NO_VALUES
    history = await stream_history(db, plant_version, span, before=stream.id)
    default = default_span(plant_version.plant.meters[span.name]) if span.field == VALUE else 0
    first, last = (await db.fetch(SQL.withdrawn_times, stream.id, stream.name, stream.field))[0]

    def withdrawn(left_out: set[int]) -> Values:
        held = replay(history.steps, left_out, stream_kind(plant_version, span), default)
        return held.part((held.ts >= first) & (held.ts <= last))

    then, today = [await asyncio.to_thread(withdrawn, each) for each in (history.undone - since, history.undone)]
    return history, then.without(today), today.without(then)


async def _readings_to_restore(
    db: Db, stream: CorrectedStream, gone: Values, returning: Values
) -> AsyncIterator[Values]:
    after = 0
    while page := await old_values(db, stream, after):
        ts, spans = np.array([(value.ts, value.span or 0) for value in page], np.int64).T
        old = Values(ts, np.array([value.number for value in page], float), spans)
        on_page = returning.part((returning.ts > after) & (returning.ts <= ts[-1]))
        if len((values := old.part(~np.isin(ts, gone.ts)).filled_from(on_page)).ts):
            yield values
        after = page[-1].ts


async def _has_other_readings(change: Correction, part: MeterSpan, old: Readings) -> bool:
    db, plant_version = change.db, change.plant_version
    meter = plant_version.plant.meters[part.meter]
    if meter.measures == "interval":  # an interval with its timestamp outside the span may still overlap it
        ((first, last),) = await stream_store.neighbours(db, plant_version, [part])
        part = MeterSpan(part.meter, first or part.first, last or part.last)
    async for stored in reading_pages(db, plant_version, part):
        overlap = find_overlap(old, stored, default_span(meter))
        if (overlap.contradicted if meter.measures == "interval" else ~overlap.confirmed).any():
            return True
    return False
