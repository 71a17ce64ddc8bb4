"""Which quarter-hours of the ledger a change of readings or events affects."""

from collections.abc import Collection, Sequence

from calc.core.times import LATEST, Span
from calc.plant.model import Plant
from calc.plant.schema import MACHINE_TOTALS, PART_KINDS
from service.calculator.reclassification import reclassify_counters
from service.db import work_store
from service.db.work_store import LEDGER, RATES, SETTINGS, VALUE, StreamSpan
from service.ledger import raw_store, stream_store
from service.ledger.stream_store import MeterSpan
from service.store import Db, PlantVersion

COMMITS_AT_ONCE = 2000


async def queue_recalculation(db: Db, plant_version: PlantVersion, now: int) -> int:
    """Takes stale spans, and queues the quarter-hours that they affect. Returns the latest instant that has changed.

    The caller holds `Lock.INVALIDATION`, so that only one calculator at a time changes the counters' anomalies.
    """
    plant, horizon = plant_version.plant, plant_version.horizon
    stale, created = await work_store.take_stale(db, COMMITS_AT_ONCE)
    readings = [MeterSpan(s.name, s.first, s.last) for s in stale if s.field == VALUE and s.name in plant.meters]
    events = [s for s in stale if s.field not in (VALUE, LEDGER, RATES, SETTINGS, *MACHINE_TOTALS)]
    totals = await reclassify_counters(db, plant_version, [s for s in stale if s.field in MACHINE_TOTALS])
    others = await _affected_by_events(db, events, now) + [(s.first, s.last + 1) for s in stale if s.field == LEDGER]
    others += [(s.first - 1, s.last) for s in totals]
    rates = [(s.first, s.last + 1) for s in stale if s.field == RATES]
    counters = [s for s in stale if s.field == VALUE and s.name in plant.meters and _is_counter(plant, s.name)]
    counters = await reclassify_counters(db, plant_version, counters)
    by_meter = await _affected_by_readings(db, plant_version, readings, counters, now)
    by_meter += [MeterSpan(s.name, s.first, s.last) for s in stale if s.field == SETTINGS]
    await work_store.note_stream_changes(db, stale + counters + totals)

    async def queue(spans: list[Span], meters: Collection[str] | None = None, *, is_metered: bool = False) -> None:
        kept = [(max(start, horizon), end) for start, end in spans if end > horizon]
        await work_store.queue_days(db, plant.timezone, kept, meters=meters, created=created, is_metered=is_metered)

    await queue([(first, last + 1) for _, first, last in by_meter], {span.meter for span in by_meter})
    await queue(others)
    await queue(rates, is_metered=True)
    return max((span.last for span in stale), default=now)


def _is_counter(plant: Plant, meter: str) -> bool:
    return plant.meters[meter].measures == "counter"


async def _affected_by_readings(
    db: Db, plant_version: PlantVersion, changed: Sequence[MeterSpan], reclassified: Sequence[StreamSpan], now: int
) -> list[MeterSpan]:
    plant = plant_version.plant
    counters = [span for span in changed if _is_counter(plant, span.meter)]
    others = [span for span in changed if not _is_counter(plant, span.meter)]
    affected = [MeterSpan(s.name, s.first, s.last) for s in reclassified]
    affected += await _to_neighbours(db, plant_version, others, now)
    shaped = [
        MeterSpan(counter, span.first, span.last)
        for counter, signals in plant.signals.items()
        for span in affected
        if span.meter in signals
    ]
    affected += await raw_store.whole_steps(db, plant_version, shaped)
    # A counter that reports on change stays at its last value up to now.
    on_change = {span.meter for span in counters if any(meter.on_change for _, meter in plant.histories[span.meter])}
    affected += await _to_neighbours(db, plant_version, [span for span in affected if span.meter in on_change], now)
    return [_with_margins(plant, span, now) for span in affected]


def _with_margins(plant: Plant, span: MeterSpan, now: int) -> MeterSpan:
    """Only an interval reaches into the future. For a status, `Calculator.tick` queues that time when it comes."""
    name, first, last = span
    end = last + (margin := plant.margins[name])
    return MeterSpan(
        name, first - margin, end if plant.meters[name].measures == "interval" else min(end, max(last, now))
    )


async def _to_neighbours(
    db: Db, plant_version: PlantVersion, meter_spans: Sequence[MeterSpan], now: int
) -> list[MeterSpan]:
    meter_spans = await _within_readings(db, plant_version, meter_spans)
    found = await stream_store.neighbours(
        db, plant_version, [MeterSpan(name, first - 1, last + 1) for name, first, last in meter_spans]
    )
    affected = []
    for (name, first, last), (before, after) in zip(meter_spans, found, strict=True):
        gaps = [meter.max_gap for _, meter in plant_version.plant.histories[name]]
        start, end = before or first, after or (max(last, now) if None in gaps else last)
        if plant_version.plant.meters[name].measures == "power" and None not in gaps:  # a longer step counts nothing
            gap = max(filter(None, gaps))
            start, end = max(start, first - gap), min(end, last + gap)
        affected.append(MeterSpan(name, start, end))
    return affected


async def _within_readings(db: Db, plant_version: PlantVersion, meter_spans: Sequence[MeterSpan]) -> list[MeterSpan]:
    """A changed plant makes a meter stale to the end of time. This cuts such a span to the readings that there are."""
    endless = [MeterSpan(span.meter, LATEST, span.first) for span in meter_spans if span.last >= LATEST]
    found = await stream_store.neighbours(db, plant_version, endless)
    cut = [MeterSpan(p.meter, first, last) for p, (last, first) in zip(endless, found, strict=True) if first and last]
    return [span for span in meter_spans if span.last < LATEST] + cut


async def _affected_by_events(db: Db, changed: Sequence[StreamSpan], now: int) -> list[Span]:
    """Parts belong to the instant before their event. A state acts until its next event."""
    states = [span for span in changed if span.field not in PART_KINDS]
    following = await raw_store.next_changes(db, [(s.name, s.field, s.last) for s in states])
    return [(s.first - 1, s.last) for s in changed if s.field in PART_KINDS] + [
        (s.first - 1, after if after < LATEST else max(s.last + 1, now))
        for s, after in zip(states, following, strict=True)
    ]
