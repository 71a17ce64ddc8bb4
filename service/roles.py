"""The base class of the long-running roles: it retries after any failure, and reports it while it lasts."""

import asyncio
import logging
import os
import socket
from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from typing import ClassVar, Protocol

from calc.core.errors import InputError
from service.db import worker_store
from service.db.pool import UNAVAILABLE
from service.store import Store

REPORT_EVERY_S = 2  # an upgrade, also by a later release, relies on this to see that the service is running
RETRY_S = 1

log = logging.getLogger("wattprint")


def worker_name(role: str, pid: int) -> str:
    return f"{role}@{socket.gethostname()}:{pid}"


class Role(ABC):
    role: ClassVar[str]

    def __init__(self, store: Store) -> None:
        self.store = store
        self.name = worker_name(self.role, os.getpid())
        self._failure: str | None = None

    @property
    def problem(self) -> str | None:
        """Why this role is not doing its job."""
        return self._failure

    @property
    def refused_topics(self) -> list[str]:
        return []

    @abstractmethod
    async def work(self) -> None:
        """One round of work. It is called in a loop."""

    async def run(self) -> None:
        """Until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_reporting())
            while True:
                await self._try_to_work()

    async def _try_to_work(self) -> None:
        try:
            await self.work()
        except Exception as error:
            expected = isinstance(error, (*UNAVAILABLE, InputError))
            failure = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            if failure != self._failure:
                log.warning("The %s cannot work: %s", self.role, failure, exc_info=not expected)
            self._failure = failure
            await asyncio.sleep(RETRY_S)
        else:
            if self._failure:
                log.info("The %s is working again", self.role)
            self._failure = None

    async def _keep_reporting(self) -> None:
        with suppress(Exception):
            await self.store.plant_version()  # a large one takes seconds, in which the role is not yet at work
        while True:
            with suppress(Exception):  # `work` meets the same failure, and logs it
                async with self.store.connect() as db:
                    worker = worker_store.Worker(self.name, self.role, self.problem, self.refused_topics)
                    await worker_store.report(db, worker)
            await asyncio.sleep(REPORT_EVERY_S)


class ReportsProblem(Protocol):
    role: ClassVar[str]

    @property
    def problem(self) -> str | None: ...


def role_problems(roles: Iterable[ReportsProblem]) -> list[str]:
    return [f"{role.role}: {role.problem}" for role in roles if role.problem]
