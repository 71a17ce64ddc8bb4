"""Decoding and storing messages, the same for MQTT and HTTP."""

import time
from collections.abc import Sequence
from weakref import WeakKeyDictionary

from calc.plant.model import Plant
from calc.plant.source import has_wildcard
from ingest.batch import Batch
from ingest.formats import Binding, DeviceDecoder, bindings
from ingest.formats.batching import Batcher
from ingest.formats.native import ROOT
from ingest.formats.validation import ReadingValidator
from ingest.mqtt import Message
from service import metrics
from service.db.pool import Pool
from service.ingestion import batch_store, name_store
from service.ingestion.batch_store import WriteResult
from service.store import Db, PlantVersion

_sources_by_topic: WeakKeyDictionary[Plant, dict[str, list[Binding]]] = WeakKeyDictionary()


def decode(plant_version: PlantVersion, messages: Sequence[Message]) -> Batch:
    """Decodes messages on Wattprint's own topics, each by itself: no phase waits for another message."""
    plant = plant_version.plant
    if (by_topic := _sources_by_topic.get(plant)) is None:
        by_topic = {}
        for binding in bindings(plant):
            if len(topics := binding.source.topics) == 1 and topics[0].startswith(ROOT):
                by_topic.setdefault("+" if has_wildcard(topics[0]) else topics[0], []).append(binding)
        _sources_by_topic[plant] = by_topic
    sources = [binding for topic in {"+", *(m.topic for m in messages)} for binding in by_topic.get(topic, ())]
    decoder = DeviceDecoder(sources, plant.timezone, {}, replay=True)
    batcher = Batcher(decoder, ReadingValidator(plant, plant_version.horizon))
    for message in messages:
        batcher.add(message)
    return batcher.batch


async def store_batch(
    db: Db, plant_version: PlantVersion, batch: Batch, now: int, pool: Pool | None = None
) -> WriteResult:
    began = time.perf_counter()
    held = await name_store.hold_excess(db, plant_version, batch, now) if batch.events else []
    written = await batch_store.write(db, plant_version, batch, now, pool)
    written.conflicts += held  # for the sender's receipt
    metrics.COMMIT_SECONDS.observe(time.perf_counter() - began)
    metrics.STORED.inc(written.stored)
    metrics.DUPLICATES.inc(written.duplicates)
    for reject in (*batch.rejects, *written.conflicts):
        metrics.REJECTED.labels(reject.reason).inc()
    return written
