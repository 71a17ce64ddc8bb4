"""The role that takes messages from the broker and stores them."""

import asyncio
import secrets
from collections.abc import Sequence
from dataclasses import dataclass

from calc.plant.model import Plant
from ingest.devices.bindings import bindings, has_phases, is_sparkplug
from ingest.mqtt import Broker
from ingest.mqtt.filters import disjoint
from service.devices.lanes import Lane, Plan
from service.roles import Role
from service.store import Site, Store, devices

PLANT_POLL_S = 0.5
LEASE_S = 15


@dataclass(frozen=True)
class Subscription:
    broker: Broker
    client_id: str | None = None  # default: one for this installation
    share: str | None = None
    watch: Sequence[str] = ()  # the filters under which unclaimed topics are noted

    def __post_init__(self) -> None:
        disjoint(self.watch)  # refuses a malformed one


class Ingester(Role):
    role = "ingester"

    def __init__(self, store: Store, subscription: Subscription) -> None:
        super().__init__(store)
        self._subscription = subscription
        self._holder = f"{self.name}/{secrets.token_hex(4)}"
        self._plant: Plant | None = None
        self._plans: dict[str, Plan] = {}  # one that the plant no longer needs stays, to drop its subscriptions
        self._lanes: dict[str, Lane] = {}

    @property
    def problem(self) -> str | None:
        problems = [lane.problem for lane in self._lanes.values()] or ["not yet subscribed"]
        return super().problem or next(filter(None, problems), None)

    async def run(self) -> None:
        try:
            await super().run()
        finally:
            await asyncio.gather(*(lane.stop() for lane in self._lanes.values()))

    async def work(self) -> None:
        """Follows the plant, while the subscribers run beside it."""
        site = await self.store.site()
        if site.plant is not self._plant:
            self._plans, self._plant = self._plans | self._plans_for(site), site.plant
        wanted = self._plans if await self._reads_sequences() else {"main": self._plans["main"]}
        for name in self._lanes.keys() - wanted.keys():
            await self._lanes.pop(name).stop()
        for name in wanted.keys() - self._lanes.keys():
            self._lanes[name] = Lane(self.store, self._subscription.broker, wanted[name])
        for lane in self._lanes.values():
            await lane.follow()
        await asyncio.sleep(PLANT_POLL_S)

    def _plans_for(self, site: Site) -> dict[str, Plan]:
        share, found = self._subscription.share, bindings(site.plant)
        own_id = self._subscription.client_id or f"wattprint-{site.installation}"
        common_id = f"wattprint-{site.installation}-{share}" if share else own_id
        apart = {"sparkplug": Plan(f"{common_id}-sparkplug", is_sparkplug, persistent=False)}
        if share:
            apart["phases"] = Plan(f"{common_id}-phases", has_phases)
        main = Plan(
            own_id,
            lambda binding: not any(plan.reads(binding) for plan in apart.values()),
            is_main=True,
            watch=self._subscription.watch,
            share=share,
        )
        return {"main": main} | {name: plan for name, plan in apart.items() if any(map(plan.reads, found))}

    async def _reads_sequences(self) -> bool:
        """Whether the messages that depend on each other are for this ingester: of several, only one can have them."""
        if not self._subscription.share or len(self._plans) == 1:
            return True
        async with self.store.connect() as db:
            return await devices.lease(db, self._subscription.share, self._holder, LEASE_S)
