"""The simulated plant's readings and events, as a function of time, so that a restart continues the same data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import orjson
from numpy.typing import NDArray

from calc.core.times import HOUR, MINUTE, Bools, Floats, Ints, ceil_to, from_datetime, iso, to_datetime
from ingest.batch import Batch, Event
from service.demo.loads import TICK, compressor_statuses, flows
from service.demo.production import STATUSES, WORKING, MachineDay, plan_day

PLANT_FILE = Path(__file__).with_name("plant.yaml")
TIMEZONE = ZoneInfo("Europe/Berlin")

_DAY_STARTS = time(6)
_HISTORY_DAYS = 8  # back to before this weekday's last midnight, so that today has a day to be compared with
EARLIER_INTERVAL = 5 * MINUTE  # between readings before the origin
_COUNT_MINUTES = 5
_INTERVAL = 15 * MINUTE
_INITIAL_COUNTERS = {"main": 1_284_500.0, "gas": 48_210.0}  # the counters, and what they show at first
_WELDER1_CODES = ("0", "1", "2", "3", "4", "9")
# The minutes between a meter's readings in the history. Live, all but the interval meter report on every tick.
_MINUTES = {
    meter: minutes
    for minutes, meters in [
        (1, "main press1_drive press1_hydraulics press2 welder1 welder2 riveter1 compressor boiler_gas washer_heat"),
        (5, "solar battery extraction lights warehouse air_stamping air_welding air_assembly"),
        (15, "gas oil_cooler"),
    ]
    for meter in meters.split()
}
# Once a week a gateway drops out: the weekday, and the hours after the day's start. Power is then unknown, and a
# counter's step is an estimate.
_OUTAGES = {"warehouse": (1, 3.0, 5.5), "gas": (2, 7.0, 10.0)}


@dataclass(frozen=True)
class _Day:
    start: int
    end: int
    rates: Mapping[str, Floats]
    plans: Mapping[str, MachineDay]


def _start_of(day: date) -> int:
    return from_datetime(datetime.combine(day, _DAY_STARTS), TIMEZONE)


def _day_of(instant: int) -> date:
    local = to_datetime(instant, TIMEZONE)
    return local.date() - timedelta(days=local.time() < _DAY_STARTS)


def _dates(start: int, end: int) -> Iterator[date]:
    first, last = _day_of(start).toordinal(), _day_of(end - 1).toordinal()
    return map(date.fromordinal, range(first, last + 1))


@lru_cache(maxsize=2)
def _simulate(day: date) -> _Day:
    start, end = _start_of(day), _start_of(day + timedelta(days=1))
    plans = plan_day(day, (end - start) // MINUTE)
    return _Day(start, end, flows(day, plans), plans)


def history_start(now: int) -> int:
    return _start_of(to_datetime(now, TIMEZONE).date() - timedelta(days=_HISTORY_DAYS))


class Simulator:
    """`origin` is where the first start's history begins, from which the counters count."""

    def __init__(self, origin: int) -> None:
        self._counters = [_INITIAL_COUNTERS]  # at the start of each day
        self._first_day = _day_of(origin)

    def continue_from(self, meter: str, instant: int, stored: float) -> None:
        """Moves a counter to its last stored reading, which an earlier version of the simulation may have made.

        It moves by whole units, so that the rounding of readings does not move it at every start.
        """
        simulated = self._batch(_day_of(instant), instant, instant + 1, live=True)
        if meter in simulated.meters:
            offset = round(stored - simulated.values[simulated.meters.index(meter)])
            self._counters = [{**totals, meter: totals[meter] + offset} for totals in self._counters]

    def history(self, start: int, end: int) -> Iterator[Batch]:
        """All of [start, end) at the intervals of a data logger, one day per batch."""
        for day in _dates(start, end):
            yield self._batch(day, start, end, live=False)

    def logged_earlier(self, start: int) -> Batch:
        """All from `start` until the origin's day, as a slower logger would have it: each power is a mean."""
        batch, totals = Batch(), self._counters[0]
        for day in reversed(list(_dates(start, _start_of(self._first_day)))):
            simulated = _simulate(day)
            rates, ticks = simulated.rates, np.arange(simulated.start, simulated.end, TICK)
            totals = {meter: totals[meter] - rates[meter].sum() * TICK / HOUR for meter in totals}
            batch.events += _events(day)
            for meter, minutes in _MINUTES.items():
                every = max(minutes * MINUTE, EARLIER_INTERVAL)
                ts, values = ticks[:: every // TICK], rates[meter].reshape(-1, every // TICK).mean(axis=1)
                if meter in totals:
                    values = totals[meter] + (values.cumsum() - values) * every / HOUR
                elif meter == "oil_cooler":
                    ts, values = ts + every, values * every / HOUR
                    ts, values = ts[ts < _start_of(self._first_day)], values[ts < _start_of(self._first_day)]
                batch.meters += [meter] * len(ts)
                batch.ts += ts.tolist()
                batch.values += values.round(3).tolist()
        return batch

    def messages(self, start: int, end: int) -> Iterator[tuple[str, bytes]]:
        """The MQTT topics and payloads of [start, end), with a reading on every tick."""
        for day in _dates(start, end):
            batch = self._batch(day, start, end, live=True)
            events: dict[tuple[str, int], dict[str, object]] = {}
            for machine, field, ts, text, number in batch.events:
                events.setdefault((machine, ts), {"ts": iso(ts)})[field] = text if number is None else int(number)
            for (machine, _), event in events.items():
                yield f"wattprint/machines/{machine}", orjson.dumps(event)
            for meter, ts, value in zip(batch.meters, batch.ts, batch.values, strict=True):
                yield f"wattprint/meters/{meter}", orjson.dumps({"ts": iso(ts), "value": value})
        for minute in range(ceil_to(start, MINUTE), end, MINUTE):
            yield _unclaimed_plug(minute)

    def _batch(self, day: date, start: int, end: int, *, live: bool) -> Batch:
        counters, simulated = self._counters_on(day), _simulate(day)
        ticks = np.arange(simulated.start, simulated.end, TICK)
        batch = Batch(events=[event for event in _events(day) if start <= event.ts < end])
        for meter, minutes in _MINUTES.items():
            values, ts, every = simulated.rates[meter], ticks, TICK if live else minutes * MINUTE
            if meter in counters:
                values = counters[meter] + (values.cumsum() - values) * TICK / HOUR
            elif meter == "oil_cooler":
                values = values.reshape(-1, _INTERVAL // TICK).sum(axis=1) * TICK / HOUR
                ts, every = ticks[:: _INTERVAL // TICK], _INTERVAL
                values = np.append(_last_interval(day), values[:-1])  # each is stamped at its end
            kept = (ts >= start) & (ts < end) & (ts % every == 0) & ~_in_outage(meter, day, ts - simulated.start)
            batch.meters += [meter] * int(kept.sum())
            batch.ts += ts[kept].tolist()
            batch.values += values[kept].round(3).tolist()
        return batch

    def _counters_on(self, day: date) -> Mapping[str, float]:
        while len(self._counters) <= (day - self._first_day).days:
            rates = _simulate(self._first_day + timedelta(days=len(self._counters) - 1)).rates
            totals = self._counters[-1]
            self._counters.append({meter: totals[meter] + rates[meter].sum() * TICK / HOUR for meter in totals})
        return self._counters[(day - self._first_day).days]


def _unclaimed_plug(instant: int) -> tuple[str, bytes]:
    """A smart plug that the plant file doesn't name, to be found among the unclaimed topics."""
    watts = 240
    total_wh = (instant - _start_of(date(2025, 1, 1))) / HOUR * watts
    status = {"id": 0, "output": True, "apower": watts, "voltage": 230, "aenergy": {"total": round(total_wh, 3)}}
    return "shellyplusplugs-canteen/status/switch:0", orjson.dumps(status)


def _last_interval(day: date) -> float:
    """What the interval meter reports as `day` starts: the last quarter hour of the day before."""
    return float(_simulate(day - timedelta(days=1)).rates["oil_cooler"][-_INTERVAL // TICK :].sum() * TICK / HOUR)


def _in_outage(meter: str, day: date, since_start: Ints) -> Bools:
    weekday, first, last = _OUTAGES.get(meter, (None, 0, 0))
    return np.asarray((day.weekday() == weekday) & (since_start > first * HOUR) & (since_start < last * HOUR))


@lru_cache(maxsize=1)
def _events(day: date) -> list[Event]:
    """Every machine repeats its whole state as the day starts, so the simulation can start on any day."""
    simulated = _simulate(day)
    events = list(
        _changes("compressor", "status", simulated.start, np.take(STATUSES, compressor_statuses(simulated.plans)))
    )
    events.append(Event("boiler", "status", simulated.start, "working"))
    for machine, plan in simulated.plans.items():
        for field, values in _states(machine, plan).items():
            events += _changes(machine, field, simulated.start, values)
        events += _counts(machine, plan, simulated.start)
    return sorted(events, key=lambda event: event.ts)


def _states(machine: str, plan: MachineDay) -> dict[str, NDArray[Any]]:
    states: dict[str, NDArray[Any]] = {"order": plan.order, "product": plan.product}
    if machine == "welder1":
        seams = np.where(np.arange(plan.minutes) % 30 < 10, "tack_welding", "seam_welding")
        states["function"] = np.where(plan.status == WORKING, seams, np.array(None))
        states["status"] = np.take(_WELDER1_CODES, plan.status)
    elif machine != "press2":
        states["status"] = np.take(STATUSES, plan.status)
    return states


def _changes(machine: str, field: str, start: int, by_minute: NDArray[Any]) -> Iterator[Event]:
    for minute in [0, *(np.flatnonzero(by_minute[1:] != by_minute[:-1]) + 1).tolist()]:
        yield Event(machine, field, start + minute * MINUTE, by_minute.item(minute))


def _counts(machine: str, plan: MachineDay, start: int) -> Iterator[Event]:
    """Parts are reported every few minutes and as work stops, a tick before the minute ends: within their order."""
    working = plan.status == WORKING
    stops = working & ~np.append(working[1:], False)
    due = np.flatnonzero(stops | (working & (np.arange(plan.minutes) % _COUNT_MINUTES == _COUNT_MINUTES - 1)))
    for field, made in (("good", plan.good), ("scrap", plan.scrap)):
        for minute, count in zip(due.tolist(), np.diff(made.cumsum()[due], prepend=0).tolist(), strict=True):
            if count:
                yield Event(machine, field, start + (minute + 1) * MINUTE - TICK, number=float(count))
