"""Putting back what a withdrawal removed."""

import numpy as np

from calc.core.errors import ConflictError
from calc.metering.overlap import default_span, find_overlap, interval_bounds
from calc.metering.raw import Readings
from service.db.work_store import VALUE, StreamSpan
from service.features.corrections.store import SQL, CorrectedStream, Correction, old_values, reading_pages
from service.ledger import stream_store
from service.ledger.stream_store import MeterSpan


async def undone_import(change: Correction, correction_id: int) -> int | None:
    """The import whose undoing made this correction."""
    number: int | None = await change.db.fetchval(SQL.undone_import, correction_id)
    return number


async def restore(change: Correction, stream: CorrectedStream, now: int) -> None:
    """Values that were sent again since are no obstacle. Other values in their place are: the two would mix."""
    db, plant, is_meter = change.db, change.plant_version.plant, stream.field == VALUE
    name = change.plant_version.todays_name("meters" if is_meter else "machines", stream.name)
    if name not in (plant.meters if is_meter else plant.machines):
        raise ConflictError(f"'{name}' is no longer in the plant; add it again first")
    change.invalidate(StreamSpan(name, stream.field, stream.start, stream.end))
    events = stream.id, stream.name, stream.field, name
    if await (
        _has_other_readings(change, stream, name)
        if is_meter
        else db.fetchval(SQL.has_other_events, *events, stream.start, stream.end)
    ):
        raise ConflictError(f"'{name}' has other values for that time by now; withdraw those first")
    if is_meter:
        meter_id, span = change.plant_version.meter_ids[name], default_span(plant.meters[name])
        await db.execute(SQL.restore_readings, stream.id, stream.name, meter_id, span)
    else:
        await db.execute(SQL.restore_events, *events)
    await db.execute(SQL.mark_restored, stream.id, now)


async def _has_other_readings(change: Correction, stream: CorrectedStream, name: str) -> bool:
    db, plant_version, after = change.db, change.plant_version, 0
    meter = plant_version.plant.meters[name]
    while page := await old_values(db, stream, after):
        ts, spans = np.array([(value.ts, value.span or 0) for value in page], np.int64).T
        old = Readings(ts, np.array([value.number for value in page], float), spans)
        starts, ends = interval_bounds(old, default_span(meter))
        part = MeterSpan(name, int(starts[0]), int(ends[-1]))
        if meter.measures == "interval":  # an interval with its timestamp outside the span may still overlap it
            ((first, last),) = await stream_store.neighbours(db, plant_version, [part])
            part = MeterSpan(name, first or part.first, last or part.last)
        async for stored in reading_pages(db, plant_version, part):
            overlap = find_overlap(old, stored, default_span(meter))
            if (overlap.contradicted if meter.measures == "interval" else ~overlap.confirmed).any():
                return True
        after = page[-1].ts
    return False
