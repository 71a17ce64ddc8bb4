"""Versions of the plant. Every role reads the latest from here, so all of them switch together."""

import asyncio
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from calc.core.errors import InputError
from calc.core.times import BUCKET, DAY, EARLIEST, LATEST, Span, iso, without
from calc.plant import diff
from calc.plant.build import build
from calc.plant.former_names import Renames, planned_renames
from calc.plant.model import Plant
from calc.plant.rates import Points
from calc.plant.renames import with_names
from calc.plant.schema import MACHINE_TOTALS
from service.db import audit_store, site_store, work_store
from service.db.pool import Db, Lock, lock
from service.db.queries import Queries
from service.db.work_store import LEDGER, RATES, SETTINGS, VALUE, StreamSpan, ledger_span
from service.plants import rename_store, series_store

SQL = Queries(__name__)


class NoPlantError(InputError):
    def __init__(self) -> None:
        super().__init__("the database has no plant yet; give it one with `wattprint apply PLANT`")


@dataclass(frozen=True, eq=False)
class PlantVersion:
    """One version of the plant, with what the database knows about it."""

    version: int
    plant: Plant
    text: str
    document: Any
    series: Mapping[str, Points]
    meter_ids: Mapping[str, int]
    installation: str = ""
    horizon: int = EARLIEST  # before it, `retention` has removed the readings, and the ledger is final
    former_names: Renames = field(default_factory=dict)  # all that data was ever stored under

    def todays_name(self, section: str, name: str) -> str:
        return self.former_names.get(section, {}).get(name, name)

    def refuse_if_final(self, first: int, advice: str, subject: str = "this") -> None:
        """Refuses a change that reaches back to `first`, if that is before the horizon."""
        if first < self.horizon > EARLIEST:
            raise InputError(
                f"{subject} would change figures before {iso(self.horizon, self.plant.timezone)}, which are final "
                f"because `retention` has removed their readings; {advice}"
            )


@dataclass(frozen=True)
class Origin:
    """Where a version's text comes from."""

    files: Mapping[str, bytes]  # the side files that it names
    is_on_disk: bool  # false for a change over HTTP, until it is written back to the plant file
    note: str | None = None


class PlantCache:
    """Builds the latest version only once."""

    def __init__(self) -> None:
        self._latest: PlantVersion | None = None
        self._loading = asyncio.Lock()  # all of a process's jobs ask at once after a change

    async def current(self, db: Db) -> PlantVersion:
        version, horizon, installation = (await db.fetch(SQL.head))[0]
        if version is None:
            raise NoPlantError
        if not (plant_version := self._known(version, installation)):
            async with self._loading:
                plant_version = self._known(version, installation) or await load(db, version)
        if (plant_version.horizon, plant_version.installation) != (horizon, installation):
            plant_version = replace(plant_version, horizon=horizon, installation=installation)
        self._latest = plant_version
        return plant_version

    def _known(self, version: int, installation: str) -> PlantVersion | None:
        latest = self._latest
        return latest if latest and (latest.version, latest.installation) == (version, installation) else None


async def load(db: Db, version: int) -> PlantVersion:
    """An earlier version comes with today's names, since the data has those."""
    text, document, digests = (await db.fetch(SQL.version, version))[0]
    series = await series_store.load(db, digests)
    meter_ids, former_names = dict(map(tuple, await db.fetch(SQL.meter_ids))), await rename_store.former_names(db)
    document = with_names(document, former_names)
    plant = await asyncio.to_thread(build, document, series)
    return PlantVersion(version, plant, text, document, series, meter_ids, former_names=former_names)


async def publish(
    db: Db,
    text: str,
    document: Any,
    new_series: Mapping[str, Points | None],
    author: str,
    now: int,
    origin: Origin | None = None,
) -> int | None:
    """Makes this the plant, and has what it touches recomputed. Gives the new version, or None if nothing changed.

    A series that was given earlier under a name stays, unless `new_series` has that name; None removes it.
    Without `origin`, the version keeps that of the one before.
    """
    async with db.transaction():
        await lock(db, Lock.PLANT)
        version, horizon, _ = (await db.fetch(SQL.head))[0]
        old = await load(db, version) if version else None
        files, is_on_disk = (await db.fetch(SQL.origin, version))[0] if old else ({}, True)
        if origin:
            files, is_on_disk = await add_side_files(db, origin.files), origin.is_on_disk
        given = {**(old.series if old else {}), **new_series}
        series = {name: points for name, points in given.items() if points is not None}
        digests = _digests(series)
        if old and (old.text, old.document, _digests(old.series)) == (text, document, digests):
            await db.execute(SQL.set_origin, version, files, is_on_disk)
            return None
        plant = await asyncio.to_thread(build, document, series)
        if plant.spec.site.id:
            await site_store.claim_id(db, plant.spec.site.id)
        if old and any((renames := planned_renames(old.plant, plant, old.former_names)).values()):
            await _rename(db, renames, plant, horizon, now)
            old = await load(db, version)
        if old:
            await _invalidate_changes(db, replace(old, horizon=horizon), plant, now)
        for points in series.values():
            await series_store.add(db, points)
        await db.execute(SQL.add_meters, list(plant.meters))
        number, note = int(version or 0) + 1, origin.note if origin else None
        await db.execute(SQL.add, number, author, text, document, digests, files, is_on_disk, note)
        await audit_store.record(db, author, "plant.applied", f"version {number}", note)
        return number


