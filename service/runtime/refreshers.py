"""Where the refreshers of the SQL views and the orders run, and the checker of alert rules.

Python's threads share one core, so in the calculator's process each refresh slows the passes while it lasts. For a
large plant that is seconds, and the refreshers get a process of their own, with a low priority. All sites
share that one. It also helps with backlogs, for which the refreshers wait anyway.
"""

import asyncio
import logging
import os
import sys
from collections.abc import Awaitable, Callable
from contextlib import closing, suppress

from calc.core.errors import InputError
from service.calculator.backlog import BacklogJob, SpareCores
from service.features.alerts.checker import AlertChecker
from service.features.orders.refresher import OrderRefresher
from service.features.sql_views.refresher import Refresher
from service.priority import lower_priority
from service.runtime.further_sites import FurtherSites, SiteJobs
from service.runtime.process import end_of_input, run_together, run_until_signal, wait_for_store
from service.sites import Sites
from service.store import Store

LARGE_PLANT = 100  # machines and products together, of all sites
CHECK_EVERY_S = 5
NICENESS = 10

log = logging.getLogger("wattprint")


class Refreshers:
    def __init__(self, sites: Sites, cores: SpareCores) -> None:
        self._sites, self._cores = sites, cores

    async def run(self) -> None:
        if not await self._is_large():
            await self._run_here_while_small()
        while True:
            log.error("The refreshers ended with status %d, and are started again", await self._run_in_child())
            await asyncio.sleep(CHECK_EVERY_S)

    async def _run_here_while_small(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            here = tasks.create_task(_run_for_each(self._sites, _refreshers))
            while not await self._is_large():
                await asyncio.sleep(CHECK_EVERY_S)
            here.cancel()

    async def _is_large(self) -> bool:
        size = 0
        with suppress(Exception):  # the calculator meets the same failure, and reports it
            for id_ in (await self._sites.load()).ids:
                with suppress(InputError):  # a site whose data is missing
                    plant = (await (await self._sites.store(id_)).plant_version()).plant
                    size += len(plant.machines) + len(plant.spec.products)
        return size >= LARGE_PLANT

    async def _run_in_child(self) -> int:
        child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", __name__),
            env=os.environ | {"WATTPRINT_DATABASE": self._sites.default.url, "OPENBLAS_NUM_THREADS": "1"},
            stdin=asyncio.subprocess.PIPE,
            start_new_session=True,  # Ctrl-C reaches only us
        )
        lower_priority(child.pid, by=NICENESS)
        self._cores.take(child)
        try:
            return await child.wait()
        finally:
            if child.returncode is None:
                child.kill()  # its transaction is rolled back
                await child.wait()


async def _run_for_each(sites: Sites, jobs_of: Callable[[Store], Awaitable[SiteJobs]]) -> None:
    async with asyncio.TaskGroup() as tasks:
        for job in [*(await jobs_of(sites.default)).jobs, FurtherSites(sites, jobs_of)]:
            tasks.create_task(job.run())


async def _refreshers(store: Store) -> SiteJobs:
    return SiteJobs([Refresher(store), OrderRefresher(store), AlertChecker(store)])


async def _run_until_parent_ends(database: str) -> None:
    turn = asyncio.Lock()

    async def with_backlog(store: Store) -> SiteJobs:
        return SiteJobs([*(await _refreshers(store)).jobs, BacklogJob(store, turn)])

    async with wait_for_store(database, size=8) as store:
        with closing(Sites(store)) as sites:
            await run_together(_run_for_each(sites, with_backlog), end_of_input())


if __name__ == "__main__":
    run_until_signal(_run_until_parent_ends(os.environ["WATTPRINT_DATABASE"]))
