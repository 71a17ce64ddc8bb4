"""What every long-running command does: log, wait for the database, and stop on a signal."""

import asyncio
import logging
import signal
import sys
from collections.abc import AsyncIterator, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Any

from calc.core.errors import InputError
from service.backups.settings import BackupSettings
from service.db.pool import DatabaseUnavailableError
from service.memory import collect_garbage_rarely, use_one_heap
from service.runtime import logs
from service.store import Store, open_store

DATABASE_WAIT_S = 60  # it may be starting beside us
STOP_TIMEOUT_S = 10  # a job may be stuck on a stalled database until its connection is closed
THREADS = 32  # more than all running requests take, so that decoding readings never waits for one
# How long a thread that calculates an answer may keep ingest waiting, after each of its reads and writes.
SWITCH_INTERVAL_S = 0.0005
SIGNALS = (signal.SIGINT, signal.SIGTERM)

log = logging.getLogger("wattprint")


def run_until_signal(main: Coroutine[Any, Any, None]) -> None:
    """SIGINT or SIGTERM cancels `main`, which then cleans up in its own order."""

    async def guarded() -> None:
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(THREADS))
        task = asyncio.create_task(main)
        for number in SIGNALS:
            asyncio.get_running_loop().add_signal_handler(number, lambda: task.cancelling() or task.cancel())
        with suppress(asyncio.CancelledError):
            await task

    try:
        logs.set_up()
    except InputError:
        main.close()
        raise
    use_one_heap()
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    asyncio.run(guarded())


async def run_together(*jobs: Coroutine[Any, Any, None]) -> None:
    """Runs the jobs until one ends or fails, and then stops the others."""
    collect_garbage_rarely()
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        done.pop().result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks, timeout=STOP_TIMEOUT_S)


async def end_of_input() -> None:
    """The parent holds the other end, so this returns however the parent ends."""
    reader = asyncio.StreamReader()
    await asyncio.get_running_loop().connect_read_pipe(lambda: asyncio.StreamReaderProtocol(reader), sys.stdin)
    await reader.read()


@asynccontextmanager
async def wait_for_store(url: str, size: int = 10, backups: BackupSettings | None = None) -> AsyncIterator[Store]:
    async with AsyncExitStack() as stack:
        for seconds in range(DATABASE_WAIT_S + 1):
            try:
                store = await stack.enter_async_context(open_store(url, size=size, backups=backups))
                break
            except DatabaseUnavailableError as error:
                if seconds == DATABASE_WAIT_S:
                    raise
                if not seconds:
                    log.warning("Waiting up to %d s: %s", DATABASE_WAIT_S, error)
                await asyncio.sleep(1)
        yield store
