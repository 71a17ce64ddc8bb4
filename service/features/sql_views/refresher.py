"""Refreshes the stored figures of the SQL views. It runs beside each calculator, in a small share of its time."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial

from calc.core.periods import local_day
from service.db import work_store
from service.db.pool import UNAVAILABLE, Lock, try_lock
from service.features.sql_views import store as view_store
from service.features.sql_views.daily_reports import refresh_day
from service.features.sql_views.snapshots import SNAPSHOTS, Snapshot
from service.roles import Role
from service.store import Db, Store

FIRST_AFTER_S = 5  # so that the start is not slowed
CURRENT_DAY_EVERY_S = 30
POLL_S = 2
MAX_PAUSE_S = 120  # the live views are empty after five minutes
MAX_WAIT_S = 180  # for past days to be calculated


@dataclass
class _RefreshJob:
    run: Callable[[Db], Awaitable[bool]]  # returns whether there was anything to do
    every_s: float
    pause_factor: float = 20  # the pause after a run, over the time that it took
    due: float = 0.0
    failure: Exception | None = None


class Refresher(Role):
    role = "refresher"

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._waiting_since: dict[Snapshot, float] = {}
        self._jobs = [
            *(_RefreshJob(partial(self._take, snapshot), snapshot.every_s) for snapshot in SNAPSHOTS),
            _RefreshJob(self._current_day, CURRENT_DAY_EVERY_S),
            _RefreshJob(self._past_day, 0, pause_factor=4),
        ]
        for job in self._jobs:
            job.due = time.monotonic() + FIRST_AFTER_S

    async def work(self) -> None:
        job = min(self._jobs, key=lambda job: job.due)
        await asyncio.sleep(job.due - time.monotonic())
        began, worked, job.failure = time.monotonic(), False, None
        try:
            worked = await self._run(job)
        except UNAVAILABLE:
            raise
        except Exception as error:
            job.failure = error
        finally:  # a job that fails must not block the others
            pause_s = min(MAX_PAUSE_S, job.pause_factor * (time.monotonic() - began))
            job.due = time.monotonic() + max(pause_s, job.every_s if worked else POLL_S)
        if failure := next((each.failure for each in self._jobs if each.failure), None):
            raise failure  # also after another job succeeded, so that the role's status shows it

    async def catch_up(self) -> None:
        """Does every job now, and all the days that are due."""
        for job in self._jobs:
            while await self._run(job) and not job.every_s:
                pass

    async def _run(self, job: _RefreshJob) -> bool:
        """One calculator at a time, so that older figures never replace newer ones."""
        async with self.store.transaction() as db:
            return await try_lock(db, Lock.VIEWS) and await job.run(db)

    async def _take(self, snapshot: Snapshot, db: Db) -> bool:
        if snapshot.reads_history and await self._waits_for_past_days(snapshot, db):
            return False
        for report, rows in (await snapshot.take(self.store)).items():
            await view_store.put_snapshot(db, report, rows)
        return True

    async def _waits_for_past_days(self, snapshot: Snapshot, db: Db) -> bool:
        """Or it would show half-calculated months until the next time. Not for long, since a device with
        a slow clock queues past days without end.
        """
        today = local_day(self.store.now(), (await self.store.plants.current(db)).plant.timezone)[0]
        since = self._waiting_since.pop(snapshot, time.monotonic())
        if time.monotonic() - since >= MAX_WAIT_S or not await work_store.queued_days(db, before=today):
            return False
        self._waiting_since[snapshot] = since
        return True

    async def _current_day(self, db: Db) -> bool:
        if day := await view_store.stale_day(db, self.store.now(), past=False):
            await refresh_day(self.store, db, day)
        return day is not None

    async def _past_day(self, db: Db) -> bool:
        day = await view_store.stale_day(db, self.store.now(), past=True)
        if not day or await work_store.is_behind(db):
            return False
        await refresh_day(self.store, db, day)
        return True
