"""Reads each meter when it is due. Every line has a task of its own, so no line waits for another."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

from calc.core.times import MINUTE, SECOND
from calc.plant.modbus import ModbusSpec
from calc.plant.modbus_profiles import ModbusRegister
from calc.plant.model import Layout
from ingest.modbus.decoding import decode
from ingest.modbus.line import ModbusLine, NoAnswerError, ReadError, open_line

FORCED_RETRY_EVERY_S = 60
_EARLY_S = 0.05  # a timer may fire this much before the wall clock gets there

log = logging.getLogger("wattprint")


class Reading(NamedTuple):
    meter: str
    ts: int
    value: float


class PolledMeter(NamedTuple):
    name: str
    spec: ModbusSpec
    registers: tuple[ModbusRegister, ...]


def polled_meters(layout: Layout, poller: str | None) -> list[PolledMeter]:
    """Those of the poller of that name, or with None those that the service reads."""
    return [
        PolledMeter(name, meter.modbus, meter.modbus.registers(meter.unit))
        for name, meter in layout.spec.meters.items()
        if meter.modbus and meter.modbus.poller == poller
    ]


class Poller:
    def __init__(self, deliver: Callable[[Reading], None], now: Callable[[], int]) -> None:
        self._deliver, self._now = deliver, now
        self._tasks: dict[tuple[PolledMeter, ...], asyncio.Task[None]] = {}

    async def follow(self, meters: Iterable[PolledMeter]) -> None:
        """Poll these and no others from now on. Lines whose meters are the same go on undisturbed."""
        by_line: dict[str, list[PolledMeter]] = {}
        for meter in meters:
            by_line.setdefault(meter.spec.line, []).append(meter)
        wanted = set(map(tuple, by_line.values()))
        if ended := [self._tasks.pop(key) for key in self._tasks.keys() - wanted]:
            for task in ended:
                task.cancel()
            await asyncio.wait(ended)
        for key in wanted - self._tasks.keys():
            self._tasks[key] = asyncio.create_task(_LinePoller(key, self._deliver, self._now).run())


class _LinePoller:
    """A device that has not answered is asked again only in a pause that is long enough for its timeout.

    A line with no such pause spends one timeout a minute on all of its silent devices together.
    """

    def __init__(
        self, meters: tuple[PolledMeter, ...], deliver: Callable[[Reading], None], now: Callable[[], int]
    ) -> None:
        self._meters, self._deliver, self._now = meters, deliver, now
        self._due = dict.fromkeys((meter.name for meter in meters), 0.0)  # on the monotonic clock
        self._silent: set[str] = set()
        self._last_retry = time.monotonic()
        self._problems: dict[str, str | None] = {}

    async def run(self) -> None:
        task = asyncio.current_task()
        with open_line(self._meters[0].spec.line) as line:
            while task and not task.cancelling():  # pymodbus can swallow a cancellation that meets an answer
                meter, start = self._next()
                await asyncio.sleep(max(0, start - time.monotonic()))
                await self._poll(line, meter)

    def _next(self) -> tuple[PolledMeter, float]:
        """The meter to read next, and when."""
        by_due = sorted(self._meters, key=lambda meter: self._due[meter.name])
        working = next((meter for meter in by_due if meter.name not in self._silent), None)
        silent = next((meter for meter in by_due if meter.name in self._silent), None)
        now, needed = time.monotonic(), self._due[working.name] if working else math.inf
        if silent:
            start = max(now, self._due[silent.name])
            fits = start + silent.spec.timeout / SECOND <= needed
            if fits or (start == now and now - self._last_retry > FORCED_RETRY_EVERY_S):
                return silent, start
        assert working
        return working, needed

    async def _poll(self, line: ModbusLine, meter: PolledMeter) -> None:
        problem = None
        try:
            value = await _read(line, meter)
            self._deliver(Reading(meter.name, self._now(), value))
        except NoAnswerError as error:
            self._report(meter.name, str(error))
            self._put_off(meter)
            return
        except ReadError as error:
            problem = str(error)
        except Exception as error:  # the line's other meters must go on
            problem = f"{type(error).__name__}: {error}"
        self._report(meter.name, problem)
        self._silent.discard(meter.name)
        # At whole multiples on the wall clock, so that a reading falls on each quarter-hour.
        wait = -self._now() % meter.spec.every / SECOND
        self._due[meter.name] = time.monotonic() + wait + (meter.spec.every / SECOND if wait < _EARLY_S else 0)

    def _put_off(self, meter: PolledMeter) -> None:
        """The device's other meters count as silent too, until each has been answered."""
        spec, now = meter.spec, time.monotonic()
        same_device = [each.name for each in self._meters if each.spec.device_id == spec.device_id]
        if meter.name in self._silent:
            self._last_retry = now
        else:
            self._silent.update(same_device)
        for name in same_device:
            self._due[name] = max(self._due[name], now + spec.timeout / SECOND)
        self._due[meter.name] = now + max(min(spec.every, MINUTE), 2 * spec.timeout) / SECOND

    def _report(self, name: str, problem: str | None) -> None:
        if problem != self._problems.get(name):
            if problem:
                log.warning("The Modbus meter %s cannot be read: %s", name, problem)
            else:
                log.info("The Modbus meter %s is read again", name)
        self._problems[name] = problem


async def _read(line: ModbusLine, meter: PolledMeter) -> float:
    total = 0.0
    for register in meter.registers:
        if (value := decode(register, await line.read(meter.spec, register))) is None:
            raise ReadError(f"address {register.address} holds the marker for no value")
        total += value
    return total
