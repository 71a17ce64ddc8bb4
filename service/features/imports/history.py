"""Listing past imports, and undoing one so that the data are as if it had never been made."""

import asyncio
from dataclasses import dataclass, field

import numpy as np

from calc.core.errors import ConflictError, NotFoundError
from calc.core.times import LATEST, SECOND, floor_to, iso
from calc.metering.import_history import NO_VALUES, Imported, StreamKind, Values, Withdrawn, replay
from calc.metering.overlap import default_span, interval_bounds
from calc.metering.raw import Readings
from calc.plant.rates import Points
from service.db import audit_store
from service.db.pool import Db, Lock, lock
from service.db.work_store import VALUE, StreamSpan
from service.features.corrections.history_store import StreamHistory, stream_history, stream_kind
from service.features.corrections.store import Correction, open_correction
from service.features.imports import history_store
from service.features.imports.history_store import SERIES, StoredImport
from service.features.imports.schemas import ImportList, PastImport, PastStream, UndoRequest, UndoResult
from service.plants import store as plants
from service.store import PlantVersion, Store


async def list_imports(store: Store, limit: int, before: int | None = None) -> ImportList:
    async with store.connect() as db:
        plant_version = await store.plants.current(db)
        found = await history_store.imports(db, 2**31 if before is None else before - 1, limit + 1)
    return {"rows": [_describe(stored, plant_version) for stored in found[:limit]], "more": len(found) > limit}


async def find_import(db: Db, number: int) -> StoredImport:
    found = await history_store.imports(db, number, 1) if 0 < number < 2**31 else []
    if not found or found[0].id != number:
        raise NotFoundError(f"there is no import {number}")
    return found[0]


def _describe(stored: StoredImport, plant_version: PlantVersion) -> PastImport:
    timezone, summary = plant_version.plant.timezone, stored.summary
    streams: list[PastStream] = [
        {
            "kind": kind,
            "name": name if kind == "series" else plant_version.todays_name(f"{kind}s", name),
            "field": stream_field,
            "from": iso(start, timezone),
            "to": iso(end, timezone),
        }
        for kind, name, stream_field, start, end in summary["streams"]
    ]
    return {
        "id": stored.id,
        "made": iso(floor_to(stored.made, SECOND), timezone),
        "author": stored.author,
        "file": stored.file,
        "streams": streams,
        "new": summary["new"],
        "unchanged": summary["unchanged"],
        "conflicts": summary["conflicts"],
        "replaced": summary["replaced"],
        "undone": None if stored.undone is None else iso(floor_to(stored.undone, SECOND), timezone),
        "undone_by": stored.undone_by,
        "undo_reason": stored.undo_reason,
    }


async def undo_import(store: Store, number: int, request: UndoRequest, author: str) -> UndoResult:
    reason = f"Import {number} was undone" + f": {request.reason}" * bool(request.reason)
    async with open_correction(
        store, await store.plant_version(), author=author, reason=reason, dry_run=request.dry_run
    ) as correction:
        db = correction.db
        await lock(db, Lock.PLANT)  # no rename, and no other version of a series, until this ends
        correction.plant_version = plant_version = await store.plants.current(db)
        stored = await find_import(db, number)
        if stored.undone is not None:
            raise ConflictError(f"import {number} has been undone already; to have it back, import the file again")
        first = min(start for *_, start, _ in stored.summary["streams"])
        plant_version.refuse_if_final(first, "withdraw its later readings instead", f"undoing import {number}")
        undoing = _Undoing(correction, number)
        for span in await history_store.clusters(db, number):
            await undoing.undo(span)
        if undoing.series:
            text, document = plant_version.text, plant_version.document
            await plants.publish(db, text, document, undoing.series, f"{author}: {reason}", store.now())
        removed = correction.removed + undoing.removed_points
        await history_store.mark_undone(correction, number, store.now(), author, request.reason)
        detail = {"import": number, "removed": removed, "restored": undoing.restored}
        await audit_store.record(db, author, "import.undone", stored.file, request.reason or None, **detail)
        warnings = await undoing.warnings()
        forgets_options = await history_store.undo_mapping(db, number)
    return {
        "id": number,
        "dry_run": request.dry_run,
        "removed": removed,
        "restored": undoing.restored,
        "correction": correction.number,
        "forgets_options": forgets_options,
        "warnings": warnings,
    }


