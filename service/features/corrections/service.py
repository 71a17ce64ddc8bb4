"""Withdrawing wrong readings or events, and listing all that was withdrawn or replaced."""

from collections.abc import AsyncIterator
from datetime import tzinfo

from calc.core import periods
from calc.core.errors import ConflictError, InputError, NotFoundError, suggest
from calc.core.times import SECOND, floor_to, iso
from calc.plant.schema import MACHINE_FIELDS
from service.db import audit_store
from service.db.work_store import VALUE, StreamSpan
from service.exports.csv_file import write_csv
from service.features.corrections import restore_store
from service.features.corrections import store as correction_store
from service.features.corrections.schemas import (
    CorrectionList,
    CorrectionRow,
    RestoreResult,
    Withdrawal,
    WithdrawalResult,
)
from service.features.corrections.store import CorrectedStream, OldValue
from service.store import Db, Store


async def withdraw(store: Store, request: Withdrawal, author: str) -> WithdrawalResult:
    plant_version = await store.plant_version()
    for what, known in (
        ("meter", plant_version.plant.meters),
        ("machine", plant_version.plant.machines),
        ("field", MACHINE_FIELDS),
    ):
        if (name := getattr(request, what)) is not None and name not in known:
            raise InputError(f"there is no {what} {name[:100]!r}; {suggest(name, known)}")
    start, end = periods.window(request.start, request.end, plant_version.plant.timezone, store.now())
    async with correction_store.open_correction(
        store, plant_version, author=author, reason=request.reason, dry_run=request.dry_run
    ) as correction:
        if request.meter:
            await correction.withdraw_readings(request.meter, start, end)
        elif request.machine:
            for field in [request.field] if request.field else MACHINE_FIELDS:
                await correction.remove_events(StreamSpan(request.machine, field, start, end - 1))
    return {"dry_run": request.dry_run, "withdrawn": correction.removed, "correction": correction.number}


async def restore(store: Store, correction_id: int, author: str, reason: str | None) -> RestoreResult:
    """Undo a withdrawal. It stays in the list, with its old values."""
    async with correction_store.open_correction(store, await store.plant_version(), author=author, reason="") as change:
        streams = await _streams(change.db, correction_id)
        if streams[0].file:
            raise ConflictError(f"the values of {streams[0].file} have taken their place; undo that import instead")
        if number := await restore_store.undone_import(change, correction_id):
            raise ConflictError(f"these values went when import {number} was undone; upload its file again instead")
        if streams[0].restored is not None:
            raise ConflictError(f"the values of correction {correction_id} were put back already")
        count = sum([await restore_store.restore(change, stream, store.now()) for stream in streams])
        await audit_store.record(
            change.db, author, "data.restored", f"correction {correction_id}", reason, values=count
        )
    return {"restored": count}


async def _streams(db: Db, correction_id: int) -> list[CorrectedStream]:
    streams = await correction_store.corrected_streams(db, correction_id) if 0 < correction_id < 2**31 else []
    if not streams:
        raise NotFoundError(f"there is no correction {correction_id}; `wattprint corrections` lists them")
    return streams


async def list_corrections(store: Store) -> CorrectionList:
    timezone = (await store.plant_version()).plant.timezone
    async with store.connect() as db:
        streams = await correction_store.corrected_streams(db)
    return {"rows": [_correction_row(stream, timezone) for stream in streams]}


def _correction_row(stream: CorrectedStream, timezone: tzinfo) -> CorrectionRow:
    return {
        "id": stream.id,
        "author": stream.author,
        "reason": stream.reason,
        "file": stream.file,
        "name": stream.name,
        "field": stream.field,
        "values": stream.values,
        "made": iso(floor_to(stream.made, SECOND), timezone),
        "from": iso(stream.start, timezone),
        "to": iso(stream.end, timezone),
        "restored": None if stream.restored is None else iso(floor_to(stream.restored, SECOND), timezone),
    }


async def old_values_csv(store: Store, correction_id: int, *, bom: bool) -> AsyncIterator[bytes]:
    """Return a correction's old values as chunks of a CSV file. Importing that file restores them."""
    timezone = (await store.plant_version()).plant.timezone
    async with store.connect() as db:
        streams = await _streams(db, correction_id)

    async def chunks() -> AsyncIterator[bytes]:
        columns = _columns(streams)
        yield write_csv([columns], bom=bom)
        for stream in streams:
            after = 0
            while True:
                async with store.connect() as db:
                    page = await correction_store.old_values(db, stream, after)
                if not page:
                    break
                yield write_csv(map(_cells(stream, value, timezone).get, columns) for value in page)
                after = page[-1].ts

    return chunks()


def _columns(streams: list[CorrectedStream]) -> list[str]:
    if streams[0].field != VALUE:
        return ["machine", "time", *dict.fromkeys(stream.field for stream in streams)]
    return ["meter", *(["start", "end"] if any(stream.has_spans for stream in streams) else ["time"]), VALUE]


def _cells(stream: CorrectedStream, value: OldValue, timezone: tzinfo) -> dict[str, str | float | None]:
    start, end = (iso(time, timezone) for time in sorted((value.ts, value.ts + (value.span or 0))))
    owner = "meter" if stream.field == VALUE else "machine"
    return {owner: stream.name, "time": start, "start": start, "end": end, stream.field: value.text or value.number}
