"""Listing rejected messages, and decoding them again with the current plant."""

import asyncio
from typing import get_args

from paho.mqtt.client import topic_matches_sub

from calc.core.errors import unknown_filter_warnings
from calc.core.times import LATEST, iso
from calc.plant.model import Plant
from calc.plant.source import has_wildcard
from ingest.batch import Batch, ReasonCode, Reject
from ingest.discovery.survey import as_sample, canonical_topic
from ingest.formats import DeviceDecoder, bindings
from ingest.formats.batching import Batcher
from ingest.formats.native import MACHINES
from ingest.formats.validation import ReadingValidator
from ingest.mqtt import Message
from ingest.mqtt.filters import disjoint_filters
from service.db import audit_store
from service.features.rejects.schemas import DismissResult, RejectedMessage, RejectList, ReplayResult, TopicReader
from service.ingestion import batch_store, device_store, name_store, reject_store
from service.ingestion.isolation import is_refusal
from service.ingestion.reject_store import StoredReject
from service.store import Db, PlantVersion, Store

# Decoding again cannot change these. For no_birth, a later birth may have given the same aliases to other metrics.
_NEVER_REPLAYED = ("conflict", "delayed", "retained", "no_birth", "too_many_names")
_SHOWN_BYTES = 2000
_SHOWN_READERS = 20


async def list_rejects(
    store: Store, limit: int, reason: str | None = None, topic: str | None = None, before: int | None = None
) -> RejectList:
    async with store.connect() as db:
        plant = (await store.plants.current(db)).plant
        kept, held = await reject_store.kept(db), await name_store.machines(db)
        stored, counts = await _find(db, limit + 1, reason, topic, before), await reject_store.counts(db)
    readers = await asyncio.to_thread(_readers, plant, {reject.topic for reject in stored})
    rows = [
        RejectedMessage(
            id=reject.id,
            received=iso(reject.received, plant.timezone),
            topic=reject.topic,
            reason=reject.reason,
            detail=reject.detail,
            payload=as_sample(reject.payload, _SHOWN_BYTES),
            read_by=readers[reject.topic][:_SHOWN_READERS],
        )
        for reject in stored[:limit]
    ]
    result = RejectList(rows=rows, counts=counts, kept=kept, held_names_of=held)
    if len(stored) > limit:
        result["more"] = True
    if warnings := unknown_filter_warnings("reason", [reason], get_args(ReasonCode)):
        result["warnings"] = warnings
    return result


def _readers(plant: Plant, topics: set[str]) -> dict[str, list[TopicReader]]:
    by_filter: dict[str, list[TopicReader]] = {}
    for binding in bindings(plant) if topics else ():
        for each in binding.source.topics if binding.end == LATEST else ():
            reader = TopicReader(kind=binding.kind, name=binding.name, field=binding.field)
            by_filter.setdefault(canonical_topic(each), []).append(reader)
    wildcards = list(filter(has_wildcard, by_filter))
    return {
        topic: [
            reader
            for each in [canonical_topic(topic), *(each for each in wildcards if topic_matches_sub(each, topic))]
            for reader in by_filter.get(each, ())
        ]
        for topic in topics
    }


async def dismiss(store: Store, reason: str | None, topic: str | None, author: str) -> DismissResult:
    """Deletes rejects that are of no use. They stay counted."""
    async with store.transaction() as db:
        if found := await _find(db, reject_store.MAX_REJECTS, reason, topic):
            await reject_store.delete(db, [stored.id for stored in found])
            await audit_store.record(
                db, author, "rejects.dismissed", topic or "all topics", of=reason, count=len(found)
            )
    return {"dismissed": len(found)}


async def _find(
    db: Db, limit: int, reason: str | None, topic: str | None, before: int | None = None
) -> list[StoredReject]:
    """The newest first. `topic` is an MQTT filter."""
    if topic is None:
        return await reject_store.latest(db, limit, reason, before)
    disjoint_filters([topic])  # refuses a malformed one
    topics = [name for name in await reject_store.topics(db) if topic_matches_sub(topic, name)]
    return await reject_store.latest(db, limit, reason, before, topics)


