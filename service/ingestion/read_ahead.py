"""Reads the lists of readings that wait in the inbox, while the database stores the batch before them."""

import asyncio
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ingest.formats.native import read_list
from ingest.formats.reading_lists import ReadingList
from ingest.mqtt import Message

START_AFTER_S = 0.004  # by then the database has the batch, and needs no answer of ours for a while
MIN_BYTES = 500  # a shorter payload takes less time to read than to keep
BYTES_AT_ONCE = 20_000  # a third of a millisecond, for which an answer of the database may wait


@contextmanager
def reading_ahead(messages: Iterable[Message]) -> Iterator[dict[bytes, ReadingList]]:
    """Gives the lists by their payloads: as many as have been read when the block ends."""
    found: dict[bytes, ReadingList] = {}

    async def read() -> None:
        await asyncio.sleep(START_AFTER_S)
        size = 0
        for message in messages:
            if len(message.payload) >= MIN_BYTES and (readings := read_list(message)):
                found[message.payload] = readings
            if (size := size + len(message.payload)) >= BYTES_AT_ONCE:
                size = 0
                await asyncio.sleep(0)

    task = asyncio.create_task(read())
    try:
        yield found
    finally:
        task.cancel()
