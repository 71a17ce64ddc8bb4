"""An import from start to end: the file is read and checked whole, and then stored in one transaction."""

import asyncio
from collections.abc import Callable
from datetime import tzinfo
from typing import BinaryIO

import asyncpg

from calc.core.errors import ConflictError, InputError, LimitError, suggest
from calc.core.times import iso
from calc.metering.overlap import merge_series
from calc.plant.rates import Points
from ingest.files.readings.contents import FileContents, StreamSummary
from ingest.files.readings.imports import read_import
from ingest.files.readings.series import MAX_POINTS, SeriesFile
from ingest.files.tabular.options import quoted
from service.db import audit_store
from service.db.pool import Lock, lock
from service.db.work_store import VALUE, StreamSpan
from service.features.corrections.store import open_correction
from service.features.imports import history_store
from service.features.imports.history import as_values
from service.features.imports.history_store import SERIES, ImportRecord
from service.features.imports.mappings import ChosenOptions, choose_options
from service.features.imports.schemas import ImportedStream, ImportRequest, ImportResult
from service.features.imports.store import ImportCounts, ImportWriter
from service.plants import store as plants
from service.store import Store

# Gets a stage, and the share of it that is done. It may be called from a thread.
ProgressCallback = Callable[[str, float], None]


async def run_import(
    store: Store, file: BinaryIO, request: ImportRequest, author: str, progress: ProgressCallback = lambda *_: None
) -> ImportResult:
    chosen = await choose_options(store, file, request)
    if request.series is not None:
        return await _import_series(store, file, chosen, request.series, author)
    plant_version, now = await store.plant_version(), store.now()
    with chosen.explaining_errors():
        contents = await asyncio.to_thread(
            read_import,
            file,
            request.name,
            plant_version.plant,
            chosen.request,
            now,
            meter=request.meter,
            machine=request.machine,
            progress=lambda share: progress("reading", share),
        )
    chunks, done, total = iter(contents), 0, sum(stream.values for stream in contents.streams.values())
    try:
        async with open_correction(
            store, plant_version, author=author, reason=request.reason, file=request.name, dry_run=request.dry_run
        ) as correction:
            record = await history_store.begin(correction.db, plant_version.horizon, dry_run=request.dry_run)
            writer = ImportWriter(correction, record, request.replace, request.dry_run)
            while chunk := await asyncio.to_thread(next, chunks, None):
                await writer.add(chunk)
                done += len(chunk.ts)
                progress("storing", min(done / total, 1))
            with chosen.explaining_errors():
                _report_conflicts(writer.counts, request, contents)
            await chosen.remember(correction.db, author, now)
            writer.counts.replaced = correction.removed
            await _finish(record, chosen, contents, writer.counts, author, now)
            if writer.counts.new:
                streams = sorted({stream.name for stream in contents.streams.values()})
                await audit_store.record(
                    correction.db, author, "data.imported", request.name, new=writer.counts.new, of=streams
                )
    except asyncpg.UniqueViolationError:
        raise ConflictError("readings for the same times arrived meanwhile; nothing was stored, so try again") from None
    return _result(chosen, contents, writer.counts, record.number, correction.number)


async def _finish(
    record: ImportRecord, chosen: ChosenOptions, contents: FileContents, counts: ImportCounts, author: str, now: int
) -> None:
    request = chosen.given
    streams = [
        ["series" if request.series else "meter" if s.field == VALUE else "machine", s.name, s.field, s.start, s.end]
        for s in contents.streams.values()
    ]
    summary = {name: getattr(counts, name) for name in ("new", "unchanged", "conflicts", "replaced")}
    mappings = chosen.saved, chosen.stored._asdict() if chosen.saved and chosen.stored else None
    await record.finish(now, author, request.name, summary | {"streams": streams}, mappings, replaces=request.replace)


def _report_conflicts(counts: ImportCounts, request: ImportRequest, contents: FileContents) -> None:
    """Values that differ from stored ones are an error, or with `keep_stored` or `dry_run` a warning."""
    if not counts.first_conflict:
        return
    name, ts = counts.first_conflict
    found = (
        f"{request.name} differs from what is stored in {counts.conflicts:,} of its values, the first for {name} at "
        f"{iso(ts, contents.timezone)}"
    )
    fix = "set `replace` and a `reason` to store the file's values, or `keep_stored` to import only the rest"
    if not (request.keep_stored or request.dry_run):
        raise ConflictError(f"{found}. Nothing was stored; {fix}")
    contents.warn(f"{found}; {'those are left out' if request.keep_stored else fix}.")


