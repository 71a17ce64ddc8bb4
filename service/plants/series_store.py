"""Series of factors and prices, by a digest of their content. Versions of a series share the pieces that are equal."""

import hashlib
from collections.abc import Iterable, Mapping
from itertools import groupby
from operator import itemgetter
from typing import Any
from uuid import UUID

import numpy as np

from calc.core.times import DAY
from calc.plant.rates import Points
from service.db.pool import Db
from service.db.queries import Queries

SQL = Queries(__name__, "series_queries.sql")
PIECE_LENGTH = 16 * DAY


def digest(points: Points) -> str:
    columns = map(np.ndarray.tobytes, (points.starts, points.ends, points.values))
    return hashlib.sha256(b"".join([f"{points.unit}".encode(), *columns])).hexdigest()


async def add(db: Db, points: Points) -> None:
    """The caller holds `Lock.PLANT`."""
    firsts = np.flatnonzero(np.diff(points.starts // PIECE_LENGTH)) + 1
    columns: Iterable[Any] = (np.split(column, firsts) for column in (points.starts, points.ends, points.values))
    split = (Points(starts, ends, values, None) for starts, ends, values in zip(*columns, strict=True))
    pieces = {UUID(digest(piece)[:32]): piece for piece in split}
    if await db.fetchval(SQL.add, digest(points), points.unit, list(pieces)):
        known = {found for (found,) in await db.fetch(SQL.known_pieces, list(pieces))}
        new = [
            (key, p.starts.tolist(), p.ends.tolist(), p.values.tolist())
            for key, p in pieces.items()
            if key not in known
        ]
        await db.executemany(SQL.add_piece, new)


async def load(db: Db, digests: Mapping[str, str]) -> dict[str, Points]:
    """`digests` are by the series' names."""
    found = {}
    for (key, unit), rows in groupby(await db.fetch(SQL.load, list(digests.values())), itemgetter(0, 1)):
        _, _, starts, ends, rates = zip(*rows, strict=True)
        found[key] = Points(
            np.concatenate([np.array(piece, np.int64) for piece in starts]),
            np.concatenate([np.array(piece, np.int64) for piece in ends]),
            np.concatenate([np.array(piece, np.float64) for piece in rates]),
            unit,
        )
    return {name: found[key] for name, key in digests.items()}
