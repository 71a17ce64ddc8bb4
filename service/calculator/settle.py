"""Keeping counters' marks right: judging again from just before a change, until the old judgement holds again."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from calc.energy import counters
from calc.energy.counters import Mark
from calc.energy.curves import counter_rules
from calc.energy.raw import Readings
from calc.times import EARLIEST, LATEST
from service.store import Db, Site, streams
from service.store.streams import Part

READINGS_AT_ONCE = 1_000_000
_CONTEXT = 4 * counters.MAX_NESTED_BREAKS  # earlier marks of each kind that a jump back may undo


@dataclass
class _Job:
    changed: Part
    goal: int  # the first reading after the change
    old: dict[Mark, None]
    new: list[Mark]
    cursor: int  # read up to here
    last_valid: int = 0
    level: float | None = None  # the value at `last_valid`
    first: int | None = None
    ended: bool = False  # no reading follows the cursor
    done: bool = False


async def settle(db: Db, site: Site, changed: Sequence[Part]) -> list[Part]:
    """Judges these parts of counters, which come in time order. Gives the parts whose use may now differ."""
    by_meter: dict[str, list[Part]] = {}
    for part in changed:
        by_meter.setdefault(part.meter, []).append(part)
    reached: list[Part] = []
    for parts in zip_longest(*by_meter.values()):  # one part of each counter at a time
        jobs = await _judge(db, site, [part for part in parts if part])
        differences = [difference for job in jobs if (difference := _difference(job))]
        await streams.replace_marks(db, site, differences)
        reached += filter(None, map(_reached, jobs))
    return reached


async def _judge(db: Db, site: Site, parts: list[Part]) -> list[_Job]:
    found = await streams.neighbours(db, site, [Part(name, first - 1, last + 1) for name, first, last in parts])
    bounds = [
        Part(p.meter, before or EARLIEST - 1, after or LATEST) for p, (before, after) in zip(parts, found, strict=True)
    ]
    jobs = [
        _Job(part, goal, dict.fromkeys(marks), counters.before_resuming(marks, anchor), anchor)
        for part, (_, anchor, goal), marks in zip(
            parts, bounds, await streams.marks(db, site, bounds, _CONTEXT), strict=True
        )
    ]
    further = 8
    while waiting := [job for job in jobs if not job.done]:
        most = max(2, READINGS_AT_ONCE // len(waiting))
        if short := [job for job in waiting if job.cursor < job.goal]:
            await _advance(db, site, short, [Part(job.changed.meter, job.cursor, job.goal) for job in short], most)
        else:
            further = min(8 * further, most)
            await _advance(db, site, waiting, [Part(job.changed.meter, job.cursor, LATEST) for job in waiting], further)
    return jobs


async def _advance(db: Db, site: Site, jobs: list[_Job], parts: list[Part], limit: int) -> None:
    for job, part, readings in zip(jobs, parts, await streams.readings(db, site, parts, limit), strict=True):
        _take(job, site, readings)
        job.ended = len(readings.ts) < limit and part.last == LATEST
        if len(readings.ts) < limit and job.cursor < job.goal < LATEST:
            job.goal = LATEST  # the reading that was to end this has been withdrawn meanwhile
    beyond = [job for job in jobs if job.cursor > job.goal]
    passed = [Part(job.changed.meter, job.goal, job.cursor) for job in beyond]
    for job, marks in zip(beyond, await streams.marks(db, site, passed), strict=True):
        job.old.update(dict.fromkeys(marks))
    for job in jobs:
        job.done = job.ended or (
            job.cursor >= job.goal
            and job.level is not None
            and counters.agree(sorted(job.old, key=lambda mark: mark.end), job.new, job.last_valid, job.level)
        )


def _take(job: _Job, site: Site, readings: Readings) -> None:
    """Judges the next readings, the first of which is the one at the cursor."""
    ts, values, _ = readings
    if not len(ts):
        return
    valid = ~np.isnan(values)
    if invalid := site.plant.invalid.get(job.changed.meter):
        valid &= ~np.isin(values, list(invalid))
    job.first = job.first or int(ts[0])
    ts, values = ts[valid], values[valid]
    if job.level is not None and job.last_valid < (ts[0] if len(ts) else LATEST):
        ts, values = np.append(job.last_valid, ts), np.append(job.level, values)
    job.cursor = int(readings.ts[-1])
    if len(ts):
        job.new = counters.judge(ts, values, counter_rules(site.plant.histories[job.changed.meter]), job.new)
        job.last_valid, job.level = int(ts[-1]), float(values[-1])


def _difference(job: _Job) -> tuple[Part, list[Mark]] | None:
    """The stretch in which marks have come or gone, and those that now end in it."""
    until = LATEST if job.ended else job.last_valid
    # Jitter that goes on past the cursor is the same in both judgements, and its stored mark has its true end.
    going_on = {mark.start for mark in job.old if mark.kind == "jitter" and mark.start < until < mark.end}
    new = [mark for mark in job.new if not (mark.kind == "jitter" and mark.start in going_on)]
    differing = {mark for mark in job.old if mark.end <= until}.symmetric_difference(new)
    if not differing:
        return None
    after = min(mark.start if mark.kind == "glitch" else mark.end - 1 for mark in differing)
    return Part(job.changed.meter, after, until), [mark for mark in new if mark.end > after]


def _reached(job: _Job) -> Part | None:
    name, first, last = job.changed
    if last >= LATEST:  # the plant has changed, and no reading has
        if job.first is None:
            return None
        first = last = job.first
    glitches = [mark.start for mark in job.new if mark.kind == "glitch" and mark not in job.old]
    return Part(name, min(first, job.first or first, *glitches), max(last, job.cursor))
