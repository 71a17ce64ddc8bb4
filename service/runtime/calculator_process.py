"""The calculator of `up`. In a process of its own, it has a core of its own and never delays a reading or an answer."""

import asyncio
import logging
import os
import sys
from contextlib import suppress
from typing import ClassVar

import psutil

from service.auth.encryption import KEY_VARIABLE
from service.db import worker_store
from service.features.orders.refresher import OrderRefresher
from service.roles import worker_name
from service.store import Store

CHECK_EVERY_S = 0.1
RESTART_AFTER_S = 1

log = logging.getLogger("wattprint")


class CalculatorProcess:
    role: ClassVar[str] = "calculator"

    def __init__(self, store: Store) -> None:
        self._store, self._secret_keys = store, " ".join(store.encryption.keys())
        self._has_reported = False

    @property
    def problem(self) -> str | None:
        """Starting takes seconds, in which a query might wait in vain for work that was left from before."""
        return None if self._has_reported else "it is starting, or the orders' refresher is"

    async def run(self) -> None:
        """Starts it again whenever it ends."""
        while True:
            log.error("The calculator ended with status %d, and is started again", await self._run_once())
            await asyncio.sleep(RESTART_AFTER_S)

    async def _run_once(self) -> int:
        environment = {
            name: value for name, value in os.environ.items() if not name.startswith("WATTPRINT_") or "_LOG_" in name
        }
        child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "service", "calculate", "--with-parent"),
            env=environment | {"WATTPRINT_DATABASE": self._store.url, KEY_VARIABLE: self._secret_keys},
            stdin=asyncio.subprocess.PIPE,
            start_new_session=True,  # Ctrl-C reaches only us
        )
        waiting = asyncio.create_task(self._wait_for_reports(child.pid))
        try:
            return await child.wait()
        finally:
            waiting.cancel()
            self._has_reported = False
            if child.returncode is None:
                child.kill()  # its transaction is rolled back, and its work stays queued
                await child.wait()

    async def _wait_for_reports(self, pid: int) -> None:
        """Queries wait for the calculator and for the orders' refresher, which may be in a child of its own."""
        while not self._has_reported:
            await asyncio.sleep(CHECK_EVERY_S)
            with suppress(Exception):  # a database that does not answer is reported by itself
                async with self._store.connect() as db:
                    running = {worker.name for worker in await worker_store.running(db)}
                if worker_name(self.role, pid) in running:
                    pids = [pid, *(child.pid for child in psutil.Process(pid).children())]
                    self._has_reported = any(worker_name(OrderRefresher.role, each) in running for each in pids)
