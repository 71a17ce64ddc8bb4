"""Stretches of many meters' readings and marks, each kind in one query."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calc.energy.counters import Mark
from calc.energy.raw import Readings
from calc.times import EARLIEST
from service.store.database import Db
from service.store.plants import Site
from service.store.queries import Queries

SQL = Queries("raw")
NO_READINGS = Readings(np.empty(0, np.int64), np.empty(0))

_ARRAY_HEADER = 20
_INTS, _FLOATS = (np.dtype([("size", ">i4"), ("item", kind)]) for kind in (">i8", ">f8"))


class Part(NamedTuple):
    """A meter's time from `first` to `last` inclusive."""

    meter: str
    first: int
    last: int


def _columns(site: Site, parts: Sequence[Part]) -> tuple[list[int], list[int], list[int]]:
    return [site.meter_ids[p.meter] for p in parts], [p.first for p in parts], [p.last for p in parts]


def not_readings(site: Site, name: str) -> list[float]:
    """The stored values that a meter's steps pass over."""
    offline = [np.nan] if site.plant.meters[name].measures == "counter" else []
    return [*site.plant.invalid.get(name, ()), *offline]


async def neighbours(db: Db, site: Site, parts: Sequence[Part], depth: int = 1) -> list[tuple[int | None, int | None]]:
    """The times of the nearest readings at or beyond the ends of each part."""
    if not parts:
        return []
    kinds = [site.plant.meters[part.meter].measures for part in parts]
    depths = [depth + (kind == "interval") for kind in kinds]  # an interval starts no sooner than the last one ends
    skipped = [f"{{{','.join(map(repr, not_readings(site, part.meter)))}}}" for part in parts]
    rows = await db.fetch(SQL.neighbours, *_columns(site, parts), depths, skipped, [k == "counter" for k in kinds])
    return [(before, after) for before, after in rows]


async def readings(db: Db, site: Site, parts: Sequence[Part], limit: int | None = None) -> list[Readings]:
    """The readings of each part, or its first `limit`."""
    found = [NO_READINGS] * len(parts)
    for place, ts, values, spans in await db.fetch(SQL.readings, *_columns(site, parts), limit):
        found[place] = Readings(
            np.frombuffer(ts, _INTS, offset=_ARRAY_HEADER)["item"] + EARLIEST,
            np.frombuffer(values, _FLOATS, offset=_ARRAY_HEADER)["item"].astype(np.float64),
            spans and np.frombuffer(spans, _INTS, offset=_ARRAY_HEADER)["item"].astype(np.int64),
        )
    return found


async def more_than(db: Db, site: Site, names: Sequence[str], start: int, end: int, limit: int) -> bool:
    """Whether these meters have over `limit` readings in [start, end). It stops counting there."""
    return bool(await db.fetchval(SQL.count, [site.meter_ids[name] for name in names], start, end, limit + 1) > limit)


async def marks(db: Db, site: Site, parts: Sequence[Part], earlier: int = 0) -> list[list[Mark]]:
    """The marks that reach into each part, and the latest `earlier` of each kind before it."""
    found: list[list[Mark]] = [[] for _ in parts]
    for place, *mark in await db.fetch(SQL.marks, *_columns(site, parts), earlier) if parts else ():
        found[place].append(Mark(*mark))
    return found


async def replace_marks(db: Db, site: Site, replaced: Sequence[tuple[Part, Sequence[Mark]]]) -> None:
    """Of the marks that end after a part's `first` and by its `last`, leaves only the given ones."""
    if replaced:
        await db.execute(SQL.remove_marks, *_columns(site, [part for part, _ in replaced]))
    if rows := [(site.meter_ids[part.meter], *mark) for part, some in replaced for mark in some]:
        await db.execute(SQL.add_marks, *zip(*rows, strict=True))


async def breaks(db: Db, start: int, end: int) -> dict[str, int]:
    """How often each counter broke in [start, end)."""
    return dict(map(tuple, await db.fetch(SQL.breaks, start, end)))
