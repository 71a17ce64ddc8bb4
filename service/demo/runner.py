"""The simulated plant beside the service: its past goes straight into the database, its present through the broker."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

import aiomqtt

from calc.core.errors import InputError
from calc.core.times import MINUTE, SECOND, floor_to
from ingest.mqtt import Broker
from service.db.pool import UNAVAILABLE
from service.demo import books, inventory, logistics
from service.demo import store as demo_store
from service.demo.loads import TICK
from service.demo.simulator import EARLIER_INTERVAL, Simulator, history_start
from service.ingestion import batch_store
from service.store import Store

RETRY_S = 2
MAX_BACKLOG = 10 * MINUTE  # after a longer pause, as when a laptop wakes, the gap is filled as history

# Each adds records other than readings for [start, end). It runs at every start, so it must be safe to repeat.
RECORDS: tuple[Callable[[Store, int, int], Awaitable[None]], ...] = (inventory.add, logistics.add)

log = logging.getLogger("wattprint")


async def refuse_real_plant(store: Store) -> None:
    async with store.connect() as db:
        name = await demo_store.plant_name(db)
    if name is not None and "(simulated)" not in name:
        fix = "give the demo a --data or --database of its own"
        raise InputError(f"this database holds the plant '{name}', which simulated readings would corrupt; {fix}")


class Demo:
    _simulator: Simulator
    _reached: int  # all before this has been sent

    async def prepare(self, store: Store) -> None:
        print("Simulating a week of the plant…", flush=True)
        await self._fill(store)
        for add in RECORDS:
            await add(store, history_start(self._reached), self._reached)
        await books.calculated(store, floor_to(self._reached))
        async with store.connect() as db:
            await demo_store.analyze(db)

    async def run(self, store: Store, broker: Broker) -> None:
        """Until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.publish(store, broker))
            tasks.create_task(self.add_books(store))

    async def add_books(self, store: Store) -> None:
        while True:
            try:
                return await books.add(store, self._simulator)
            except UNAVAILABLE:
                await asyncio.sleep(RETRY_S)

    async def publish(self, store: Store, broker: Broker) -> None:
        """Until cancelled. What could not be sent is sent again, which does no harm."""
        while True:
            try:
                async with broker.client() as client:
                    while True:
                        await self._tick(store, client)
            except (aiomqtt.MqttError, *UNAVAILABLE) as error:
                log.warning("The simulated plant cannot publish: %s", error)
                await asyncio.sleep(RETRY_S)

    async def _tick(self, store: Store, client: aiomqtt.Client) -> None:
        if store.now() - self._reached > MAX_BACKLOG:
            await self._fill(store)
        if (now := store.now()) > self._reached:
            for topic, payload in self._simulator.messages(self._reached, now):
                await client.publish(topic, payload, qos=1)
            self._reached = now
        await asyncio.sleep((TICK - store.now() % TICK) / SECOND + 0.01)

    async def _fill(self, store: Store) -> None:
        """Stores the history since the last run, but no more than a first start does."""
        now = store.now()
        async with store.connect() as db:
            origin, last = await demo_store.simulated_span(db, now, EARLIER_INTERVAL)
            main = await demo_store.last_reading(db, "main", now)
        start = max(history_start(now), last or 0)
        self._simulator = Simulator(origin or start)
        if main:
            self._simulator.continue_from("main", *main)
        for batch in self._simulator.history(start, now):
            async with store.transaction() as db:
                await batch_store.write(db, await store.plants.current(db), batch, now)
        self._reached = floor_to(now, MINUTE)
