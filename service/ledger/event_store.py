"""Many machines' events in one query, as arrays."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from calc.core.times import EARLIEST, LATEST, Ints
from calc.metering.event_table import EventTable, FieldEvents, TextCodes
from calc.plant.schema import MACHINE_FIELDS, MACHINE_STATES
from service.db.pool import Db
from service.db.queries import Queries
from service.ledger.stream_store import from_array

SQL = Queries(__name__, "event_queries.sql")
_FIELD_NUMBERS = {field: number for number, field in enumerate(MACHINE_FIELDS)}


class TooManyEventsError(Exception):
    pass


async def load(db: Db, machines: Collection[str], start: int, end: int, limit: int | None = None) -> EventTable:
    """Each machine's events in (start, end], and each field's last one before."""
    names = list(machines)
    if not names:
        return EventTable(names, [None], {})
    query = SQL.events.format(streams=SQL.all_streams)
    row = (await db.fetch(query, start, end, limit and limit + 1, names, MACHINE_FIELDS))[0]
    if limit and len(row[-1] or ()) > limit:
        raise TooManyEventsError
    return _table(names, TextCodes(), row)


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
    row = (await db.fetch(query, start, end, None, *zip(*streams, strict=True)))[0]
    return old.updated(since, _table(old.machines, TextCodes(old.texts), row))


def _table(machines: Sequence[str], texts: TextCodes, row: Any) -> EventTable:
    fields = {}
    if row[0] is not None:
        places, numbers = np.divmod(from_array(row[0], ">i4").astype(np.int64), len(MACHINE_FIELDS))
        ts, counts, codes = from_array(row[1], ">i8") + EARLIEST, from_array(row[2], ">f8"), texts.of(row[3])
        for number in np.flatnonzero(np.bincount(numbers)).tolist():
            field, own = MACHINE_FIELDS[number], np.flatnonzero(numbers == number)
            own = own[np.lexsort((ts[own], places[own]))]
            values = (codes if field in MACHINE_STATES else counts)[own].astype(np.float64)
            fields[field] = FieldEvents(places[own], ts[own], values).without_repeats(field)
    return EventTable(machines, list(texts), fields)
