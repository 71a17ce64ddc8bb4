"""Finding devices: by listening to a broker for a while, or among the topics that the ingesters recorded."""

import asyncio
import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from paho.mqtt.client import topic_matches_sub

from calc.core.errors import InputError
from calc.core.times import DAY, iso
from calc.plant.model import Plant
from ingest.batch import Batch
from ingest.discovery.candidates import PLACEHOLDER
from ingest.discovery.descriptions import is_description
from ingest.discovery.own_topics import is_meant_for_us, is_own_topic, topic_hint
from ingest.discovery.proposals import Proposal, as_text, propose_entries
from ingest.discovery.survey import Survey, canonical_topic
from ingest.formats import DeviceDecoder, bindings
from ingest.formats.batching import Batcher
from ingest.formats.validation import ReadingValidator
from ingest.mqtt import Broker, Message, Subscriber
from ingest.mqtt.filters import disjoint_filters
from service.features.discovery.schemas import ProposedEntry, ReplayedMessages, UnclaimedTopic, UnclaimedTopics
from service.ingestion import device_store, pipeline
from service.store import PlantVersion, Store

LISTED_FOR = 7 * DAY
CONNECT_S = 5
SUBSCRIBE_S = 60
_POLL_S = 0.05
# They take effect only if the broker refuses `#`.
DEFAULT_FILTERS = (
    *("#", "wattprint/#", "tele/#", "shellies/#", "zigbee2mqtt/#", "homeassistant/#", "homie/#", "mbmd/#"),
    *("spBv1.0/#", "v3/#", "application/#", "telegraf/#", "umh/#", "opcua/#", "v1/#", "ie/#", "iotgateway"),
)


async def listen(
    broker: Broker, filters: Sequence[str], survey: Survey, seconds: float, on_listening: Callable[[list[str]], None]
) -> None:
    """Leaves no session on the broker, and publishes nothing but the rebirth requests that `survey` makes.

    `on_listening` gets the filters that the broker has refused. It is an error if those are all.
    """

    async def add_to_survey(messages: list[Message]) -> None:
        for message in messages:
            for topic, request in survey.add_message(message.topic, message.payload, message.received):
                with suppress(ConnectionError):
                    await subscriber.publish(topic, request)

    subscriber = Subscriber(broker, f"wattprint-{secrets.token_hex(6)}", filters, add_to_survey, persistent=False)
    running = asyncio.create_task(subscriber.run())
    try:
        deadline = time.monotonic() + CONNECT_S
        while not subscriber.subscribed:
            # To find out which filters a broker hangs up on takes several connections for each.
            if time.monotonic() > deadline + (SUBSCRIBE_S if subscriber.has_logged_in else 0):
                raise InputError(str(subscriber.problem))
            await asyncio.sleep(_POLL_S)
        if set(subscriber.refused) >= set(filters):
            raise InputError(f"{subscriber.problem}, or name topics that it may read with --topic")
        on_listening(subscriber.refused)
        await asyncio.wait([running], timeout=seconds)
    finally:
        running.cancel()
        with suppress(asyncio.CancelledError):
            await running


async def unclaimed_topics(store: Store) -> UnclaimedTopics:
    """The topics on which the ingesters received messages, and which no source of the plant names."""
    async with store.connect() as db:
        plant, rows = (await store.plants.current(db)).plant, await device_store.unclaimed(db)
    return UnclaimedTopics(rows=await asyncio.to_thread(_describe_topics, rows, plant, store.now()))


def _describe_topics(rows: list[device_store.UnclaimedRow], plant: Plant, now: int) -> list[UnclaimedTopic]:
    claims = DeviceDecoder(bindings(plant), plant.timezone, {}).claims
    by_topic: dict[str, list[device_store.UnclaimedRow]] = {}
    for row in rows:
        by_topic.setdefault(canonical_topic(row.topic), []).append(row)
    recent = {
        name: topic_rows
        for name, topic_rows in by_topic.items()
        if topic_rows[-1].last_seen > now - LISTED_FOR and not (claims(name, now) or is_own_topic(name, plant))
    }
    survey = Survey()
    for row in rows:  # in the order in which they came, so that a birth names the data after it
        if canonical_topic(row.topic) in recent or is_description(row.topic):
            survey.add_message(row.topic, row.payload, row.last_seen)
    proposed = propose_entries(survey, plant)
    found = [
        UnclaimedTopic(
            topic=name,
            messages=sum(row.messages for row in recent[name]),
            first_seen=iso(min(row.first_seen for row in recent[name]), plant.timezone),
            last_seen=iso(recent[name][-1].last_seen, plant.timezone),
            sample=seen.problem if seen.problem and seen.format == "sparkplug" else seen.sample,
            format=seen.format,
            entries=as_text([device for device in proposed if device.topic == name]),
            devices=[
                {"machines": list(map(_describe, device.machines)), "meters": list(map(_describe, device.meters))}
                for device in proposed
                if device.topic == name
            ],
        )
        for name, seen in survey.topics.items()
    ]
    for topic in found:
        if is_meant_for_us(topic["topic"]):
            topic["hint"] = topic_hint(topic["topic"], plant)
    return sorted(found, key=lambda topic: ("hint" not in topic, not topic["entries"], topic["topic"]))


def _describe(proposal: Proposal) -> ProposedEntry:
    keys = {key: value for key, value in proposal.keys.items() if value != PLACEHOLDER}
    return {"name": proposal.name, "entry": keys, "certain": proposal.is_certain, "notes": proposal.notes}


async def replay_waiting(store: Store, filters: Sequence[str]) -> ReplayedMessages:
    """Stores the waiting messages that fit one of the MQTT filters, and that a source of the plant now reads."""
    disjoint_filters(filters)  # refuses a malformed one
    filters = [canonical_topic(each) for each in filters]
    async with store.transaction() as db:
        plant_version = await store.plants.current(db)
        topics = [
            topic
            for topic in await device_store.waiting_topics(db)
            if any(topic_matches_sub(each, canonical_topic(topic)) for each in filters)
        ]
        batch, ids = await asyncio.to_thread(_decode, plant_version, await device_store.waiting(db, topics))
        written = await pipeline.store_batch(db, plant_version, batch, store.now())
        await device_store.remove_waiting(db, ids)
    return {"replayed": len(ids), "stored": written.stored, "rejected": len(batch.rejects) + len(written.conflicts)}


def _decode(plant_version: PlantVersion, messages: dict[int, Message]) -> tuple[Batch, list[int]]:
    """With no memory of the devices, since a later birth may have given Sparkplug's aliases to other metrics."""
    decoder = DeviceDecoder(bindings(plant_version.plant), plant_version.plant.timezone, {}, replay=True)
    batcher = Batcher(decoder, ReadingValidator(plant_version.plant, plant_version.horizon))
    ids = [number for number, message in messages.items() if decoder.claims(message.topic, message.received)]
    for number in ids:
        batcher.add(messages[number])
    return batcher.batch, ids
