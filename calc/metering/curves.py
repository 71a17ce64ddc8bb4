"""The readings of every kind of meter as a curve of amount over time, which can be cut at any instant."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta, tzinfo
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calc.core.times import DAY, HOUR, SECOND, Bools, Floats, Ints, Span, from_datetime, to_datetime
from calc.metering.counter_steps import meter_steps
from calc.metering.counters import CounterAnomaly, CounterLimits
from calc.metering.raw import Readings
from calc.plant.model import Meter

AMOUNT, ESTIMATED, KNOWN = range(3)  # the rows of `Curve.over`
_SEGMENTS_AT_ONCE = 100_000  # so that the arrays stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Curve:
    """Segments between `edges`, each with an amount (0 where it is not `known`), spread evenly unless it has a `slope`.

    By the fraction x of its length, a segment has given  amount · x + slope · x · (x − 1).
    """

    edges: Ints
    amounts: Floats
    known: Bools
    estimated: Bools | None = None
    slopes: Floats | None = None

    def over(self, cuts: Ints) -> Floats:
        """The amount, its estimated part and the known seconds from each cut to the next."""
        if not len(self.amounts):
            return np.zeros((3, len(cuts) - 1))
        inside = np.minimum(np.maximum(cuts, self.edges[0]), self.edges[-1])
        return self._over(inside, np.minimum(self.edges.searchsorted(inside, side="right"), len(self.amounts)) - 1)

    def _over(self, inside: Ints, i: Ints) -> Floats:
        """The same for cuts that lie in the segments `i`."""
        sums, edges, amounts = np.zeros((3, len(inside) - 1)), self.edges, self.amounts
        into, lengths = inside - edges[i], edges[i + 1] - edges[i]
        done = np.where(lengths > 0, into / np.maximum(lengths, 1), 1.0)
        begun = amounts[i] * done if self.slopes is None else (amounts[i] + self.slopes[i] * (done - 1)) * done
        sums[AMOUNT] = _between(amounts, i, begun)
        if self.estimated is not None:
            sums[ESTIMATED] = _between(amounts * self.estimated, i, begun * self.estimated[i])
        if self.known.all():
            sums[KNOWN] = (inside[1:] - inside[:-1]) / SECOND
        else:
            sums[KNOWN] = _between((edges[1:] - edges[:-1]) * self.known, i, into * self.known[i]) / SECOND
        return sums

    def quality_changes(self) -> Ints:
        """The instants at which the curve starts or stops being known or estimated."""
        quality = self.known.astype(np.int8) + (0 if self.estimated is None else self.estimated)
        return self.edges[np.flatnonzero(np.diff(quality, prepend=0, append=0))] if len(quality) else self.edges[:0]

    def rates(self) -> Floats:
        """Each segment's mean rate per hour; NaN where it is unknown."""
        return np.where(self.known, self.amounts * HOUR / np.maximum(np.diff(self.edges), 1), np.nan)


def _between(whole: Floats | Ints, i: Ints, begun: Floats | Ints) -> Floats:
    """From each cut to the next, where a cut lies in segment `i` and that has given `begun` by then.

    Each piece is summed by itself, so its rounding does not depend on what came before, and nothing sums to exactly 0.
    """
    return np.asarray(np.add.reduceat(whole, i)[:-1] * (i[1:] > i[:-1]) - begun[:-1] + begun[1:])


EMPTY_CURVE = Curve(np.empty(0, dtype=np.int64), np.empty(0), np.empty(0, dtype=bool))
_NO_TIME = Curve(np.zeros(2, dtype=np.int64), np.zeros(1), np.ones(1, dtype=bool))


