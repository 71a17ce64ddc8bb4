"""Whether the calculators are stuck: work is waiting, and none of them has finished any for a long time."""

import asyncio
from contextlib import suppress
from typing import ClassVar

from calc.core.times import MINUTE, describe_duration
from service.db import work_store
from service.store import Store

STUCK_AFTER = 2 * MINUTE
CHECK_EVERY_S = 5


class ProgressWatch:
    """It asks the database, so it also sees a calculator in another process that hangs or keeps crashing."""

    role: ClassVar[str] = "calculator"

    def __init__(self, store: Store) -> None:
        self._store = store
        self.problem: str | None = None

    async def run(self) -> None:
        while True:
            with suppress(Exception):  # a database that does not answer is reported by itself
                await self.check()
            await asyncio.sleep(CHECK_EVERY_S)

    async def check(self) -> None:
        async with self._store.connect() as db:
            stalled = await work_store.time_without_progress(db)
        problem = f"work is waiting, and none has been finished for {describe_duration(stalled)}"
        self.problem = problem if stalled > STUCK_AFTER else None
