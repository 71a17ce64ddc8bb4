"""From messages to a commit, the same for MQTT and HTTP."""

import time
from collections.abc import Sequence

from ingest.admission import Admission
from ingest.batch import Batch
from ingest.mqtt import Message
from ingest.native import Native
from service import metrics
from service.store import Db, Site, batches
from service.store.batches import Written


def decode(site: Site, messages: Sequence[Message]) -> Batch:
    """Of messages on Wattprint's own topics."""
    batch, native = Batch(), Native(Admission(site.plant, site.horizon))
    for message in messages:
        native.decode(message, batch)
    return batch


async def store_batch(db: Db, site: Site, batch: Batch, now: int) -> Written:
    began = time.perf_counter()
    written = await batches.write(db, site, batch, now)
    metrics.COMMIT_SECONDS.observe(time.perf_counter() - began)
    metrics.STORED.inc(written.stored)
    metrics.DUPLICATES.inc(written.duplicates)
    for reject in (*batch.rejects, *written.conflicts):
        metrics.REJECTED.labels(reject.reason).inc()
    return written
