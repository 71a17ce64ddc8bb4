"""Finds the anomalies of a counter of energy or of parts, by the rules of docs/methods/counters.md.

The classification of a reading can depend on any amount of history. It is therefore stored as a short list of
anomalies, from which it can be resumed at any reading, so no pass has to look further back than LOOKBACK readings.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from calc.core.times import DAY, HOUR, Floats, Ints
from calc.metering.counters import (
    MIN_PARTS,
    RESTART_DELAY,
    CounterAnomaly,
    CounterLimits,
    limits_at,
    maybe_implausible,
)

GLITCH_WINDOW = DAY
MAX_NESTED_BREAKS = 16  # how many tracks back a counter can jump; keeps a meter that sends noise cheap
RECENT_STEPS = 12  # over which the recent rate is taken
LOOKBACK = RECENT_STEPS + 1
SUDDEN = 10  # a rate that is over this many times the usual one is not the counter's own

_NEW_TRACK = ("break", "restart", "leap")


class _OpenBreak(NamedTuple):
    """A break, restart or leap that can still turn out to begin a glitch, and what the counter has done since."""

    anomaly: CounterAnomaly
    rose: bool
    reached: float  # the last value of the track that it began
    peak: float  # the highest value that it has reached by plausible steps


class _GlitchVerdict(NamedTuple):
    is_glitch: bool
    other_use: float | None = None  # if the other explanation fits too: the use that it would give


_GLITCH, _NO_GLITCH = _GlitchVerdict(True), _GlitchVerdict(False)


def classify_readings(
    ts: Ints, values: Floats, limits: Sequence[CounterLimits], earlier: Sequence[CounterAnomaly] = (), done: int = 1
) -> list[CounterAnomaly]:
    """The anomalies after these readings.

    The first `done` readings are classified already, and `earlier` are the anomalies up to them. They must be at least
    LOOKBACK readings, or else begin with the counter's first.
    """
    if len(ts) <= done:
        return list(earlier)
    return sorted(_Classifier(ts, values, limits, earlier).run(done), key=lambda anomaly: (anomaly.end, anomaly.kind))


class _Classifier:
    def __init__(
        self, ts: Ints, values: Floats, limits: Sequence[CounterLimits], earlier: Sequence[CounterAnomaly]
    ) -> None:
        self.ts, self.values, self.limits = ts, values, limits
        self.anomalies = list(earlier)  # in the order of their ends
        self.breaks = [anomaly for anomaly in earlier if anomaly.kind in _NEW_TRACK]
        self.last, self.level = 0, 0.0  # the latest reading that stands

    def run(self, i: int) -> list[CounterAnomaly]:
        unusual = _unusual_readings(self.ts, self.values, self.limits)
        self._move_to(i - 1)
        while i < len(self.ts):
            if not self._jitter():
                i = self._next_to_check(i, unusual[bisect_left(unusual, i)])
                if i == len(self.ts):
                    break
                self._move_to(i - 1)
            self._classify(i)
            self._move_to(i)
            i += 1
        return self.anomalies

    def _move_to(self, i: int) -> None:
        self.last = int(self.ts[i])
        self.level = jitter.before if (jitter := self._jitter()) else float(self.values[i])

    def _ending_from(self, instant: int) -> Iterator[CounterAnomaly]:
        for anomaly in reversed(self.anomalies):
            if anomaly.end < instant:
                return
            yield anomaly

    def _jitter(self) -> CounterAnomaly | None:
        """The jitter that the latest reading is part of."""
        return next((a for a in self._ending_from(self.last) if a.kind == "jitter" and a.end == self.last), None)

    def _next_to_check(self, i: int, unusual: int) -> int:
        """The next unusual reading, or before it the first that is back where the counter was before a fall."""
        if i == unusual or all(rule.signed for rule in self.limits):
            return unusual
        marks = [
            anomaly.before - max(rule.max_dip(anomaly.before) for rule in self.limits)
            for anomaly, *_ in self._open_breaks(self.last)
            if self.level < anomaly.before
        ]
        return i + int(self.values[i:unusual].searchsorted(min(marks))) if marks else unusual

    def _open_breaks(self, now: int) -> Iterator[_OpenBreak]:
        return _open_breaks(self.breaks[-MAX_NESTED_BREAKS:], self.level, now, self.limits[0].parts)

    def _classify(self, i: int) -> None:
        now, value = int(self.ts[i]), float(self.values[i])
        rule = limits_at(self.limits, now)
        if rule.restarted_at_midnight(self.last, now, self.level, value):
            self._add_break(CounterAnomaly("restart", self.last, now, self.level, value, self._recent_rate(i)))
            return
        while True:  # after a glitch, the same reading again, as if the glitch had never been sent
            jitter = self._jitter()
            since = jitter.start if jitter else self.last
            if rule.is_jitter(self.level, value):
                if jitter:
                    del self.anomalies[-1 - list(self._ending_from(self.last)).index(jitter)]
                self.anomalies.append(CounterAnomaly("jitter", since, now, self.level, self.level))
                return
            plausible = rule.plausible(value - self.level, now - since)
            if not self._drop_glitch(i, plausible, rule):
                break
        if not plausible:
            step = CounterAnomaly("break", self.last, now, self.level, value, self._rate_before_fall(i, rule))
            if rule.is_restart(step):
                self._add_break(step._replace(kind="restart"))
            elif not rule.parts or value < self.level / 2:
                self._add_break(step)
        elif self.last == self.ts[i - 1] and self._is_leap(i, rule):
            self._add_break(CounterAnomaly("leap", self.last, now, self.level, value, self._recent_rate(i)))

    def _add_break(self, anomaly: CounterAnomaly) -> None:
        self.breaks.append(anomaly)
        self.anomalies.append(anomaly)

    def _is_leap(self, i: int, rule: CounterLimits) -> bool:
        """A large rise at over SUDDEN times the rate of the step before. A first step must more than double."""
        ts, values = self.ts, self.values
        if rule.signed or (rise := values[i] - values[i - 1]) < rule.min_leap:
            return False
        if i == 1:
            return bool(rise > values[0] > 0)
        return bool(rise / (ts[i] - ts[i - 1]) > SUDDEN * (values[i - 1] - values[i - 2]) / (ts[i - 1] - ts[i - 2]))

    def _recent_rate(self, i: int, steps: int = RECENT_STEPS) -> float | None:
        """Σ use / Σ hours over the last `steps` before reading i, without those of breaks, restarts and glitches."""
        first = max(0, i - 1 - steps)
        ts, values = self.ts[first:i].tolist(), self.values[first:i].tolist()
        skipped = [a for a in self._ending_from(ts[0] + 1) if a.kind in ("break", "restart", "glitch")]
        kept = [j for j in range(1, len(ts)) if not any(a.start < ts[j] <= a.end for a in skipped)]
        if not kept:
            return None
        use, length = sum(values[j] - values[j - 1] for j in kept), sum(ts[j] - ts[j - 1] for j in kept)
        return float(max(0.0, use) * HOUR / length)

    def _rate_before_fall(self, i: int, rule: CounterLimits) -> float | None:
        """The recent rate. If most of a total of parts came in one leap, it counts whole batches, at that rate."""
        latest = next((found.anomaly for found in self._open_breaks(int(self.ts[i]))), None)
        if rule.parts and latest and latest.kind == "leap" and latest.after == self.level >= 2 * latest.before:
            return (latest.after - latest.before) * HOUR / (latest.end - latest.start)
        return self._recent_rate(i)

    def _drop_glitch(self, i: int, plausible: bool, rule: CounterLimits) -> bool:
        """If reading i returns to the track before a break, makes a glitch of all since then. Notes any doubt."""
        now, value = int(self.ts[i]), float(self.values[i])
        doubt, dropped = None, False
        for found in self._open_breaks(now):
            left = found.anomaly
            use = value - left.before
            is_back = rule.plausible(use, now - left.start) or (
                not rule.signed and 0 < -use <= rule.max_dip(left.before)
            )
            if not is_back or rule.midnight_between(left.start, now):
                continue
            dropped, other_use = self._verdict(found, i, plausible, rule)
            if other_use is not None and (dropped or not doubt):
                doubt = CounterAnomaly("doubt", left.start, now, *((use, other_use) if dropped else (other_use, use)))
            elif dropped:
                doubt = None
            if dropped:
                for anomalies in (self.anomalies, self.breaks):
                    while anomalies and anomalies[-1].end > left.start:
                        anomalies.pop()
                self.anomalies.append(CounterAnomaly("glitch", left.start, now, left.before, value))
                self.last, self.level = left.start, left.before
                break
        if doubt and not any(anomaly.kind == "doubt" for anomaly in self._ending_from(now)):
            self.anomalies.append(doubt)
        return dropped

    def _verdict(self, found: _OpenBreak, i: int, plausible: bool, rule: CounterLimits) -> _GlitchVerdict:
        """Whether a reading that fits the track before `found` ends a glitch."""
        left, value = found.anomaly, float(self.values[i])
        if left.kind == "leap":
            return _verdict_on_leap(found, int(self.ts[i]), self.level, value, rule)
        if found.rose and left.before == 0:
            return _NO_GLITCH  # a first reading of zero and a later passing zero don't make a glitch of all between
        if rule.signed or left.after > left.before:
            return _GlitchVerdict(not plausible or abs(self.level) < min(abs(left.before) / 10, abs(value) / 9))
        if found.peak >= left.before or value <= self.level <= left.before or (rule.parts and left.before < MIN_PARTS):
            return _NO_GLITCH
        if not plausible:
            return _GLITCH
        if rule.resets == "any" or self.level >= (left.before + left.after) / 2:
            return _NO_GLITCH
        return self._verdict_by_rate(left, i, rule)

    def _verdict_by_rate(self, fall: CounterAnomaly, i: int, rule: CounterLimits) -> _GlitchVerdict:
        """The counter fell, and has now made up most of that in one plausible step. Its own rate decides.

        As a glitch, the use since the fall is  value − before.  As a restart, it is  counted(fall) + value − after.
        """
        now, value = int(self.ts[i]), float(self.values[i])
        hours = (now - fall.start) / HOUR
        own_rate = max(fall.rate or 0, self._recent_rate(i, 1) or 0)
        as_glitch = value - fall.before
        is_sudden = (value - self.level) * HOUR / (now - self.last) > SUDDEN * max(own_rate, as_glitch / hours)
        if rule.resets or (counted := rule.counted(fall)) is None:
            return _GlitchVerdict(is_sudden)
        as_restart = counted + value - fall.after
        if is_sudden:  # with no rate to go by, only a return to within 1 % is beyond doubt
            return _GlitchVerdict(True, as_restart if not own_rate and as_glitch > fall.before / 100 else None)
        return _GlitchVerdict(abs(as_glitch - own_rate * hours) <= abs(as_restart - own_rate * hours), as_restart)


def _verdict_on_leap(found: _OpenBreak, now: int, level: float, value: float, rule: CounterLimits) -> _GlitchVerdict:
    """A leap was a glitch if the counter falls back, and the leap is over SUDDEN times all its other use since."""
    leap = found.anomaly
    size = leap.after - leap.before
    other = abs(found.reached - leap.after) + abs(value - leap.before)
    other = max(other, (leap.rate or 0) * (now - leap.start) / HOUR)
    if level - value < size / 2 or value == 0 or size <= SUDDEN * other:
        return _NO_GLITCH
    if rule.resets or leap.before == 0:  # a fall to near zero is to be expected, so it takes more evidence
        return _GlitchVerdict(size > SUDDEN**2 * max(other, value))
    could_be_reset = leap.rate is None and rule.parts and value < level / 2
    return _GlitchVerdict(True, found.reached - leap.before + value if could_be_reset else None)


def _unusual_readings(ts: Ints, values: Floats, limits: Sequence[CounterLimits]) -> list[int]:
    """The readings that might be anything but plain use, followed by the number of readings."""
    unusual = maybe_implausible(ts, values, limits)
    if any(rule.signed for rule in limits):  # a steep rise might be a jump back from near zero
        unusual |= np.abs(values[1:]) > 8 * np.abs(values[:-1])
    if any(rule.resets == "daily" for rule in limits):
        unusual |= ts[1:] - ts[:-1] > RESTART_DELAY
    steps = values[1:] - values[:-1]
    if len(large := np.flatnonzero(steps >= min(rule.min_leap for rule in limits))):
        rates = steps / (ts[1:] - ts[:-1])
        unusual[large] |= rates[large] > (SUDDEN - 1) * rates[large - 1]
        unusual[0] |= steps[0] > values[0]
    return [*(np.flatnonzero(unusual) + 1).tolist(), len(ts)]


def _open_breaks(breaks: Sequence[CounterAnomaly], level: float, now: int, parts: bool) -> Iterator[_OpenBreak]:
    """Latest first. A break stays open for GLITCH_WINDOW, or for as long as the counter has not risen since."""
    rose, reached, peak = False, level, level
    for anomaly in reversed(breaks):
        rose = rose or reached > anomaly.after or anomaly.kind == "leap"
        # Parts can be taken back, so only a total of zero shows that it has not risen.
        if now - anomaly.end > GLITCH_WINDOW and (rose or (parts and anomaly.after)):
            return
        yield _OpenBreak(anomaly, rose, reached, peak)
        is_spike = anomaly.kind == "break" and anomaly.after > anomaly.before
        reached, peak = anomaly.before, anomaly.before if is_spike else max(peak, anomaly.before)


def anomalies_until(anomalies: Sequence[CounterAnomaly], instant: int) -> list[CounterAnomaly]:
    """The anomalies as they stood when the reading at `instant` had just been classified."""
    return [
        anomaly._replace(end=min(anomaly.end, instant)) if anomaly.kind == "jitter" else anomaly
        for anomaly in anomalies
        if anomaly.end <= instant or (anomaly.kind == "jitter" and anomaly.start < instant)
    ]


def classifications_agree(
    old: Sequence[CounterAnomaly], new: Sequence[CounterAnomaly], ts: Ints, values: Floats, parts: bool
) -> bool:
    """Whether two classifications go on alike after these LOOKBACK readings, of which `new` has just had the last."""
    instant = int(ts[-1])
    if any(anomaly.kind == "glitch" and anomaly.start < instant < anomaly.end for anomaly in old):
        return False

    def state(anomalies: Sequence[CounterAnomaly]) -> tuple[object, ...]:
        recent = {anomaly for anomaly in anomalies if anomaly.end > ts[0]}
        level = next((a.before for a in recent if a.kind == "jitter" and a.end == instant), float(values[-1]))
        return recent, *_open_breaks([a for a in anomalies if a.kind in _NEW_TRACK], level, instant, parts)

    return state(anomalies_until(old, instant)) == state(new)
