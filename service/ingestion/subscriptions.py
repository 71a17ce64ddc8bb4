"""An ingester's connections, each with the sources that it reads.

Most messages are independent, and any ingester can take them. Sparkplug's depend on each other, and its specification
asks for a clean session, so they get a connection of their own. So do phases, where ingesters share a subscription.
"""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass

from ingest.batch import Reject
from ingest.discovery.survey import is_of_interest
from ingest.formats import Binding, DeviceDecoder, bindings, native
from ingest.formats.batching import Batcher
from ingest.formats.delayed import take_untimed
from ingest.formats.reading_lists import ReadingList
from ingest.formats.site_topics import SITES, SiteTopics, site_of
from ingest.formats.validation import ReadingValidator
from ingest.mqtt import Broker, Message, Subscriber, backlog
from ingest.mqtt.filters import TopicMatcher
from service import metrics
from service.db import broker_loss_store, site_store
from service.ingestion import delayed_store, device_store, pipeline
from service.ingestion.isolation import Isolator
from service.ingestion.read_ahead import reading_ahead
from service.roles import log
from service.store import Db, PlantVersion, Store

_CLOCKS_EVERY_S = 2
_SITES_EVERY_S = 5


@dataclass(frozen=True)
class SubscriptionSettings:
    client_id: str
    reads: Callable[[Binding], bool]
    is_main: bool = False  # it reads Wattprint's own topics, and records the unclaimed ones under `watch`
    watch: Sequence[str] = ()
    share: str | None = None
    persistent: bool = True