@dataclass
class _Undoing:
    """Works out each span with and without the import, and stores the difference. All else stays as it is."""

    correction: Correction
    number: int
    restored: int = 0
    removed_points: int = 0
    series: dict[str, Points | None] = field(default_factory=dict)
    _changed: list[int] = field(default_factory=list)  # the starts and ends of what has changed
    _staying: int = 0  # of the import's values
    _holders: set[int] = field(default_factory=set)  # the other imports that have those
    _withdrawn: int = 0  # the values that would come back but for a withdrawal

    async def undo(self, span: StreamSpan) -> None:
        plant_version = self.correction.plant_version
        history = await stream_history(self.correction.db, plant_version, span)
        meter = plant_version.plant.meters.get(span.name) if span.field == VALUE else None
        default = default_span(meter) if meter else 0
        kind = stream_kind(plant_version, span)
        old, new = await asyncio.to_thread(self._difference, history, kind, default)
        if not (len(old.ts) or len(new.ts)):
            return
        starts, ends = zip(*(interval_bounds(Readings(*values), default) for values in (old, new)), strict=True)
        changed = span._replace(first=int(np.concatenate(starts).min()), last=int(np.concatenate(ends).max()))
        self._changed += [changed.first, changed.last - (kind == "intervals")]
        if not span.name:
            self._change_series(span.field.removeprefix(SERIES), old, new)
            return
        self.correction.invalidate(changed)
        if kind == "events":
            self.restored += await history_store.change_events(self.correction, history, old, new)
        else:
            self.restored += await history_store.change_readings(self.correction, span.name, default, old, new)

    def _difference(self, history: StreamHistory, kind: StreamKind, default: int) -> tuple[Values, Values]:
        """The values that must go, and those that must come."""
        steps, left_out = history.steps, history.undone | {self.number}
        before, after = replay(steps, history.undone, kind, default), replay(steps, left_out, kind, default)
        files = [step for step in steps if isinstance(step, Imported)]
        for own in (file.values for file in files if file.number == self.number):
            staying = own.part(own.among(after) & ~np.isnan(own.numbers))
            self._staying += len(staying.ts)
            self._holders |= {f.number for f in files if f.number not in left_out and staying.among(f.values).any()}
        if len(others := [step for step in steps if not isinstance(step, Withdrawn)]) < len(steps):
            returning = replay(others, left_out, kind, default).without(replay(others, history.undone, kind, default))
            self._withdrawn += len(returning.without(after).ts)
        return before.without(after), after.without(before)

    def _change_series(self, name: str, old: Values, new: Values) -> None:
        points = self.series.get(name, self.correction.plant_version.series.get(name))
        stored = as_values(points) if points else NO_VALUES
        # Spans are not compared, since a stored point may have been shortened to meet the next.
        kept = stored.part(~stored._replace(spans=stored.ts).among(old._replace(spans=old.ts)))
        ts, numbers, spans = kept.filled_from(new)
        self.removed_points += len(stored.ts) - len(kept.ts)
        self.restored += len(ts) - len(kept.ts)
        unit = next((each.unit for each in (points, self.correction.plant_version.series.get(name)) if each), None)
        ends = np.minimum(ts + spans, np.append(ts[1:], LATEST))
        self.series[name] = Points(ts, ends, numbers, unit) if len(ts) else None

    async def warnings(self) -> list[str]:
        found = []
        if self._staying:
            holders = ", ".join(f"import {number}" for number in sorted(self._holders)[-10:])
            source = f"they are also in {holders}" if holders else "they have also come from elsewhere"
            found.append(f"{self._staying:,} of its values stay, because {source}.")
        if self._withdrawn:
            found.append(f"{self._withdrawn:,} earlier values stay out, because their time has been withdrawn since.")
        if self._changed and (
            months := await history_store.closed_months(self.correction.db, (min(self._changed), max(self._changed)))
        ):
            found.append(f"Closed months keep their figures until they are restated: {', '.join(months)}.")
        return found


def as_values(points: Points) -> Values:
    return Values(points.starts, points.values, points.ends - points.starts)
