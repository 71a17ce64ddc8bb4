"""The readings and anomalies of many counters at once: those of meters, and the machines' running totals of parts."""

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from calc.metering.counters import AnomalyKind, CounterAnomaly, CounterDoubts
from calc.metering.raw import Readings
from calc.plant.model import Plant
from calc.plant.schema import MACHINE_TOTALS
from service.db.pool import Db
from service.db.queries import Queries
from service.db.work_store import VALUE, StreamSpan
from service.ledger.stream_store import NO_READINGS, from_arrays, skipped_values
from service.plants.store import PlantVersion

SQL = Queries(__name__, "counter_queries.sql")

_KINDS = get_args(AnomalyKind)
# Without the OFFSET, `skipped` would be parsed again for each reading.
_SPANS = (
    "(SELECT owner, field, first, last, skipped::float8[], place "
    "FROM unnest($1::{}[], $2::text[], $3::timestamptz[], $4::timestamptz[], $5::text[]) "
    "WITH ORDINALITY AS sent (owner, field, first, last, skipped, place) OFFSET 0) AS s"
)
_OF_METERS = {
    "spans": _SPANS.format("integer"),
    "readings": "SELECT ts, value FROM readings WHERE meter = s.owner AND value <> ALL (s.skipped)",
    "marks": "marks",
    "own": "meter = s.owner",
    "columns": "meter",
    "key": "s.owner",
}
_OF_MACHINES = {
    "spans": _SPANS.format("text"),
    "readings": (
        "SELECT ts, number AS value FROM events WHERE machine = s.owner AND field = s.field AND number IS NOT NULL"
    ),
    "marks": "part_marks",
    "own": "machine = s.owner AND part_marks.field = s.field",
    "columns": "machine, field",
    "key": "s.owner, s.field",
}


async def _fetch(db: Db, plant_version: PlantVersion, query: str, spans: Sequence[StreamSpan], *more: Any) -> list[Any]:
    """Runs a query on spans that are all of meters, or all of machines."""
    if not spans:
        return []
    names, fields, firsts, lasts = zip(*spans, strict=True)
    if fields[0] != VALUE:
        return await db.fetch(query.format(**_OF_MACHINES), names, fields, firsts, lasts, [], *more)
    ids = [plant_version.meter_ids[name] for name in names]
    skipped = [skipped_values(plant_version, name) for name in names]
    return await db.fetch(query.format(**_OF_METERS), ids, fields, firsts, lasts, skipped, *more)


async def bounds(
    db: Db, plant_version: PlantVersion, spans: Sequence[StreamSpan]
) -> list[tuple[int | None, int | None]]:
    """The times of the nearest readings at or beyond the ends of each span that are in no glitch."""
    return [
        (before, after) for _, before, after in sorted(map(tuple, await _fetch(db, plant_version, SQL.bounds, spans)))
    ]


async def readings(
    db: Db, plant_version: PlantVersion, spans: Sequence[StreamSpan], limit: int, earlier: int
) -> list[Readings]:
    """For each span, the last `earlier` valid readings up to its `first`, and the next `limit` up to its `last`."""
    found = [NO_READINGS] * len(spans)
    for place, *arrays in await _fetch(db, plant_version, SQL.readings, spans, limit, earlier):
        ts, values, _ = from_arrays(*arrays)
        order = np.argsort(ts, kind="stable")
        found[place] = Readings(ts[order], values[order])
    return found


async def anomalies(
    db: Db, plant_version: PlantVersion, spans: Sequence[StreamSpan], earlier: int = 0
) -> list[list[CounterAnomaly]]:
    """The anomalies that reach into each span, and the latest `earlier` of each kind before it."""
    found: list[list[CounterAnomaly]] = [[] for _ in spans]
    for place, *anomaly in await _fetch(db, plant_version, SQL.anomalies, spans, _KINDS, earlier):
        found[place].append(CounterAnomaly(*anomaly))
    return found


async def replace_anomalies(
    db: Db, plant_version: PlantVersion, replaced: Sequence[tuple[StreamSpan, Sequence[CounterAnomaly]]]
) -> None:
    """Of the anomalies that end after a span's `first` and by its `last`, leaves only the given ones."""
    await _fetch(db, plant_version, SQL.remove_anomalies, [span for span, _ in replaced], _KINDS)
    spans = [span._replace(first=a.start, last=a.end) for span, some in replaced for a in some]
    columns = zip(*((a.kind, a.before, a.after, a.rate) for _, some in replaced for a in some), strict=True)
    await _fetch(db, plant_version, SQL.add_anomalies, spans, *columns)


async def breaks(db: Db, start: int, end: int) -> dict[str, int]:
    """How often each meter's counter broke in [start, end)."""
    return dict(map(tuple, await db.fetch(SQL.breaks, start, end)))


async def doubts(db: Db, plant: Plant, start: int, end: int) -> list[CounterDoubts]:
    """For each counter that has any in [start, end), the falls that may have been glitches or restarts."""
    return [
        CounterDoubts(name, None if field == VALUE else field, count, first, more or 0.0, less or 0.0)
        for name, field, count, first, more, less in await db.fetch(
            SQL.doubts, start, end, list(plant.machines), MACHINE_TOTALS
        )
    ]