async def _import_series(store: Store, file: BinaryIO, chosen: ChosenOptions, name: str, author: str) -> ImportResult:
    request = chosen.request
    plant = (await store.plant_version()).plant
    entries = {rate.series: rate for rate in (*plant.spec.factors, *plant.spec.prices) if rate.series}
    if name not in entries:
        raise InputError(f"no factor or price of the plant file has `series: {quoted(name)}`; {suggest(name, entries)}")
    keys = ("time_column", "value_column", "stamp")
    options = request.model_copy(update={key: getattr(request, key) or getattr(entries[name], key) for key in keys})
    with chosen.explaining_errors():
        series = await asyncio.to_thread(SeriesFile, file, request.name, plant.timezone, name, options)
    async with store.transaction(dry_run=request.dry_run) as db:
        await history_store.lock_corrections(db)
        await lock(db, Lock.PLANT)
        plant_version = await store.plants.current(db)
        stored, is_price = plant_version.series.get(name), entries[name] in plant.spec.prices
        if unit := entries[name].unit or (stored and stored.unit) or series.points.unit:
            await asyncio.to_thread(series.convert_to, unit, plant.currency, is_price=is_price)
        points, counts = _add_to_series(stored, series, request, entries[name].unit)
        _report_conflicts(counts, request, series)
        await chosen.remember(db, author, store.now())
        record = await history_store.begin(db, plant_version.horizon, dry_run=request.dry_run)
        await _record_series(record, name, stored, series.points)
        await _finish(record, chosen, series, counts, author, store.now())
        author_and_reason = f"{author}: {request.reason}" if counts.replaced else author
        await plants.publish(
            db, plant_version.text, plant_version.document, {name: points}, author_and_reason, store.now()
        )
    return _result(chosen, series, counts, record.number)


async def _record_series(record: ImportRecord, name: str, stored: Points | None, incoming: Points) -> None:
    span = StreamSpan("", SERIES + name, int(incoming.starts[0]), int(incoming.ends[-1]))
    await record.add(span, as_values(incoming))
    if stored and (rows := (stored.ends > span.first) & (stored.starts < span.last)).any():
        span = span._replace(first=int(stored.starts[rows][0]), last=int(stored.ends[rows][-1]))
        await record.add(span, as_values(stored).part(rows), is_found=True)


def _add_to_series(
    stored: Points | None, series: SeriesFile, request: ImportRequest, assumed: str | None
) -> tuple[Points, ImportCounts]:
    incoming = series.points
    if not incoming.unit and (unit := (stored and stored.unit) or assumed):
        series.note(f"The file names no unit, so it is read in {unit}; if not, set `unit`.")
    if stored is None:
        return incoming, ImportCounts(new=len(incoming.starts))
    points, overlap = merge_series(stored, incoming, replace=request.replace)
    if len(points.starts) > MAX_POINTS:
        raise LimitError(f"a series can have at most {MAX_POINTS:,} points; continue in another `series`")
    conflicting = incoming.starts[overlap.conflicting & (not request.replace)]
    unchanged = int(overlap.unchanged.sum())
    first = (series.streams[0].name, int(conflicting[0])) if len(conflicting) else None
    new, replaced = (
        len(incoming.starts) - unchanged - len(conflicting),
        int(overlap.contradicted.sum()) * request.replace,
    )
    return points, ImportCounts(new, unchanged, len(conflicting), replaced, first)


def _result(
    chosen: ChosenOptions,
    contents: FileContents,
    counts: ImportCounts,
    number: int | None,
    correction: int | None = None,
) -> ImportResult:
    return {
        "id": number,
        "dry_run": chosen.given.dry_run,
        "format": contents.sheet.source.description,
        "header_line": contents.sheet.header_line,
        "time_columns": contents.time_columns,
        "timezone": str(contents.timezone),
        "rows": contents.rows,
        "streams": [_describe_stream(stream, contents.timezone) for stream in contents.streams.values()],
        "new": counts.new,
        "unchanged": counts.unchanged,
        "conflicts": counts.conflicts,
        "replaced": counts.replaced,
        "correction": correction,
        "notes": [*chosen.notes(), *contents.notes],
        "warnings": contents.warnings,
        "unused_columns": contents.unused_columns,
        "remembered_options": chosen.applied,
        "mapping": chosen.saved or (chosen.stored.id if chosen.stored and chosen.applied else None),
    }


def _describe_stream(stream: StreamSummary, timezone: tzinfo) -> ImportedStream:
    return {
        "name": stream.name,
        "field": stream.field,
        "column": stream.column,
        "unit": stream.unit,
        "values": stream.values,
        "blank": stream.blank,
        "total": stream.total,
        "from": iso(stream.start, timezone),
        "to": iso(stream.end, timezone),
        "min": stream.least,
        "max": stream.most,
        "preview": [
            {"line": line, "start": iso(start, timezone), "end": iso(end, timezone), "value": value}
            for line, start, end, value in stream.preview
        ],
    }