def each_over(some: Sequence[Curve], cuts: Ints, counts: Ints) -> Floats:
    """`Curve.over` of many curves, each with the next `counts[i]` of the cuts. Its last cut's column means nothing."""
    sums, bounds = np.zeros((3, len(cuts))), [0, *counts.cumsum().tolist()]
    some = [curve if len(curve.amounts) else _NO_TIME for curve in some]
    sizes = np.array([len(curve.edges) for curve in some])
    blocks = np.flatnonzero(np.diff(sizes.cumsum() // _SEGMENTS_AT_ONCE, prepend=-1, append=-1)).tolist()
    for first, after in pairwise(blocks):
        block, own = _joined(some[first:after]), slice(bounds[first], bounds[after])
        ends = sizes[first:after].cumsum()
        lowest, highest = (np.repeat(each, counts[first:after]) for each in (ends - sizes[first:after], ends - 1))
        found = [some[n].edges.searchsorted(cuts[bounds[n] : bounds[n + 1]], "right") for n in range(first, after)]
        i = (np.concatenate(found) - 1 + lowest).clip(lowest, highest - 1)
        sums[:, own][:, :-1] = block._over(cuts[own].clip(block.edges[lowest], block.edges[highest]), i)
    return sums


def _joined(some: Sequence[Curve]) -> Curve:
    """The curves one after the other, with an empty segment from the end of each to the start of the next."""

    def column(parts: Sequence[NDArray[Any] | None], gap: NDArray[Any]) -> Any:
        if all(part is None for part in parts):
            return None
        pieces = [gap] * (2 * len(parts) - 1)
        pieces[::2] = [
            np.zeros(len(c.amounts), gap.dtype) if p is None else p for c, p in zip(some, parts, strict=True)
        ]
        return np.concatenate(pieces)

    return Curve(
        np.concatenate([curve.edges for curve in some]),
        column([curve.amounts for curve in some], np.zeros(1)),
        column([curve.known for curve in some], np.ones(1, bool)),
        column([curve.estimated for curve in some], np.zeros(1, bool)),
        column([curve.slopes for curve in some], np.zeros(1)),
    )


def from_amounts(edges: Ints, amounts: Floats, estimated: Bools | None = None, slopes: Floats | None = None) -> Curve:
    """A curve whose unknown segments are given as NaN."""
    known = np.isfinite(amounts)
    if not known.all():
        amounts = np.where(known, amounts, 0.0)
        slopes = None if slopes is None else np.where(known, slopes, 0.0)
    return Curve(
        edges, amounts, known, estimated & known if estimated is not None and estimated.any() else None, slopes
    )


def power_curve(meter: Meter, history: Sequence[tuple[int, Meter]], readings: Readings, now: int) -> Curve:
    """Integrates a rate (kW, m³/h) into amounts in the carrier's unit (kWh, m³), between consecutive readings.

    With Δt = t[i+1] − t[i] in hours, by the meter's `method` (docs/methods/energy.md):

        hold:     E[i] = P[i] · Δt
        linear:   E[i] = (P[i] + P[i+1]) / 2 · Δt
        average:  E[i] = P[i+1] · Δt

    A step longer than `max_gap` is unknown, since missing energy must not count as zero.
    """
    ts, rates = readings.ts, readings.values if meter.factor == 1 else readings.values * meter.factor
    if len(history) > 1:  # a value that is held across a transformer swap keeps the scale it was sent with
        starts, factors = np.array([start for start, _ in history]), np.array([m.factor for _, m in history])
        stage = starts.searchsorted(ts, side="left" if meter.method == "average" else "right") - 1
        rates = readings.values * factors[np.maximum(stage, 0)]
    if meter.max_rate is not None:
        rates = np.where(np.abs(rates) > meter.max_rate, np.nan, rates)
    if meter.max_gap is None and now > ts[-1]:
        ts, rates = np.append(ts, now), np.append(rates, np.nan)
    hours = np.subtract(ts[1:], ts[:-1], out=np.empty(len(ts) - 1))
    if meter.max_gap is not None and hours.max(initial=0) > meter.max_gap:
        hours[hours > meter.max_gap] = np.nan
    hours *= 1 / HOUR
    if meter.method == "linear":
        return from_amounts(ts, (rates[1:] + rates[:-1]) / 2 * hours, slopes=(rates[1:] - rates[:-1]) / 2 * hours)
    return from_amounts(ts, np.multiply(rates[:-1] if meter.method == "hold" else rates[1:], hours, out=hours))


def _default_spans(meter: Meter, ts: Ints, timezone: tzinfo) -> Ints:
    """From each stamp to the other end of its interval. Days are local ones, which may have 23 or 25 hours."""
    span = (meter.interval or 0) * (1 if meter.stamp == "start" else -1)
    if not span or span % DAY:
        return np.full(len(ts), span)
    days = timedelta(days=span // DAY)
    return np.array([from_datetime(to_datetime(stamp, timezone) + days) - stamp for stamp in ts.tolist()])


def interval_curve(meter: Meter, readings: Readings, timezone: tzinfo) -> Curve:
    """Amounts per interval, in the carrier's unit, each distributed evenly over its interval (docs/methods/energy.md).

    Where timestamps are closer together than the interval, an interval starts at the end of the one before.
    """
    usual = _default_spans(meter, readings.ts, timezone)
    spans = usual if readings.spans is None else np.where(readings.spans, readings.spans, usual)
    kept = (spans != 0) & ~np.isnan(readings.values)
    starts, ends = (readings.ts + np.minimum(spans, 0))[kept], (readings.ts + np.maximum(spans, 0))[kept]
    if not len(ends):
        return EMPTY_CURVE
    order = np.argsort(ends, kind="stable")
    starts, ends, used = starts[order], ends[order], readings.values[kept][order] * meter.factor
    if meter.max_rate is not None:
        used[np.abs(used) > meter.max_rate * (ends - starts) / HOUR] = np.nan
    starts[1:] = np.maximum(starts[1:], ends[:-1])
    edges = np.column_stack([starts, ends]).ravel()
    amounts = np.column_stack([used, np.full(len(used), np.nan)]).ravel()[:-1]
    real = np.append((edges[1:] > edges[:-1]) | ~np.isnan(amounts), True)  # no empty gaps between the intervals
    return from_amounts(edges[real], amounts[real[:-1]])


def counter_curve(
    meter: Meter,
    limits: Sequence[CounterLimits],
    readings: Readings,
    anomalies: Sequence[CounterAnomaly] | None,
    now: int,
) -> Curve:
    """A running total as amounts in the carrier's unit: E[i] = (v[i+1] − v[i]) · factor (docs/methods/counters.md).

    `meter_steps` decides what a step counts that is no plain rise. A step longer than `max_gap` is labelled estimated.
    """
    ts, values = readings.ts, readings.values
    if (offline := np.isnan(values)).any():
        ts, values = ts[~offline], values[~offline]
    edges, used, estimated = meter_steps(ts, values, limits, anomalies, on_change=meter.on_change)
    if meter.max_gap is not None:
        long = edges[1:] - edges[:-1] > meter.max_gap
        return from_amounts(edges, used * meter.factor, long if estimated is None else long | estimated)
    if len(edges):
        held_until = min([now, *readings.ts[offline & (readings.ts > edges[-1])][:1].tolist()])
        if held_until > edges[-1]:
            edges, used = np.append(edges, held_until), np.append(used, 0.0)
    return from_amounts(edges, used * meter.factor)


def steps_during(meter: Meter, readings: Readings, timezone: tzinfo, start: int, end: int) -> Span | None:
    """A span that holds all of the meter's steps that overlap [start, end), or None if none does."""
    if meter.measures != "interval":
        return (int(readings.ts[0]), int(readings.ts[-1])) if len(readings.ts) and readings.ts[-1] > start else None
    curve = interval_curve(meter, readings, timezone)
    steps = np.flatnonzero(curve.known & (curve.edges[1:] > start) & (curve.edges[:-1] < end))
    return (int(curve.edges[steps[0]]), int(curve.edges[steps[-1] + 1])) if len(steps) else None


def added_curves(some: Sequence[Curve]) -> Curve:
    """The sum of the curves' positive amounts. It is known wherever one of them is."""
    some = [curve for curve in some if len(curve.amounts)]
    if len(some) < 2:
        return some[0] if some else EMPTY_CURVE
    edges = np.unique(np.concatenate([curve.edges for curve in some]))
    sums = np.sum([curve.over(edges).clip(min=0) for curve in some], axis=0)
    return Curve(edges, sums[AMOUNT], sums[KNOWN] > 0)


def shaped_curve(curve: Curve, shape: Curve) -> Curve:
    """Distributes each step of `curve` in proportion to `shape`: E(piece) = E(step) · S(piece) / S(step).

    Where `shape` is unknown, its mean over the step is used. Where it is zero throughout, the step stays even.
    """
    if not len(curve.amounts) or not len(shape.amounts):
        return curve
    edges = np.union1d(curve.edges, shape.edges[(shape.edges > curve.edges[0]) & (shape.edges < curve.edges[-1])])
    step = curve.edges.searchsorted(edges[:-1], side="right") - 1
    seconds = np.diff(edges) / SECOND
    amounts, _, known_seconds = shape.over(edges)
    weights = np.maximum(amounts, 0)
    mean = np.bincount(step, weights) / np.maximum(np.bincount(step, known_seconds), 1e-9)
    weights = np.where(known_seconds > 0, weights, mean[step] * seconds)
    weights = np.where(mean[step] > 0, weights, seconds)
    shares = weights / np.bincount(step, weights)[step]
    estimated = None if curve.estimated is None else curve.estimated[step]
    return Curve(edges, curve.amounts[step] * shares, curve.known[step], estimated)
