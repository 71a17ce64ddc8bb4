"""The poller inside the service."""

import asyncio
import logging
from collections import deque
from itertools import islice

from calc.core.errors import InputError
from ingest.modbus.poller import PolledMeter, Poller, Reading, polled_meters
from ingest.mqtt import Message
from service.db.pool import UNAVAILABLE
from service.features.modbus.messages import as_messages
from service.features.modbus.store import try_to_lead
from service.ingestion import pipeline
from service.store import Db, PlantVersion, Store

IDLE_S = 3  # between looks at the plant, while this process does not poll
STORE_EVERY_S = 1
MAX_WAITING = 500_000
BATCH = 5000

log = logging.getLogger("wattprint")


class ModbusPoller:
    """Of several processes, the one with the lock polls. It goes on through an outage of the database."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._waiting: deque[Reading] = deque()
        self._poller = Poller(self._keep, lambda: store.now())
        self._cached: tuple[object, list[PolledMeter]] = (None, [])
        self._failure: str | None = None

    async def run(self) -> None:
        try:
            while True:
                try:
                    await self._poll_if_leading()
                except Exception as error:
                    if str(error) != self._failure and self._waiting:
                        is_expected = isinstance(error, (InputError, *UNAVAILABLE))
                        log.warning("Modbus readings wait in memory: %s", error, exc_info=not is_expected)
                        self._failure = str(error)
                await asyncio.sleep(IDLE_S)
        finally:
            await self._poller.follow([])

    async def _poll_if_leading(self) -> None:
        async with self._store.connect() as db:
            version = await self._store.plants.current(db)
            if self._meters(version) and await try_to_lead(db):
                while meters := self._meters(version):
                    await self._poller.follow(meters)
                    await asyncio.sleep(STORE_EVERY_S)
                    version = await self._store.plants.current(db)
                    await self._store_waiting(db, version)
            await self._poller.follow([])
            await self._store_waiting(db, version)

    def _meters(self, version: PlantVersion) -> list[PolledMeter]:
        if (layout := version.plant.at(self._store.now())) is not self._cached[0]:
            self._cached = layout, polled_meters(layout, None)
        return self._cached[1]

    def _keep(self, reading: Reading) -> None:
        if len(self._waiting) < MAX_WAITING:
            self._waiting.append(reading)

    async def _store_waiting(self, db: Db, version: PlantVersion) -> None:
        while readings := list(islice(self._waiting, BATCH)):
            now = self._store.now()
            messages = [Message(topic, payload, False, now) for topic, payload in as_messages(readings)]
            await pipeline.store_batch(db, version, pipeline.decode(version, messages), now)
            for _ in readings:
                self._waiting.popleft()
            self._failure = None
