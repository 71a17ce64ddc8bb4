"""The calculator's loop: what it does in each round, and when it waits."""

import asyncio
import time
from collections.abc import Sequence
from typing import Protocol

from calc.core.times import SECOND
from service import metrics
from service.calculator.invalidation import queue_recalculation
from service.calculator.ledger_writer import sum_missed_months
from service.calculator.progress import ProgressWatch
from service.calculator.recalculation import Recalculation
from service.calculator.retention import Retention
from service.calculator.turns import take_turn
from service.db import work_store
from service.db.pool import Lock, lock, try_lock
from service.roles import Role
from service.store import Store

POLL_S, BUSY_POLL_S = 0.05, 0.01  # the second holds for a moment after new data, when more is likely
FURTHER_SITE_POLL_S = 0.2  # many of them share a process
BUSY_S = 1
PROGRESS_EVERY_S = 5
MONTHS_EVERY_S = 3600
TICK_S = 2  # at most this often, held values and statuses are carried up to the present
BACKLOG_AGE = 60 * SECOND
MAX_REST_S = 2
BACKLOG_QUIET_S = 0.25  # with no commit for this long, old readings have stopped arriving
MAX_LIVE_REST_S, LIVE_REST_FACTOR = 1, 10  # the second is times the last pass


class BackgroundJob(Protocol):
    async def run(self) -> None: ...

    async def catch_up(self) -> None: ...


class Calculator(Role):
    role = "calculator"

    def __init__(self, store: Store, background: Sequence[BackgroundJob] = ()) -> None:
        """`background` are the features' jobs that run beside it."""
        super().__init__(store)
        self._background = background
        self._recalculation = Recalculation(store)
        self._latest, self._on_backlog = True, False
        self._next_tick = self._next_progress = self._next_months = self._busy_until = 0.0
        self._last_pass_s = 0.0
        self._watch = ProgressWatch(store)

    @property
    def problem(self) -> str | None:
        return super().problem or self._watch.problem

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(Retention(self.store).run())
            tasks.create_task(self._watch.run())
            for job in self._background:
                tasks.create_task(job.run())
            await super().run()

    async def work(self) -> None:
        if time.monotonic() >= self._next_tick:
            await self.tick()
            # A large plant is not kept busy by the clock alone.
            self._next_tick = time.monotonic() + max(TICK_S, 10 * self._last_pass_s)
        if time.monotonic() >= self._next_months:
            self._next_months = time.monotonic() + MONTHS_EVERY_S
            await sum_missed_months(self.store)
        if not await self.step():
            pause_s = BUSY_POLL_S if time.monotonic() < self._busy_until else POLL_S
            await asyncio.sleep(FURTHER_SITE_POLL_S if self.store.site else pause_s)
        elif self._on_backlog:
            await self._wait_during_backlog()
        else:
            await self._rest()

    async def _rest(self) -> None:
        """Live readings never stop, and passes that nobody waits for would take a whole core."""
        until = time.monotonic() + min(MAX_LIVE_REST_S, LIVE_REST_FACTOR * self._last_pass_s)
        while time.monotonic() < until:
            if (waiting := await self._waiting()).queued or waiting.is_wanted:
                return
            await asyncio.sleep(FURTHER_SITE_POLL_S if self.store.site else BUSY_POLL_S)

    async def _wait_during_backlog(self) -> None:
        """While many old readings arrive, each pass is out of date at once, so the ingester gets the time instead.

        It waits four times as long as the last pass took, and then while more arrive and no query waits.
        """
        self._on_backlog, until = False, time.monotonic() + MAX_REST_S
        if (newest := (await self._waiting()).newest_stale) is None:
            return
        last_arrival = time.monotonic()
        await asyncio.sleep(min(MAX_REST_S, 4 * self._last_pass_s))
        while time.monotonic() < until and not (waiting := await self._waiting()).is_wanted:
            if waiting.newest_stale != newest:
                newest, last_arrival = waiting.newest_stale, time.monotonic()
            elif time.monotonic() - last_arrival > BACKLOG_QUIET_S:
                return
            await asyncio.sleep(POLL_S)

    async def catch_up(self) -> None:
        """Works until nothing is left that this calculator can take."""
        await self.tick()
        while await self.step():
            pass
        for job in self._background:
            await job.catch_up()

    async def step(self) -> bool:
        """Queues what is stale, and calculates one span. False if there was nothing to do."""
        newest_stale, queued, is_wanted = await self._waiting()
        if not ((stale := newest_stale is not None) or queued):
            return False
        async with take_turn(is_wanted=is_wanted):
            return await self._step(stale=stale, queued=queued)

    async def _waiting(self) -> work_store.WaitingWork:
        async with self.store.connect() as db:
            return await work_store.waiting(db)

    async def _step(self, *, stale: bool, queued: bool) -> bool:
        began = time.perf_counter()
        did_queue = stale and await self._queue_recalculation()
        # Taking turns keeps the present fresh while a backlog is worked off.
        self._latest = not self._latest
        did_calculate = (did_queue or queued) and await self._recalculation.run_next(latest=self._latest)
        if did_calculate:
            self._last_pass_s = time.perf_counter() - began
            metrics.PASS_SECONDS.observe(self._last_pass_s)
        if did_queue:
            self._busy_until = time.monotonic() + BUSY_S
        # Queueing alone is no progress, and neither is following the clock while changes cannot be queued.
        if did_calculate and (did_queue or not stale) and time.monotonic() >= self._next_progress:
            self._next_progress = time.monotonic() + PROGRESS_EVERY_S
            async with self.store.connect() as db:
                await work_store.note_progress(db)
        return did_queue or did_calculate

    async def _queue_recalculation(self) -> bool:
        async with self.store.transaction() as db:
            await lock(db, Lock.PLANT, shared=True)
            if not await try_lock(db, Lock.INVALIDATION):
                return False
            now = self.store.now()
            self._on_backlog = (
                await queue_recalculation(db, await self.store.plants.current(db), now) < now - BACKLOG_AGE
            )
        return True

    async def tick(self) -> None:
        """Queues the time since the last tick, over which held values and statuses go on."""
        async with self.store.transaction() as db:
            await lock(db, Lock.PLANT, shared=True)
            plant, now = (await self.store.plants.current(db)).plant, self.store.now()
            await work_store.retry_failures(db)
            was = await work_store.move_clock(db, now)
            # A status from power is only certain after its dwell time.
            dwell = max((m.thresholds.dwell for m in plant.at(now).machines.values() if m.thresholds), default=0)
            await work_store.queue_days(
                db, plant.timezone, [(was - 3 * dwell - 1, now)], awaited=now - was > 60 * SECOND
            )
