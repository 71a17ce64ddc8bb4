"""Many machines' events in few queries, as arrays."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from calc.core.times import EARLIEST, LATEST, Ints
from calc.metering.event_table import EventTable, FieldEvents, TextCodes
from calc.plant.schema import MACHINE_FIELDS, MACHINE_STATES
from service.db.pool import Db
from service.db.queries import Queries
from service.ledger.stream_store import from_array

SQL = Queries(__name__, "event_queries.sql")
MACHINES_AT_ONCE = 250  # most events repeat the one before, and take much memory until they are left out
_FIELD_NUMBERS = {field: number for number, field in enumerate(MACHINE_FIELDS)}


class TooManyEventsError(Exception):
    pass


async def load(db: Db, machines: Collection[str], start: int, end: int, limit: int | None = None) -> EventTable:
    """Each machine's events in (start, end], and each field's last one before."""
    names, texts, parts = list(machines), TextCodes(), list[dict[str, FieldEvents]]()
    query, left = SQL.events.format(streams=SQL.all_streams), limit and limit + 1
    for first in range(0, len(names), MACHINES_AT_ONCE):
        [row] = await db.fetch(query, start, end, left, names[first : first + MACHINES_AT_ONCE], MACHINE_FIELDS)
        if left and not (left := left - len(row[-1] or ())):
            raise TooManyEventsError
        parts.append(_fields(texts, row, first))
    found = [field for field in MACHINE_FIELDS if any(field in part for part in parts)]
    fields = {field: FieldEvents.join([part[field] for part in parts if field in part]) for field in found}
    return EventTable(names, list(texts), fields)


async def reload(db: Db, old: EventTable, start: int, end: int, changed: Mapping[tuple[str, str], int]) -> EventTable:
    """What `load` would give, if each machine's field has changed only from the given time on."""
    streams, since = [], dict[str, Ints]()
    for (machine, field), first in changed.items():
        if first <= end and field in _FIELD_NUMBERS and (place := old.places.get(machine)) is not None:
            after = max(first - 1, start)
            streams.append((place * len(MACHINE_FIELDS) + _FIELD_NUMBERS[field], machine, field, after))
            if field not in since:
                since[field] = np.full(len(old), LATEST)
            since[field][place] = first if after > start else EARLIEST
    if not streams:
        return old
    query = SQL.events.format(streams=SQL.some_streams)
    [row] = await db.fetch(query, start, end, None, *zip(*streams, strict=True))
    fields = _fields(texts := TextCodes(old.texts), row)
    return old.updated(since, EventTable(old.machines, list(texts), fields))


def _fields(texts: TextCodes, row: Any, first_machine: int = 0) -> dict[str, FieldEvents]:
    fields = {}
    if row[0] is not None:
        places, numbers = np.divmod(from_array(row[0], ">i4").astype(np.int64), len(MACHINE_FIELDS))
        ts, counts, codes = from_array(row[1], ">i8") + EARLIEST, from_array(row[2], ">f8"), texts.of(row[3])
        for number in np.flatnonzero(np.bincount(numbers)).tolist():
            field, own = MACHINE_FIELDS[number], np.flatnonzero(numbers == number)
            own = own[np.lexsort((ts[own], places[own]))]
            values = (codes if field in MACHINE_STATES else counts)[own].astype(np.float64)
            fields[field] = FieldEvents(places[own] + first_machine, ts[own], values).without_repeats(field)
    return fields