async def replay(store: Store, reason: str | None = None, topic: str | None = None) -> ReplayResult:
    """Stores the messages that now pass. One that still fails stays in the list, with its present reason.

    Names that were held as `too_many_names` are let in only if that reason is asked for.
    """
    result = ReplayResult(replayed=0, mended=0, still_rejected=0, readings=0, events=0, stored=0)
    async with store.connect() as db:
        plant_version, found = await store.plants.current(db), await _find(db, reject_store.MAX_REJECTS, reason, topic)
        # What the database has refused goes by itself, topic by topic, since it may well be refused again.
        groups: dict[str | None, dict[Message, list[StoredReject]]] = {}
        for stored in reversed(found):
            if stored.whole and stored.reason not in _NEVER_REPLAYED:
                group = groups.setdefault(stored.topic if stored.reason == "refused" else None, {})
                message = Message(stored.topic, stored.payload, stored.retained, stored.received)
                group.setdefault(message, []).append(stored)
        for refused_topic, by_message in groups.items():
            result["replayed"] += len(by_message)
            try:
                await _replay_messages(db, plant_version, by_message, store.now(), result)
            except Exception as error:
                if refused_topic is None or not is_refusal(error):
                    raise
        if reason == "too_many_names":
            for machine in await name_store.machines(db):
                if topic is None or topic_matches_sub(topic, MACHINES + machine):
                    count = await name_store.release(db, plant_version, machine, store.now())
                    result["events"] += count
                    result["stored"] += count
            await reject_store.delete(db, [stored.id for stored in found])
            result["replayed"] = result["mended"] = len(found)
    result["still_rejected"] = result["replayed"] - result["mended"]
    if warnings := unknown_filter_warnings("reason", [reason], get_args(ReasonCode)):
        result["warnings"] = warnings
    return result


async def _replay_messages(
    db: Db, plant_version: PlantVersion, by_message: dict[Message, list[StoredReject]], now: int, result: ReplayResult
) -> None:
    batch, outcomes = await asyncio.to_thread(_decode, plant_version, await device_store.load_memory(db), by_message)
    async with db.transaction():
        written = await batch_store.write(db, plant_version, batch, now)
        await _update_rejects(db, by_message, outcomes)
    result["mended"] += sum(not faults for faults in outcomes.values())
    result["readings"] += len(batch.ts)
    result["events"] += len(batch.events)
    result["stored"] += written.stored


async def _update_rejects(
    db: Db, by_message: dict[Message, list[StoredReject]], outcomes: dict[Message, list[Reject]]
) -> None:
    """Deletes the rejects of messages that now pass, and gives the others their present reason."""
    passed = [message for message, faults in outcomes.items() if not faults]
    await reject_store.delete(db, [stored.id for message in passed for stored in by_message[message]])
    still_rejected = {
        stored.id: next((fault for fault in faults if fault.reason == stored.reason), faults[0])
        for message, faults in outcomes.items()
        for stored in by_message[message]
        if faults
    }
    await reject_store.update_reasons(db, still_rejected)


def _decode(
    plant_version: PlantVersion, memory: dict[str, object], messages: dict[Message, list[StoredReject]]
) -> tuple[Batch, dict[Message, list[Reject]]]:
    """The batch, and the rejects that each message now gives. A message that no source reads is left out of those, and
    so is a phase that still lacks the others.
    """
    decoder = DeviceDecoder(bindings(plant_version.plant), plant_version.plant.timezone, memory, replay=True)
    batcher = Batcher(decoder, ReadingValidator(plant_version.plant, plant_version.horizon))
    batch, outcomes = batcher.batch, {}
    for message, rows in messages.items():
        before = len(batch)
        is_read = batcher.add(message) or decoder.claims(message.topic, message.received)
        if len(batch) > before or (is_read and all(row.reason != "missing_phase" for row in rows)):
            outcomes[message], batch.rejects = batch.rejects, []
    return batch, outcomes
