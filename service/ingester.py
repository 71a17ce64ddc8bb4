"""The role that takes messages from the broker and stores them."""

import asyncio
from dataclasses import dataclass

from ingest import native
from ingest.mqtt import Broker, Message, Subscriber
from service import intake, metrics
from service.roles import Role
from service.store import Site, Store

PLANT_POLL_S = 0.5


@dataclass(frozen=True)
class Subscription:
    broker: Broker
    client_id: str | None = None  # default: one for this installation
    share: str | None = None


class Ingester(Role):
    role = "ingester"

    def __init__(self, store: Store, subscription: Subscription) -> None:
        super().__init__(store)
        self._subscription = subscription
        self._site: Site | None = None
        self._subscriber: Subscriber | None = None
        self._subscribing: asyncio.Task[None] | None = None

    @property
    def problem(self) -> str | None:
        return super().problem or (self._subscriber.problem if self._subscriber else "not yet subscribed")

    async def run(self) -> None:
        try:
            await super().run()
        finally:
            if self._subscribing:
                self._subscribing.cancel()
                await asyncio.wait([self._subscribing])

    async def work(self) -> None:
        """Follows the plant, while the subscriber runs beside it."""
        self._site = await self.store.site()
        if ended := self._subscribing if self._subscribing and self._subscribing.done() else None:
            self._subscribing = None
            ended.result()
        if not self._subscribing:
            broker, client_id, share = vars(self._subscription).values()
            client_id = client_id or f"wattprint-{self._site.installation}"
            self._subscriber = Subscriber(broker, client_id, native.FILTERS, self._store_messages, share=share)
            self._subscribing = asyncio.create_task(self._subscriber.run())
        await asyncio.sleep(PLANT_POLL_S)

    async def _store_messages(self, messages: list[Message]) -> None:
        async with self.store.connect() as db:
            site = self._site or await self.store.plants.current(db)
            batch = intake.decode(site, messages)
            # The meter that is unknown may have been added a moment ago.
            if batch.rejects and (latest := await self.store.plants.current(db)) is not site:
                site, batch = latest, intake.decode(latest, messages)
            await intake.store_batch(db, site, batch, self.store.now())
        metrics.RECEIVED.labels("mqtt").inc(len(messages))
