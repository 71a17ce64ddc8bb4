"""The role that takes messages from the broker and stores them."""

import asyncio
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from calc.plant.model import Plant
from ingest.formats import Binding
from ingest.formats.bindings import bindings, has_phases, is_sparkplug
from ingest.mqtt import Broker
from ingest.mqtt.filters import check_share, disjoint_filters
from service.ingestion import device_store
from service.ingestion.session_store import SessionLocks
from service.ingestion.subscriptions import Subscription, SubscriptionSettings
from service.roles import Role, log
from service.store import Store

PLANT_POLL_S = 0.5


@dataclass(frozen=True)
class IngesterSettings:
    broker: Broker
    client_id: str | None = None  # default: one for this installation
    share: str | None = None
    watch: Sequence[str] = ()  # the filters under which unclaimed topics are recorded

    def __post_init__(self) -> None:
        disjoint_filters(self.watch)  # refuses a malformed one
        check_share(self.share)


class Ingester(Role):
    role = "ingester"

    def __init__(self, store: Store, settings: IngesterSettings) -> None:
        super().__init__(store)
        if store.site:  # what is on no site's topic is listed at the default site
            settings = replace(
                settings, client_id=settings.client_id and f"{settings.client_id}-site-{store.site}", watch=()
            )
        self._settings = settings
        self._locks = SessionLocks(store, settings.client_id, settings.share)
        self._plant: Plant | None = None
        self._share: str | None = None
        # For Sparkplug and phases. An entry that the plant no longer needs stays, so that its filters are removed.
        self._sequence_settings: dict[str, SubscriptionSettings] = {}
        self._subscriptions: dict[str, Subscription] = {}  # by client id
        self._standing_by = False

    @property
    def problem(self) -> str | None:
        problems = [subscription.problem for subscription in self._subscriptions.values()] or [
            None if self._standing_by else "not yet subscribed"
        ]
        return super().problem or next(filter(None, problems), None)

    @property
    def refused_topics(self) -> list[str]:
        return sorted({text for subscription in self._subscriptions.values() for text in subscription.refused})

    async def run(self) -> None:
        try:
            await super().run()
        finally:
            try:
                await self._stop_subscriptions(self._subscriptions.keys())
            finally:
                self._locks.close()

    async def work(self) -> None:
        """Starts, stops and updates the subscriptions to match the plant. They run as tasks of their own."""
        plant_version = await self.store.plant_version()
        sessions = await self._locks.acquire(first_id := f"wattprint-{plant_version.installation}")
        own_id = self._settings.client_id or first_id
        if self._locks.share != self._share:  # another ingester has joined, with --share
            await self._stop_subscriptions(self._subscriptions.keys())
            self._share, self._plant, self._sequence_settings = self._locks.share, None, {}
        if plant_version.plant is not self._plant:
            common_id = f"{first_id}-{self._share}" if self._share else own_id
            self._sequence_settings |= self._sequence_subscriptions(plant_version.plant, common_id)
            self._plant = plant_version.plant
        wanted = {client_id: self._main_subscription(client_id) for client_id in sessions}
        if sessions and (not self._share or await self._locks.acquire_sequences()):
            wanted |= self._sequence_settings
        await self._stop_subscriptions(self._subscriptions.keys() - wanted.keys())
        await self._locks.release_all_except(sessions)
        for name in wanted.keys() - self._subscriptions.keys():
            self._subscriptions[name] = Subscription(self.store, self._settings.broker, wanted[name])
        for subscription in self._subscriptions.values():
            await subscription.sync_with_plant()
        await self._update_standby(None if sessions else own_id)
        await asyncio.sleep(PLANT_POLL_S)

    async def _stop_subscriptions(self, names: Iterable[str]) -> None:
        await asyncio.gather(*(self._subscriptions.pop(name).stop() for name in list(names)))

    def _main_subscription(self, client_id: str) -> SubscriptionSettings:
        share, watch = self._share, self._settings.watch

        def reads(binding: Binding) -> bool:
            return not (is_sparkplug(binding) or (share and has_phases(binding)))

        return SubscriptionSettings(client_id, reads, is_main=True, watch=watch, share=share)

    def _sequence_subscriptions(self, plant: Plant, common_id: str) -> dict[str, SubscriptionSettings]:
        candidates, found = (
            [SubscriptionSettings(f"{common_id}-sparkplug", is_sparkplug, persistent=False)],
            bindings(plant),
        )
        if self._share:
            candidates.append(SubscriptionSettings(f"{common_id}-phases", has_phases))
        return {candidate.client_id: candidate for candidate in candidates if any(map(candidate.reads, found))}

    async def _update_standby(self, client_id: str | None) -> None:
        """Standing by counts as ready once the session has been subscribed, since the broker then keeps messages."""
        if not client_id:
            self._standing_by = False
        elif not self._standing_by:
            async with self.store.connect() as db:
                self._standing_by = f"filters/{client_id}" in await device_store.load_memory(db)
            if self._standing_by and not self._share:
                log.info("Standing by, since another ingester reads the session %s; see --share", client_id)
