"""More processes for a backlog of several days: one for each core that the calculator itself leaves free.

They take only days that have ended, from the same queue, and end when there is none.
"""

import asyncio
import logging
import os
import sys
from asyncio.subprocess import Process
from contextlib import suppress
from pathlib import Path

import psutil

from calc.core.errors import InputError
from calc.core.periods import local_day
from service.calculator.recalculation import Recalculation
from service.db import work_store
from service.db.pool import UNAVAILABLE, DatabaseUnavailableError, open_pool
from service.db.work_store import BACKLOG_DAYS
from service.memory import collect_garbage_rarely, use_one_heap
from service.priority import lower_priority
from service.store import Store

CHECK_EVERY_S = 1
JOB_CHECK_EVERY_S = 0.2  # for the default site; many further ones share the process
MIN_CHECKS_LEFT = 5  # starting one takes a second, which a backlog that ends sooner does not repay
MEMORY_EACH = 400 * 2**20
PAUSE_AFTER_FAILURE_S = 60
_CGROUP = Path("/sys/fs/cgroup")

log = logging.getLogger("wattprint")


class SpareCores:
    """Those that the calculator itself leaves free. All its sites share them."""

    def __init__(self) -> None:
        self._processes: list[Process] = []

    def take(self, process: Process) -> None:
        """One core, for as long as the process runs."""
        self._processes = [each for each in self._processes if each.returncode is None] + [process]

    def room(self) -> int:
        """For how many more processes. Those that have just started do not have their memory yet."""
        running = sum(each.returncode is None for each in self._processes)
        return min(usable_cores() - 1, free_memory() // MEMORY_EACH) - running


class BacklogProcesses:
    def __init__(self, store: Store, cores: SpareCores) -> None:
        self._store, self._cores = store, cores
        self._children: list[Process] = []

    async def run(self) -> None:
        days_before = 0
        try:
            while True:
                await asyncio.sleep(CHECK_EVERY_S)
                if failed := [child.returncode for child in self._children if child.returncode]:
                    log.warning("A process for the backlog ended with status %d; its work stays queued", failed[0])
                    await asyncio.sleep(PAUSE_AFTER_FAILURE_S)
                self._children = [child for child in self._children if child.returncode is None]
                with suppress(Exception):  # the calculator meets the same failure, and reports it
                    days = await _days_waiting(self._store)
                    if days > MIN_CHECKS_LEFT * (days_before - days):
                        await self._start(min(days, days_before) // BACKLOG_DAYS)
                    days_before = days
        finally:
            for child in self._children:
                with suppress(ProcessLookupError):
                    child.kill()  # its transaction is rolled back
                await child.wait()

    async def catch_up(self) -> None:
        """The calculator does all the work itself."""

    async def _start(self, wanted: int) -> None:
        environment = os.environ | {"WATTPRINT_DATABASE": self._store.url, "OPENBLAS_NUM_THREADS": "1"}
        while len(self._children) < wanted and self._cores.room() > 0:
            command = sys.executable, "-P", "-m", __name__, str(os.getpid())
            child = await asyncio.create_subprocess_exec(*command, env=environment, start_new_session=True)
            self._children.append(child)
            self._cores.take(child)
            lower_priority(child.pid, by=5)  # the present comes first


class BacklogJob:
    """Does the work of such a process within one that is running anyway. `turn` is shared by its sites."""

    def __init__(self, store: Store, turn: asyncio.Lock) -> None:
        self._store, self._turn = store, turn

    async def run(self) -> None:
        while True:
            await asyncio.sleep(CHECK_EVERY_S if self._store.site else JOB_CHECK_EVERY_S)
            try:
                if await _days_waiting(self._store) and usable_cores() > 1 and free_memory() >= MEMORY_EACH:
                    recalculation = Recalculation(self._store)
                    while await self._take_turn(recalculation):
                        pass
            except (InputError, *UNAVAILABLE):  # the calculator meets the same failure, and reports it
                await asyncio.sleep(CHECK_EVERY_S)
            except Exception:
                log.exception("A pass over the backlog failed; its work stays queued")
                await asyncio.sleep(PAUSE_AFTER_FAILURE_S)

    async def _take_turn(self, recalculation: Recalculation) -> bool:
        async with self._turn:
            return await _calculate_past(self._store, recalculation)


async def _days_waiting(store: Store) -> int:
    """0 if they are too few to share, or must be calculated in time order."""
    async with store.connect() as db:
        days = await work_store.queued_days(db)
        return 0 if days < BACKLOG_DAYS or (await store.plants.current(db)).plant.batteries else days


async def _calculate_past(store: Store, recalculation: Recalculation) -> bool:
    """One pass over a day that has ended. False if there was none."""
    plant = (await store.plant_version()).plant
    today = local_day(store.now(), plant.timezone)[0]
    return not plant.batteries and await recalculation.run_next(latest=False, before=today)


def usable_cores(cgroup: Path = _CGROUP) -> int:
    """Those that this process may run on, or fewer if its container has a quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # no quota reads "max"
        quota, period = map(int, (cgroup / "cpu.max").read_text().split())
        cores = min(cores, max(1, quota // period))
    return cores


def free_memory(cgroup: Path = _CGROUP) -> int:
    """In bytes: what the machine has free, or less if this process's container has a limit."""
    free = int(psutil.virtual_memory().available)
    with suppress(OSError, ValueError, KeyError):
        used = dict(line.split() for line in (cgroup / "memory.stat").read_text().splitlines())["anon"]
        free = min(free, int((cgroup / "memory.max").read_text()) - int(used))
    return free


async def work_off_backlog(database: str, parent: int) -> None:
    store = Store(await open_pool(database, 2))
    recalculation = Recalculation(store)
    try:
        while os.getppid() == parent and await _calculate_past(store, recalculation):
            pass
    finally:
        store.pool.terminate()


if __name__ == "__main__":
    collect_garbage_rarely()
    use_one_heap()
    with suppress(DatabaseUnavailableError, *UNAVAILABLE):  # the calculator reports that
        asyncio.run(work_off_backlog(os.environ["WATTPRINT_DATABASE"], int(sys.argv[1])))
