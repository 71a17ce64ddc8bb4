"""The raw data of the present quarter-hour in memory, so that a pass loads only what has changed since the last one."""

from dataclasses import dataclass, field

from calc.core.times import BUCKET, MINUTE, Span
from calc.metering.array_metering import CurveMemory
from calc.metering.raw import RawData
from service.db import work_store
from service.ledger import account_store, raw_store
from service.store import Db, PlantVersion

KEPT_AFTER_END = 2 * MINUTE  # the next reading of each meter still changes a quarter-hour that has ended


@dataclass
class _CachedBucket:
    raw: RawData
    curves: CurveMemory
    changed: dict[tuple[str, str], int] = field(default_factory=dict)  # by stream, the time from which it is outdated


class RawCache:
    def __init__(self) -> None:
        self._buckets: dict[int, _CachedBucket] = {}
        self._source, self._last_change = ("", 0), 0

    def clear(self) -> None:
        self._buckets.clear()

    @staticmethod
    def keeps(span: Span, now: int) -> bool:
        return span[1] - span[0] == BUCKET and span[0] <= now < span[1] + KEPT_AFTER_END

    async def load(self, db: Db, plant_version: PlantVersion, span: Span, now: int) -> tuple[RawData, CurveMemory]:
        """At least what `raw_store.load` gives for a span that this `keeps`, and the curves made from it so far."""
        await self._note_changes(db, plant_version, now)
        if cached := self._buckets.pop(span[0], None):
            for key in [key for key in cached.curves if (key[1], work_store.VALUE) in cached.changed]:
                del cached.curves[key]  # it holds the old readings
            raw = await raw_store.reload(db, plant_version, cached.raw, *span, cached.changed)
        else:
            raw = await raw_store.load(db, plant_version, *span)
        self._buckets[span[0]] = kept = _CachedBucket(raw, cached.curves if cached else {})
        return raw, kept.curves

    async def _note_changes(self, db: Db, plant_version: PlantVersion, now: int) -> None:
        if self._source != (source := (await account_store.database_identity(db), plant_version.version)):
            self.clear()
        self._buckets = {start: own for start, own in self._buckets.items() if self.keeps((start, start + BUCKET), now)}
        last, changes = await work_store.stream_changes(db, self._last_change if self._buckets else None)
        self._source, self._last_change = source, last
        if changes is None:
            self.clear()
        for cached in self._buckets.values():
            for stream, first in changes or ():
                cached.changed[stream] = min(first, cached.changed.get(stream, first))
