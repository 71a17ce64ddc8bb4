"""The job that applies `retention`. It runs beside the calculator, since a first run can take hours."""

import asyncio

from service.ledger.retention_store import remove_old_readings
from service.roles import Role

RETENTION_EVERY_S = 3600


class Retention(Role):
    role = "retention job"

    async def run(self) -> None:
        """It is not listed among the workers. A failure is logged, and tried again."""
        while True:
            await self._try_to_work()

    async def work(self) -> None:
        await remove_old_readings(self.store)
        await asyncio.sleep(RETENTION_EVERY_S)
