"""Spans of many meters' readings in one query."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from calc.core.times import EARLIEST
from calc.metering.raw import Readings
from service.db.pool import Db
from service.db.queries import Queries
from service.plants.store import PlantVersion

SQL = Queries(__name__, "stream_queries.sql")
NO_READINGS = Readings(np.empty(0, np.int64), np.empty(0))

_ARRAY_HEADER = 20


class MeterSpan(NamedTuple):
    """A meter's time from `first` to `last` inclusive."""

    meter: str
    first: int
    last: int


def _columns(plant_version: PlantVersion, meter_spans: Sequence[MeterSpan]) -> tuple[list[int], list[int], list[int]]:
    return (
        [plant_version.meter_ids[p.meter] for p in meter_spans],
        [p.first for p in meter_spans],
        [p.last for p in meter_spans],
    )


def skipped_values(plant_version: PlantVersion, name: str) -> str:
    """The stored values that a meter's steps pass over, as the text of a PostgreSQL array."""
    if name not in plant_version.plant.invalid:
        return "{nan}" if plant_version.plant.meters[name].measures == "counter" else "{}"
    offline = [np.nan] if plant_version.plant.meters[name].measures == "counter" else []
    return f"{{{','.join(map(repr, [*plant_version.plant.invalid.get(name, ()), *offline]))}}}"


async def neighbours(
    db: Db, plant_version: PlantVersion, meter_spans: Sequence[MeterSpan], depth: int = 1
) -> list[tuple[int | None, int | None]]:
    """The times of the nearest readings at or beyond the ends of each span."""
    if not meter_spans:
        return []
    kinds = [plant_version.plant.meters[span.meter].measures for span in meter_spans]
    depths = [depth + (kind == "interval") for kind in kinds]  # an interval starts no sooner than the last one ends
    skipped = [skipped_values(plant_version, span.meter) for span in meter_spans]
    rows = await db.fetch(
        SQL.neighbours, *_columns(plant_version, meter_spans), depths, skipped, [k == "counter" for k in kinds]
    )
    return [(before, after) for before, after in rows]


async def readings(
    db: Db, plant_version: PlantVersion, meter_spans: Sequence[MeterSpan], limit: int | None = None
) -> list[Readings]:
    """The readings of each span, or its first `limit`."""
    found = [NO_READINGS] * len(meter_spans)
    for place, *arrays in await db.fetch(SQL.readings, *_columns(plant_version, meter_spans), limit):
        found[place] = from_arrays(*arrays)
    return found


def from_array(sent: bytes, kind: str) -> NDArray[Any]:
    """The items of an array with no nulls, in PostgreSQL's binary form. They are of the numpy type `kind`."""
    return np.frombuffer(sent, _item_type(kind), offset=_ARRAY_HEADER)["item"]


@cache
def _item_type(kind: str) -> "np.dtype[np.void]":
    return np.dtype([("size", ">i4"), ("item", kind)])


def from_arrays(ts: bytes, values: bytes, span_ts: bytes | None = None, spans: bytes | None = None) -> Readings:
    """`spans` are only those of the readings at `span_ts`."""
    readings = Readings(from_array(ts, ">i8") + EARLIEST, from_array(values, ">f8").astype(np.float64))
    if not (span_ts and spans):
        return readings
    all_spans = np.zeros(len(readings.ts), np.int64)
    all_spans[readings.ts.searchsorted(from_array(span_ts, ">i8") + EARLIEST)] = from_array(spans, ">i8")
    return readings._replace(spans=all_spans)


async def more_than(
    db: Db, plant_version: PlantVersion, names: Sequence[str], start: int, end: int, limit: int
) -> bool:
    """Whether these meters have over `limit` readings in [start, end). It stops counting there."""
    return bool(
        await db.fetchval(SQL.count, [plant_version.meter_ids[name] for name in names], start, end, limit + 1) > limit
    )
