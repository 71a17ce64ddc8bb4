"""Runs a process's jobs for each further site: those there are, and those that are added later.

The sites take turns on one event loop, each with one piece of work at a time. So a site with a backlog gets no more
turns than one that only keeps up with the present.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, Protocol

from calc.core.errors import InputError
from service.db.pool import UNAVAILABLE
from service.roles import ReportsProblem, role_problems
from service.runtime.logs import SITE
from service.sites import MissingSiteError, Sites
from service.store import Store

POLL_S = 1
STOP_TIMEOUT_S = 8

log = logging.getLogger("wattprint")


class Job(Protocol):
    async def run(self) -> None: ...


class SiteJobs(NamedTuple):
    jobs: Sequence[Job]
    needed: Sequence[ReportsProblem] = ()  # those of them without which the site is not ready


class FurtherSites:
    def __init__(self, sites: Sites, make: Callable[[Store], Awaitable[SiteJobs]]) -> None:
        self._sites, self._make = sites, make
        self._tasks: dict[tuple[str, int], asyncio.Task[None]] = {}
        self._needed: dict[str, Sequence[ReportsProblem]] = {}
        self._starting: set[str] | None = None  # until the list has been read

    def problems(self, site: str) -> list[str]:
        """Why a site's jobs are not ready. For the default site, which is '', why any running site's are not."""
        if self._starting is None:
            return ["the list of sites has not been read yet"]
        if site:
            return role_problems(self._needed[site]) if site in self._needed else ["not yet started"]
        ids = sorted({*self._starting, *self._needed})
        return [f"site {id_}: {problem}" for id_ in ids for problem in self.problems(id_)]

    def all_are_ready(self) -> bool:
        """Unlike `problems`, this counts a site that cannot be started."""
        return not (self.problems("") or any(self.problems(id_) for id_, _ in self._tasks))

    async def run(self) -> None:
        try:
            while True:
                with suppress(Exception):  # the default site's jobs meet the same failure, and report it
                    await self._follow_list()
                await asyncio.sleep(POLL_S)
        finally:
            await self._stop(list(self._tasks))

    async def _follow_list(self) -> None:
        listed = (await self._sites.load()).further.items()
        await self._stop([key for key in self._tasks if key not in listed])
        self._starting = self._starting or set()
        for key in listed - self._tasks.keys():
            self._starting.add(key[0])
            self._tasks[key] = asyncio.create_task(self._keep_running(key[0]))

    async def _stop(self, keys: list[tuple[str, int]]) -> None:
        if tasks := [self._tasks.pop(key) for key in keys]:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=STOP_TIMEOUT_S)

    async def _keep_running(self, id_: str) -> None:
        """One site's failure never stops another's jobs."""
        SITE.set(id_)
        logged = None
        while True:
            try:
                await self._run_site(id_)
            except Exception as error:
                if str(error) != logged:
                    is_expected = isinstance(error, (InputError, *UNAVAILABLE))
                    level = logging.ERROR if isinstance(error, MissingSiteError) or not is_expected else logging.WARNING
                    log.log(level, "The site cannot be started: %s", error, exc_info=not is_expected)
                logged = str(error)
            await asyncio.sleep(POLL_S)

    async def _run_site(self, id_: str) -> None:
        try:
            try:
                jobs, self._needed[id_] = await self._make(await self._sites.store(id_))
            finally:
                (self._starting or set()).discard(id_)
            async with asyncio.TaskGroup() as tasks:
                for job in jobs:
                    tasks.create_task(job.run())
        finally:
            self._needed.pop(id_, None)
