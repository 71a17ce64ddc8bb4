"""Loading all that a span of the ledger rests on, and no more."""

from collections.abc import Collection, Mapping, Sequence
from typing import cast

import numpy as np

from calc.core.times import LATEST
from calc.metering.counters import CounterAnomaly
from calc.metering.curves import steps_during
from calc.metering.event_table import EventTable
from calc.metering.raw import RawData, Readings, StateChange
from calc.plant.schema import MACHINE_FIELDS, MACHINE_TOTALS
from service.db.pool import Db
from service.db.work_store import VALUE, StreamSpan
from service.ledger import booking_store, counter_store, event_store, metering_store, stream_store
from service.ledger.stream_store import SQL, MeterSpan
from service.plants.store import PlantVersion


async def load(
    db: Db,
    plant_version: PlantVersion,
    start: int,
    end: int,
    *,
    meters: Collection[str] | None = None,
    machines: Collection[str] | None = None,
    depth: int = 1,
    max_events: int | None = None,
    readings_each: int | None = None,
) -> RawData:
    """The raw data of [start, end), with `depth` readings on either side; by default of the whole plant.

    A meter's readings are cut off after `readings_each`, so the caller must check that none has that many.
    """
    plant = plant_version.plant
    machines = plant.machines if machines is None else machines
    events = await event_store.load(db, machines, start, end, max_events)
    meter_spans = await needed_spans(db, plant_version, start, end, plant.meters if meters is None else meters, depth)
    totals = [(machine, field) for field in MACHINE_TOTALS for machine in events.machines_with(field)]
    return RawData(
        readings=await _readings(db, plant_version, meter_spans, readings_each),
        changes=events,
        anomalies=await _anomalies(db, plant_version, meter_spans),
        part_anomalies=await _part_anomalies(db, plant_version, totals, start, end),
        bookings=await booking_store.around(db, machines, start, end),
        idle_spans=await metering_store.idle_spans(db, machines, start, end),
    )


async def reload(
    db: Db, plant_version: PlantVersion, old: RawData, start: int, end: int, changed: Mapping[tuple[str, str], int]
) -> RawData:
    """The whole plant's raw data of a recent span. Since `old`, each stream has changed only from its time on.

    `old` cannot be used afterwards.
    """
    plant = plant_version.plant
    since = {name: first for (name, field), first in changed.items() if field == VALUE and name in plant.meters}
    # How much of a shaping meter is needed depends on the steps that it shapes.
    shaping = {*plant.signals, *(name for signals in plant.signals.values() for name in signals)}
    whole = shaping if not shaping.isdisjoint(since) else set()
    whole |= {
        name
        for name, first in since.items()
        if first <= start - plant.margins[name] or plant.meters[name].measures == "interval"
    }
    meter_spans = await needed_spans(db, plant_version, start, end, whole)
    tails = [MeterSpan(name, min(first, end), LATEST) for name, first in since.items() if name not in whole]
    readings = cast(dict[str, Readings], old.readings)  # changed in place, or all would be in memory twice
    found = await _readings(db, plant_version, meter_spans + tails)
    for name, first, _ in tails:
        readings[name] = _with_tail(readings[name], first, found.pop(name))
    readings |= found
    meter_spans += [MeterSpan(name, int(readings[name].ts[:1].min(initial=start)), LATEST) for name, _, _ in tails]

    totals = [(name, field) for name, field in changed if field in MACHINE_TOTALS and name in plant.machines]
    return RawData(
        readings=readings,
        changes=await event_store.reload(db, EventTable.of(old.changes), start, end, changed),
        anomalies={**old.anomalies, **await _anomalies(db, plant_version, meter_spans)},
        part_anomalies={**old.part_anomalies, **await _part_anomalies(db, plant_version, totals, start, end)},
        bookings=await booking_store.around(db, plant.machines, start, end),
        idle_spans=await metering_store.idle_spans(db, plant.machines, start, end),
    )