async def _rename(db: Db, renames: Renames, plant: Plant, horizon: int, now: int) -> None:
    """Final time keeps its rows, which are read under the new names. All later time is calculated again."""
    await rename_store.move(db, renames, plant.timezone)
    if data := await _extent(db, plant, now):
        streams = [StreamSpan(name, VALUE, horizon, LATEST) for name in renames["meters"].values()]
        machines = renames["machines"].values()
        streams += [StreamSpan(name, total, horizon, LATEST) for name in machines for total in MACHINE_TOTALS]
        await work_store.invalidate(db, [ledger_span(max(data[0], horizon), data[1]), *streams])


def file_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


async def add_side_files(db: Db, files: Mapping[str, bytes]) -> dict[str, str]:
    """Stores each content once, and returns the digests by name."""
    digests = {name: file_digest(content) for name, content in files.items()}
    known = {row[0] for row in await db.fetch(SQL.known_side_files, list(digests.values()))} if files else set()
    for name, digest in digests.items():
        if digest not in known:
            await db.execute(SQL.add_side_file, digest, files[name])
    return digests


def _digests(series: Mapping[str, Points]) -> dict[str, str]:
    return {name: series_store.digest(points) for name, points in series.items()}


async def stale_spans(db: Db, old: PlantVersion, new: Plant, now: int) -> list[StreamSpan]:
    """The spans of the ledger that `new` makes stale. Refuses to reach back before the retention horizon."""
    settings = diff.changed_settings(old.plant, new)
    layouts = without(diff.spans_to_meter(old.plant, new), [span for span, _ in settings])
    changes = {("", LEDGER): layouts, ("", RATES): diff.spans_to_value(old.plant, new)}
    for span, names in settings:
        for name in names:
            changes.setdefault((name, SETTINGS), []).append(span)
    if not any(changes.values()) or not (data := await _extent(db, new, now)):
        return []
    spans = [
        StreamSpan(*stream, max(start, data[0]), min(end, data[1]) - 1)
        for stream, changed in changes.items()
        for start, end in changed
        if start < data[1] and end > data[0]
    ]
    if spans:
        advice = "date the change under `changes`, or give the factor or price a `from`"
        old.refuse_if_final(min(span.first for span in spans), advice)
    return spans


async def _invalidate_changes(db: Db, old: PlantVersion, new: Plant, now: int) -> None:
    spans = await stale_spans(db, old, new, now)
    meters = diff.reinterpreted_meters(old.plant, new)
    if not (spans or (meters and await data_span(db))):
        return
    if old.plant.timezone.key != new.timezone.key:
        await db.execute(SQL.forget_days)
    streams = [StreamSpan(name, VALUE, max(since, old.horizon), LATEST) for name, since in meters.items()]
    machines = diff.reinterpreted_machines(old.plant, new)
    streams += [StreamSpan(name, field, EARLIEST, LATEST) for name in machines for field in MACHINE_TOTALS]
    await work_store.invalidate(db, spans + streams)


async def data_span(db: Db) -> Span | None:
    """The first and the last instant with any data, or None if there is none."""
    first, last = (await db.fetch(SQL.extent))[0]
    return None if first is None else (first, last)


async def readings_span(db: Db) -> Span | None:
    first, last = (await db.fetch(SQL.readings_span))[0]
    return None if first is None else (first, last)


async def _extent(db: Db, plant: Plant, now: int) -> Span | None:
    if not (data := await data_span(db)):
        return None
    first, last = data
    reach = max([BUCKET, *plant.margins.values()])
    return max(EARLIEST, first - reach), max(last + reach, now + DAY)
