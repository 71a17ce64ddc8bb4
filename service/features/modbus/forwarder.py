"""The poller alone: each reading goes to disk first, and is removed when the broker has acknowledged it."""

import asyncio
import logging
import sqlite3
import time

import aiomqtt

from calc.plant.model import Plant
from ingest.formats.native import METERS
from ingest.formats.site_topics import for_site
from ingest.modbus.poller import Poller, Reading, polled_meters
from ingest.mqtt import Broker
from ingest.mqtt.publisher import Publisher
from service.features.modbus.messages import as_messages
from service.features.modbus.spool_store import PollerSpool
from service.store import wall_clock

SAVE_EVERY_S = 1
RETRY_S = 2
RETRY_REFUSED_S = 300
BATCH = 5000

log = logging.getLogger("wattprint")


class Forwarder:
    def __init__(self, plant: Plant, name: str, broker: Broker, spool: PollerSpool, site: str | None = None) -> None:
        self._plant, self._name, self._broker, self._spool, self._site = plant, name, broker, spool, site
        self._unsaved: list[Reading] = []
        self._saved = asyncio.Event()
        self._can_save = True
        self._sent_up_to, self._retry_at = 0, 0.0
        self._refused: set[str] = set()  # meters whose readings stay on disk until `_retry_at`

    async def run(self) -> None:
        """Until cancelled."""
        poller = Poller(self._unsaved.append, wall_clock)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._keep_sending())
                while True:
                    await poller.follow(polled_meters(self._plant.at(wall_clock()), self._name))
                    await asyncio.sleep(SAVE_EVERY_S)
                    self._save()
        finally:
            await poller.follow([])
            self._save()

    def _save(self) -> None:
        if not self._unsaved:
            return
        try:
            self._spool.add(self._unsaved)
        except sqlite3.Error as error:
            if self._can_save:
                log.error("Readings wait in memory, since they cannot be written to disk: %s", error)
            self._can_save = False
        else:
            self._can_save = True
            self._unsaved.clear()
            self._saved.set()

    async def _keep_sending(self) -> None:
        task, failure, publisher = asyncio.current_task(), None, Publisher(self._broker)
        while task and not task.cancelling():
            try:
                async with publisher.connect():
                    log.info("Sending to %s", self._broker)
                    failure, self._retry_at = None, 0
                    while not task.cancelling():  # aiomqtt can swallow a cancellation that meets an acknowledgement
                        await self._send_oldest(publisher)
            except (aiomqtt.MqttError, OSError, sqlite3.Error) as error:
                if str(error) != failure:
                    log.warning("Readings wait on disk, since they cannot be sent to %s: %s", self._broker, error)
                failure = str(error)
                await asyncio.sleep(0 if task.cancelling() else RETRY_S)

    async def _send_oldest(self, publisher: Publisher) -> None:
        self._saved.clear()
        if time.monotonic() > self._retry_at:
            self._sent_up_to, self._retry_at, self._refused = 0, time.monotonic() + RETRY_REFUSED_S, set()
        last, readings = self._spool.oldest(BATCH, self._sent_up_to)
        if not readings:
            await self._saved.wait()
            return
        for topic, payload in as_messages(each for each in readings if each.meter not in self._refused):
            sent = for_site(topic, self._site) if self._site else topic
            if refusal := await publisher.publish(sent, payload):
                self._refused.add(topic.removeprefix(METERS))
                log.error(
                    "Readings wait on disk, since the broker refuses %s (%s); give this login that topic", sent, refusal
                )
        self._spool.remove(self._sent_up_to, last, self._refused)
        self._sent_up_to = last
        if len(readings) == BATCH:  # get through all that waits before starting over
            self._retry_at = time.monotonic() + RETRY_REFUSED_S
        await asyncio.sleep(0)  # a batch of refused readings has not let the poller run
