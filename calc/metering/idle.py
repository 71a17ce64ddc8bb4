"""Long idle time, which belongs to no order or product although the machine may still name one."""

from collections.abc import Mapping, Sequence

import numpy as np

from calc.core.times import BUCKET, LATEST, Bools, Ints, Span, merge_spans, without
from calc.metering.states import StateTimeline
from calc.plant.model import Plant

IdleSpans = Mapping[str, Sequence[Span]]  # by machine


def idle_spans(timeline: StateTimeline, modes: Mapping[str, str], start: int, end: int) -> list[Span]:
    """The spans within [start, end) in which a machine was in idle statuses without a break.

    Those that lie inside one quarter-hour are left out: they are never long, and cannot go on in another.
    """
    if start >= end:
        return []
    cuts, held = timeline.coded
    is_idle = np.array([modes.get(state.status or "") == "idle" for state in held.states if state])[held.codes]
    edges = np.concatenate([[start], cuts.clip(start, end), [end]])
    turns = edges[np.flatnonzero(np.diff(is_idle, prepend=False, append=False))]
    firsts, lasts = turns[::2], turns[1::2]
    kept = (firsts < lasts) & may_be_long(firsts, lasts, start, end)
    return list(zip(firsts[kept].tolist(), lasts[kept].tolist(), strict=True))


def may_be_long(firsts: Ints, lasts: Ints, start: int, end: int) -> Bools:
    """Which spans reach the edge of a quarter-hour, or `start` or `end`."""
    return np.asarray((firsts + -firsts % BUCKET <= lasts) | (firsts == start) | (lasts == end))


def replaced_within(known: IdleSpans, new: IdleSpans, window: Span) -> dict[str, list[Span]]:
    """The known spans outside the window, joined to the new ones inside it."""
    joined = {
        machine: merge_spans([*without(list(known.get(machine, ())), [window]), *new.get(machine, ())])
        for machine in {*known, *new}
    }
    return {machine: spans for machine, spans in joined.items() if spans}


def long_spans(plant: Plant, spans: Sequence[Span]) -> list[Span]:
    """Those that are longer than the `statuses.long_idle` in force at their start."""
    shortest = min(layout.long_idle or LATEST for layout in plant.layouts)
    return [
        (start, end)
        for start, end in spans
        if end - start > shortest and end - start > (plant.at(start).long_idle or LATEST)
    ]