def _with_tail(old: Readings, first: int, tail: Readings) -> Readings:
    kept = old.ts.searchsorted(first)
    return Readings(np.concatenate([old.ts[:kept], tail.ts]), np.concatenate([old.values[:kept], tail.values]))


async def _readings(
    db: Db, plant_version: PlantVersion, spans: Sequence[MeterSpan], limit: int | None = None
) -> dict[str, Readings]:
    found = await stream_store.readings(db, plant_version, spans, limit) if spans else []
    return {span.meter: readings for span, readings in zip(spans, found, strict=True)}


async def _anomalies(
    db: Db, plant_version: PlantVersion, spans: Sequence[MeterSpan]
) -> dict[str, list[CounterAnomaly]]:
    meters = plant_version.plant.meters
    counters = [
        StreamSpan(name, VALUE, first, last) for name, first, last in spans if meters[name].measures == "counter"
    ]
    found = await counter_store.anomalies(db, plant_version, counters)
    return {span.name: own for span, own in zip(counters, found, strict=True)}


async def _part_anomalies(
    db: Db, plant_version: PlantVersion, totals: Sequence[tuple[str, str]], start: int, end: int
) -> dict[tuple[str, str], list[CounterAnomaly]]:
    found = await counter_store.anomalies(db, plant_version, [StreamSpan(*total, start, end) for total in totals])
    return dict(zip(totals, found, strict=True))


async def needed_spans(
    db: Db, plant_version: PlantVersion, start: int, end: int, names: Collection[str], depth: int = 1
) -> list[MeterSpan]:
    """The span of each meter that bears on [start, end). The meters that shape it come with it."""
    plant = plant_version.plant
    wanted = {name: MeterSpan(name, start - plant.margins[name], end + plant.margins[name]) for name in names}
    meter_spans = await _to_neighbours(db, plant_version, list(wanted.values()), depth)
    signals: dict[str, MeterSpan] = {}
    for span in await whole_steps(db, plant_version, [span for span in wanted.values() if span.meter in plant.signals]):
        for signal in plant.signals[span.meter]:
            own = signals.get(signal) or wanted.get(signal, span)
            signals[signal] = MeterSpan(signal, min(own.first, span.first), max(own.last, span.last))
    others = [span for span in meter_spans if span.meter not in signals]
    return others + await _to_neighbours(db, plant_version, list(signals.values()), depth)


async def whole_steps(db: Db, plant_version: PlantVersion, meter_spans: Sequence[MeterSpan]) -> list[MeterSpan]:
    """Each span, widened to the meter's whole steps. It is left out if the meter has no step there."""
    if not meter_spans:
        return []
    plant = plant_version.plant
    found = await stream_store.readings(db, plant_version, await _to_neighbours(db, plant_version, meter_spans, 1))
    return [
        MeterSpan(name, *steps)
        for (name, first, last), readings in zip(meter_spans, found, strict=True)
        if (steps := steps_during(plant.meters[name], readings, plant.timezone, first - 1, last + 1))
    ]


async def _to_neighbours(
    db: Db, plant_version: PlantVersion, meter_spans: Sequence[MeterSpan], depth: int
) -> list[MeterSpan]:
    found = await stream_store.neighbours(db, plant_version, meter_spans, depth)
    return [
        MeterSpan(span.meter, before or span.first, after or span.last)
        for span, (before, after) in zip(meter_spans, found, strict=True)
    ]


async def changes(db: Db, machines: Collection[str], start: int, end: int) -> dict[str, list[StateChange]]:
    """Each machine's events in (start, end], and each field's last one before."""
    found: dict[str, list[StateChange]] = {}
    fields = MACHINE_FIELDS
    for machine, *change in await db.fetch(SQL.changes, list(machines), fields, start, end):
        found.setdefault(machine, []).append(StateChange(*change))
    return found


async def next_changes(db: Db, fields: Sequence[tuple[str, str, int]]) -> list[int]:
    """For each machine, field and instant, the time of that field's next event, or LATEST."""
    rows = await db.fetch(SQL.next_changes, *zip(*fields, strict=True)) if fields else []
    return [row[0] or LATEST for row in rows]
