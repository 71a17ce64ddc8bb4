"""The limit on the different names that a machine can send in an hour. Each one adds accounts to the ledger for ever.

A name past the limit is held in a table of its own, which unlike the rejects drops nothing, until a person lets it in.
Its field is cleared meanwhile. Otherwise the energy would go on to the name before it.
"""

from typing import NamedTuple

import orjson

from calc.core.times import HOUR, iso
from ingest.batch import Batch, Event, Reject
from ingest.formats.native import MACHINES
from service.db.pool import Db
from service.db.queries import Queries
from service.ingestion import batch_store, reject_store
from service.plants.store import PlantVersion

SQL = Queries(__name__, "name_queries.sql")
MAX_NAMES_AN_HOUR = {"status": 50, "function": 50, "order": 250, "product": 250}
UNCHECKED_NAMES = 10  # so many in an hour are stored without asking the database, which keeps ordinary machines cheap
_MAX_REMEMBERED_HOURS = 50_000
_RELEASED_AT_ONCE = 10_000

# By installation, machine, field and hour, the first names that this process has seen.
_first_names: dict[tuple[str, str, str, int], set[str]] = {}


class _Hour(NamedTuple):
    machine: str
    field: str
    start: int


async def hold_excess(db: Db, plant_version: PlantVersion, batch: Batch, now: int) -> list[Reject]:
    """Takes the names past the limit out of the batch, and returns a reject for each machine, field and hour.

    Only the first reject of each such hour is stored, or one controller would push all others out of the list.
    """
    if not (crowded := _crowded_hours(plant_version.installation, batch.events)):
        return []
    stored = dict(map(tuple, await db.fetch(SQL.stored_names, *zip(*crowded, strict=True))))
    rejects = []
    for number, (hour, rows) in enumerate(crowded.items()):
        names = {*stored.get(number, ()), *_first_names.get((plant_version.installation, *hour), ())}
        held = []
        for row in rows:
            event = batch.events[row]
            if len(names) < MAX_NAMES_AN_HOUR[hour.field]:
                names.add(event.text)
            elif event.text not in names:
                held.append(event)
                batch.events[row] = event._replace(text=None)
        if held:
            rejects.append(_reject(plant_version, hour, held[0], now))
            async with db.transaction():
                if await db.fetchval(SQL.hold, *hour, [each.ts for each in held], [each.text for each in held]):
                    await reject_store.add(db, rejects[-1:])
    return rejects


def _crowded_hours(installation: str, events: list[Event]) -> dict[_Hour, list[int]]:
    """The rows of the events whose names are not among the first of their hour."""
    if len(_first_names) > _MAX_REMEMBERED_HOURS:
        _first_names.clear()
    crowded: dict[_Hour, list[int]] = {}
    for row, (machine, field, ts, text, _) in enumerate(events):
        if text is None:
            continue
        if (first := _first_names.get(key := (installation, machine, field, ts - ts % HOUR))) is None:
            _first_names[key] = {text}
        elif len(first) < UNCHECKED_NAMES:
            first.add(text)
        elif text not in first:
            crowded.setdefault(_Hour(*key[1:]), []).append(row)
    return crowded


def _reject(plant_version: PlantVersion, hour: _Hour, first: Event, now: int) -> Reject:
    timezone = plant_version.plant.timezone
    detail = (
        f"'{hour.machine}' sent over {MAX_NAMES_AN_HOUR[hour.field]} different names as its {hour.field} in the hour "
        f"from {iso(hour.start, timezone)}. The further ones are kept aside, and count as no {hour.field}. Check its "
        "controller; if the names are right, accept them on the page Meters, or run "
        "`wattprint replay --reason too_many_names`"
    )
    sample = orjson.dumps({"ts": iso(first.ts, timezone), hour.field: first.text})
    return Reject(now, MACHINES + hour.machine, sample, "too_many_names", detail)


async def machines(db: Db) -> list[str]:
    """Those that have held names."""
    return [machine for (machine,) in await db.fetch(SQL.machines)]


async def release(db: Db, plant_version: PlantVersion, machine: str, now: int) -> int:
    """Stores the machine's held names, back to the retention horizon, and returns how many."""
    stored = 0
    while True:
        async with db.transaction():
            if not (rows := await db.fetch(SQL.take, machine, plant_version.horizon, _RELEASED_AT_ONCE)):
                return stored
            batch = Batch(events=[Event(*event) for *event, is_current in rows if is_current])
            stored += (await batch_store.write(db, plant_version, batch, now)).stored
