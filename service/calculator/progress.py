"""Whether the calculators are stuck: they finish none of the waiting work, or the present keeps failing."""

import asyncio
from contextlib import suppress
from typing import ClassVar

from calc.core.times import BUCKET, MINUTE, describe_duration, floor_to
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
        present = floor_to(self._store.now())
        async with self._store.connect() as db:
            stalled = await work_store.time_without_progress(db)
            failed = await work_store.failures(db, present - BUCKET, present + BUCKET)
        if stalled > STUCK_AFTER:
            self.problem = f"work is waiting, and none has been finished for {describe_duration(stalled)}"
        elif len(failed) > 1:
            self.problem = "neither this quarter-hour nor the one before could be calculated; the log has the cause"
        else:
            self.problem = None