class Subscription:
    def __init__(self, store: Store, broker: Broker, settings: SubscriptionSettings) -> None:
        self._store, self._broker, self._settings = store, broker, settings
        self._lock = asyncio.Lock()  # the decoder is replaced only between two commits
        self._plant_version: PlantVersion | None = None
        self._bindings: list[Binding] = []
        self._site = SiteTopics(store.site or None, is_default=not store.site)
        self._sites_read_at = 0.0
        self._subscriber: Subscriber | None = None
        self._subscribing: asyncio.Task[None] | None = None
        self._filters: list[str] = []
        self._saved_filters: list[str] = []  # the filters that the broker's session is known to hold
        self._dropped_filters: set[str] = set()  # former ones, for which the broker may still hold messages
        self._rebirth_requested: DeviceDecoder | None = None
        self._lists: dict[bytes, ReadingList] = {}  # read ahead for the next batch
        self._lags: dict[str, int] = {}
        self._lags_saved_at = 0.0
        self._stored_until_key, self._saved_stored_until = f"stored_until/{settings.client_id}", 0
        self._holds_delayed = True  # an earlier run may have left some

    @property
    def problem(self) -> str | None:
        return self._subscriber.problem if self._subscriber else "not yet subscribed"

    @property
    def refused(self) -> list[str]:
        return self._subscriber.refused if self._subscriber else []

    async def sync_with_plant(self) -> None:
        """Updates the topic filters to match the plant. Call it regularly."""
        async with self._lock, self._store.connect() as db:
            await self._load_plant(db)
        subscriber = await self._running_subscriber()
        if (filters := self._wanted_filters()) != self._filters:
            former, self._filters = self._filters, filters
            await self._replace_filters(subscriber, former)
        if not subscriber.subscribed:
            self._rebirth_requested = None
        elif self._rebirth_requested is not self._decoder:
            self._rebirth_requested = self._decoder
            await self._publish(self._decoder.host.connected(self._store.now()))
        await self._save_filters_and_lags(subscriber)
        await self._finish_backlog(subscriber)
        while subscriber.losses:
            async with self._store.connect() as db:
                await broker_loss_store.add(db, subscriber.losses[0])
            del subscriber.losses[0]

    async def stop(self) -> None:
        if self._subscribing:
            self._subscribing.cancel()
            await asyncio.wait([self._subscribing])

    def _wanted_filters(self) -> list[str]:
        return self._general_filters() + self._source_filters()

    def _general_filters(self) -> list[str]:
        return [*self._site.own_filters, *self._settings.watch] if self._settings.is_main else []

    def _source_filters(self) -> list[str]:
        return self._site.at_broker(self._decoder.filters) + self._decoder.sparkplug_filters

    async def _running_subscriber(self) -> Subscriber:
        if ended := self._subscribing if self._subscribing and self._subscribing.done() else None:
            self._subscriber = self._subscribing = None
            ended.result()
        if not self._subscriber:
            settings, self._filters = self._settings, self._wanted_filters()
            async with self._store.connect() as db:
                memory = await device_store.load_memory(db)
            self._saved_filters = memory.get(f"filters/{settings.client_id}", [])
            # Starting from the filters of the last run drops those that the plant has lost since.
            subscriber = Subscriber(
                self._broker,
                settings.client_id,
                self._saved_filters,
                Isolator(self._store, self._store_messages).store,
                share=settings.share,
                persistent=settings.persistent,
                caught_up_at=memory.get(self._stored_until_key),
            )
            await self._replace_filters(subscriber, self._saved_filters)
            self._subscriber, self._subscribing = subscriber, asyncio.create_task(subscriber.run())
        return self._subscriber

    async def _replace_filters(self, subscriber: Subscriber, former: Sequence[str]) -> None:
        self._dropped_filters = {*self._dropped_filters, *former} - {*self._filters}
        # A broker that serves only the devices' own topics is enough for a plant that has sources.
        own = native.NAMED_FILTERS if self._site.is_default else self._site.own_filters
        needed = self._source_filters() or (own if not self._bindings else ())
        optional = {*self._general_filters()} - {*needed}
        await subscriber.set_filters(self._filters, draining=self._dropped_filters, optional=optional)

    async def _finish_backlog(self, subscriber: Subscriber) -> None:
        """Dates the delayed values once no more are waiting, and records from when a next outage would count."""
        stored_until = subscriber.stored_until
        if not (self._settings.persistent and stored_until) or stored_until == self._saved_stored_until:
            return
        async with self._lock, self._store.connect() as db:
            if (
                self._holds_delayed
                and not subscriber.delayed_since
                and backlog.now() - stored_until < backlog.MAX_DELAY
            ):
                plant_version = await self._load_plant(db)
                if count := await delayed_store.release(db, plant_version, self._settings.client_id, self._store.now()):
                    log.warning("Values with no time waited at the broker, for %d of the meters and machines", count)
                self._holds_delayed = False
            await device_store.save_memory(db, {self._stored_until_key: stored_until})
        self._saved_stored_until = stored_until

    async def _save_filters_and_lags(self, subscriber: Subscriber) -> None:
        if subscriber.subscribed and self._settings.persistent and self._saved_filters != self._filters:
            async with self._store.connect() as db:
                await device_store.save_memory(db, {f"filters/{self._settings.client_id}": self._filters})
            self._saved_filters = self._filters
        if self._lags and time.monotonic() > self._lags_saved_at + _CLOCKS_EVERY_S:
            lags, self._lags, self._lags_saved_at = self._lags, {}, time.monotonic()
            async with self._store.connect() as db:
                await device_store.record_clock_offsets(db, lags, self._store.now())

    async def _load_plant(self, db: Db) -> PlantVersion:
        plant_version, old = await self._store.plants.current(db), self._plant_version
        if old is None or plant_version.plant is not old.plant:
            found = await asyncio.to_thread(bindings, plant_version.plant)
            if old is None or (found, plant_version.plant.timezone) != (self._bindings, old.plant.timezone):
                own, memory = filter(self._settings.reads, found), await device_store.load_memory(db)
                self._decoder = await asyncio.to_thread(DeviceDecoder, own, plant_version.plant.timezone, memory)
                self._all_sources = await asyncio.to_thread(DeviceDecoder, found, plant_version.plant.timezone, {})
                self._bindings = found
        self._plant_version = plant_version
        return plant_version

    async def _store_messages(self, messages: list[Message]) -> None:
        delayed_since = self._subscriber.delayed_since if self._subscriber else None
        async with self._lock, self._store.connect() as db:
            plant_version = self._plant_version or await self._load_plant(db)
            if not (messages := await self._own_messages(db, messages)):
                return
            batcher, unclaimed = self._decode(plant_version, messages)
            # What is unknown may have been added to the plant a moment ago.
            if (batcher.batch.rejects or unclaimed) and (latest := await self._load_plant(db)) is not plant_version:
                plant_version, (batcher, unclaimed) = latest, self._decode(latest, messages)
            await device_store.record_unclaimed(db, unclaimed, are_delayed=bool(delayed_since))
            async with AsyncExitStack() as commit:
                if batcher.memory or delayed_since:  # a transaction costs two round trips, which most can do without
                    await commit.enter_async_context(db.transaction())
                    await device_store.save_memory(db, batcher.memory)
                if delayed_since and (untimed := take_untimed(batcher.batch, messages)):
                    self._holds_delayed = True
                    await delayed_store.hold(db, self._settings.client_id, delayed_since, untimed)
                with reading_ahead(self._subscriber.next_batch() if self._subscriber else ()) as next_lists:
                    written = await pipeline.store_batch(
                        db, plant_version, batcher.batch, self._store.now(), self._store.pool
                    )
            self._decoder.committed()
            self._lists = next_lists
        metrics.RECEIVED.labels("mqtt").inc(len(messages))
        self._track_lags(written.latest, messages[-1].received)
        await self._publish(batcher.publish)

    async def _own_messages(self, db: Db, messages: list[Message]) -> list[Message]:
        if self._site.is_default:
            if not (named := {site_of(m.topic) for m in messages if m.topic.startswith(SITES)}):
                return messages
            if (
                named - {self._site.own_id, *self._site.others}
                or time.monotonic() > self._sites_read_at + _SITES_EVERY_S
            ):
                own_id, further = await site_store.load(db)
                self._site, self._sites_read_at = SiteTopics(own_id, others=further.keys()), time.monotonic()
        return self._site.own_messages(messages, self._all_sources.claims)

    def _decode(self, plant_version: PlantVersion, messages: list[Message]) -> tuple[Batcher, list[Message]]:
        self._decoder.roll_back()  # the memory from an earlier attempt at these messages
        batcher = Batcher(
            self._decoder, ReadingValidator(plant_version.plant, plant_version.horizon), self._all_sources, self._lists
        )
        others = [message for message in messages if not batcher.add(message)]
        if others and self._dropped_filters:
            matcher = TopicMatcher(self._filters)
            batcher.batch.rejects += [_unsubscribed_reject(m) for m in others if not matcher[m.topic.encode()]]
        if not self._settings.watch:
            others = [m for m in others if m.topic.startswith(native.ROOT)]
        unknown_names = [
            Message(reject.topic, reject.payload, reject.retained, reject.received)
            for reject in batcher.batch.rejects
            if reject.reason in ("unknown_meter", "unknown_machine")
        ]
        claims = self._all_sources.claims
        return batcher, [
            m
            for m in others + unknown_names
            if m.payload and not claims(m.topic, m.received) and is_of_interest(m.topic)
        ]

    def _track_lags(self, latest: dict[str, int], received: int) -> None:
        """The least lag of each meter: that of its newest reading, however much history comes with it."""
        lags = self._lags
        for meter, ts in latest.items():
            if received - ts < lags.get(meter, received):
                lags[meter] = received - ts

    async def _publish(self, requests: list[tuple[str, bytes]]) -> None:
        for topic, payload in requests:
            if self._subscriber:
                with suppress(ConnectionError):  # every new connection asks again
                    await self._subscriber.publish(topic, payload)


def _unsubscribed_reject(message: Message) -> Reject:
    detail = "it was still waiting when its subscription ended; if a source reads this topic, replay it"
    return Reject(message.received, message.topic, message.payload, "unsubscribed", detail, message.retained)
