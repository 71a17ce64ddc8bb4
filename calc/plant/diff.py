"""Which time spans of the ledger a new plant version makes stale."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from calc.core.times import BUCKET, EARLIEST, LATEST, Span, ceil_to, floor_to, merge_spans, without
from calc.plant.model import Plant
from calc.plant.rates import Schedule

_READING_SETTINGS = ("factor", "method", "max_gap", "max_rate", "jitter", "rollover", "resets", "invalid")


def changed_spans(old: Plant, new: Plant) -> list[Span]:
    """Return the time spans in which the layout, an emission factor or a price differs."""
    return merge_spans(spans_to_meter(old, new) + spans_to_value(old, new))


def spans_to_meter(old: Plant, new: Plant) -> list[Span]:
    """Return the time spans in which the layout differs, or a factor or price now changes within a quarter-hour."""
    if old.timezone.key != new.timezone.key:
        return [(EARLIEST, LATEST)]
    edges = sorted({layout.start for layout in old.layouts + new.layouts} | {LATEST})
    spans = [(start, end) for start, end in pairwise(edges) if old.at(start) != new.at(start)]
    cuts = np.setdiff1d(new.rate_changes(EARLIEST, LATEST), old.rate_changes(EARLIEST, LATEST))
    return merge_spans(spans + [(floor_to(cut), ceil_to(cut)) for cut in cuts[cuts % BUCKET != 0].tolist()])


def changed_settings(old: Plant, new: Plant) -> list[tuple[Span, list[str]]]:
    """Return the parts of `spans_to_meter` in which only some meters are read differently, with those meters."""
    if old.timezone.key != new.timezone.key:
        return []
    starts = [{layout.start for layout in plant.layouts} for plant in (old, new)]
    cuts = np.setdiff1d(new.rate_changes(EARLIEST, LATEST), old.rate_changes(EARLIEST, LATEST))
    # Every meter's rows are cut where a layout or a rate changes.
    recut = [(floor_to(cut), ceil_to(cut)) for cut in (*(starts[0] ^ starts[1]), *cuts[cuts % BUCKET != 0].tolist())]
    found = []
    for start, end in pairwise(sorted({*starts[0], *starts[1], LATEST})):
        before, after = old.at(start), new.at(start)
        names = [name for name, meter in after.meters.items() if before.meters.get(name, meter) != meter]
        adjusted = {
            name: replace(before.meters[name], **{key: getattr(after.meters[name], key) for key in _READING_SETTINGS})
            for name in names
        }
        if names and replace(before, meters={**before.meters, **adjusted}) == after:
            found += [(span, names) for span in without([(start, end)], recut)]
    return found


def spans_to_value(old: Plant, new: Plant) -> list[Span]:
    """Return the time spans in which an emission factor or a price differs."""
    carriers = {*old.factors, *new.factors, *old.prices, *new.prices}
    rates = (Plant.factor, Plant.upstream_factor, Plant.price)
    return merge_spans(
        [s for name in carriers for rate in rates for s in _differences(rate(old, name), rate(new, name))]
    )


def reinterpreted_meters(old: Plant, new: Plant) -> dict[str, int]:
    """The meters whose stored readings now mean something else, and from when."""
    found = {}
    for name, history in new.histories.items():
        before = old.histories.get(name, [])
        new_midnight = old.timezone.key != new.timezone.key and any(meter.resets == "daily" for _, meter in history)
        if new_midnight or old.invalid.get(name) != new.invalid.get(name):
            found[name] = EARLIEST
        elif before != history:
            found[name] = min(
                start
                for start, meter in before + history
                if (start, meter) not in before or (start, meter) not in history
            )
    return found


def reinterpreted_machines(old: Plant, new: Plant) -> list[str]:
    """The machines whose stored totals of parts now restart at other times."""
    new_midnight = old.timezone.key != new.timezone.key
    names = sorted({*old.part_resets, *new.part_resets})
    return [name for name in names if new_midnight or old.part_resets.get(name) != new.part_resets.get(name)]


def _differences(old: Schedule, new: Schedule) -> list[Span]:
    starts = np.union1d(old.starts, new.starts)
    ends = np.append(starts[1:], LATEST)
    differs = ~np.isclose(old.at(starts), new.at(starts), rtol=1e-12, atol=0, equal_nan=True)
    return list(zip(starts[differs].tolist(), ends[differs].tolist(), strict=True))
