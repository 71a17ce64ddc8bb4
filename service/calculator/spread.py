"""Which stretches of the ledger a change of readings or events reaches."""

from collections.abc import Sequence

from calc.energy.states import PASSING_ZERO
from calc.times import LATEST, Span
from service.calculator.settle import settle
from service.store import Db, Site, raw, streams, work
from service.store.streams import Part
from service.store.work import VALUE, Stretch

COMMITS_AT_ONCE = 2000


async def spread(db: Db, site: Site, now: int) -> int:
    """Turns stale stretches into dirty ones, and gives the latest instant that has changed.

    The caller holds the lock that keeps a counter's marks in one hand.
    """
    stretches, created = await work.take_stale(db, COMMITS_AT_ONCE)
    changed = [Part(s.name, s.first, s.last) for s in stretches if s.field == VALUE and s.name in site.plant.meters]
    of_readings = await _reached_by_readings(db, site, changed, now)
    of_events = await _reached_by_events(db, [s for s in stretches if s.field != VALUE], now)
    for spans, since in ((of_readings, min((part.first for part in changed), default=None)), (of_events, None)):
        kept = [(max(start, site.horizon), end) for start, end in spans if end > site.horizon]
        await work.mark_dirty(db, site.plant.zone, kept, since=since, created=created)
    return max((stretch.last for stretch in stretches), default=now)


async def _reached_by_readings(db: Db, site: Site, changed: Sequence[Part], now: int) -> list[Span]:
    plant = site.plant
    counters = [part for part in changed if plant.meters[part.meter].measures == "counter"]
    others = [part for part in changed if plant.meters[part.meter].measures != "counter"]
    reached = await settle(db, site, counters) + await _to_neighbours(db, site, others, now)
    shaped = [
        Part(counter, part.first, part.last)
        for counter, signals in plant.signals.items()
        for part in reached
        if part.meter in signals
    ]
    reached += await _to_neighbours(db, site, shaped, now)
    # A counter that reports on change stays at its last value up to now.
    held = {part.meter for part in counters if any(meter.on_change for _, meter in plant.histories[part.meter])}
    reached += await _to_neighbours(db, site, [part for part in reached if part.meter in held], now)
    return [(first - plant.margins[name], last + plant.margins[name] + 1) for name, first, last in reached]


async def _to_neighbours(db: Db, site: Site, parts: Sequence[Part], now: int) -> list[Part]:
    parts = await _within_readings(db, site, parts)
    found = await streams.neighbours(db, site, [Part(name, first - 1, last + 1) for name, first, last in parts])
    reached = []
    for (name, first, last), (before, after) in zip(parts, found, strict=True):
        gaps = [meter.max_gap for _, meter in site.plant.histories[name]]
        start, end = before or first, after or (max(last, now) if None in gaps else last)
        if site.plant.meters[name].measures == "power" and None not in gaps:  # a longer step counts nothing
            gap = max(filter(None, gaps))
            start, end = max(start, first - gap), min(end, last + gap)
        reached.append(Part(name, start, end))
    return reached


async def _within_readings(db: Db, site: Site, parts: Sequence[Part]) -> list[Part]:
    """A changed plant makes a meter stale to the end of time. This cuts such a part to the readings that there are."""
    endless = [Part(part.meter, LATEST, part.first) for part in parts if part.last >= LATEST]
    found = await streams.neighbours(db, site, endless)
    cut = [Part(p.meter, first, last) for p, (last, first) in zip(endless, found, strict=True) if first and last]
    return [part for part in parts if part.last < LATEST] + cut


async def _reached_by_events(db: Db, changed: Sequence[Stretch], now: int) -> list[Span]:
    """Parts belong to the instant before their event. A state, or a total, acts until its next event."""
    following = await raw.next_changes(db, [(s.name, s.field, s.last) for s in changed])
    spans = []
    for (_, field, first, last), after in zip(changed, following, strict=True):
        if field in ("good", "scrap"):
            spans.append((first - 1, last))
        elif field.endswith("_total"):
            spans += [
                (first - 1, last + PASSING_ZERO),
                *([(after - 1, after + PASSING_ZERO)] if after < LATEST else []),
            ]
        else:
            spans.append((first - 1, after if after < LATEST else max(last + 1, now)))
    return spans
