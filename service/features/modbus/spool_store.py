"""Readings that wait on disk for the broker. SQLite keeps them through a power cut."""

import json
import logging
import sqlite3
from collections.abc import Collection, Sequence
from pathlib import Path

from calc.core.errors import InputError
from ingest.modbus.poller import Reading

MAX_READINGS = 20_000_000

log = logging.getLogger("wattprint")


class PollerSpool:
    def __init__(self, path: Path, limit: int = MAX_READINGS) -> None:
        self._limit, self._is_full = limit, False
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path, timeout=0)
            self._db.executescript(
                "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
                "CREATE TABLE IF NOT EXISTS readings (id INTEGER PRIMARY KEY AUTOINCREMENT, meter, ts, value)"
            )
        except (OSError, sqlite3.Error) as error:
            cause = "another `wattprint poll` is using it" if "locked" in str(error) else error
            raise InputError(f"cannot keep readings in {path}: {cause}") from None

    def add(self, readings: Sequence[Reading]) -> None:
        """Past the limit, the oldest make room."""
        with self._db:
            self._db.executemany("INSERT INTO readings (meter, ts, value) VALUES (?, ?, ?)", readings)
            dropped = self._db.execute(
                "DELETE FROM readings WHERE id <= (SELECT max(id) FROM readings) - ?", [self._limit]
            ).rowcount
        if dropped and not self._is_full:
            log.warning("%d readings are waiting, so the oldest are being dropped", self._limit)
        self._is_full = bool(dropped)

    def oldest(self, count: int, after: int = 0) -> tuple[int, list[Reading]]:
        """With the last one's id, for `remove` and the next `after`."""
        query = "SELECT id, meter, ts, value FROM readings WHERE id > ? ORDER BY id LIMIT ?"
        rows = self._db.execute(query, [after, count]).fetchall()
        return rows[-1][0] if rows else after, [Reading(*row[1:]) for row in rows]

    def remove(self, after: int, last: int, except_meters: Collection[str] = ()) -> None:
        with self._db:
            self._db.execute(
                "DELETE FROM readings WHERE id > ? AND id <= ? AND meter NOT IN (SELECT value FROM json_each(?))",
                [after, last, json.dumps([*except_meters])],
            )

    def close(self) -> None:
        self._db.close()
