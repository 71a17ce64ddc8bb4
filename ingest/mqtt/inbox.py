"""Messages between the socket and the database."""

import asyncio
import logging
from collections import deque
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from itertools import groupby

from ingest.mqtt.connection import Connection
from ingest.mqtt.packets import Message, Packets

Store = Callable[[list[Message]], Awaitable[None]]

# A batch ends with the block that reaches either limit. Reading pauses while four batches wait.
BATCH_MESSAGES = 5000
BATCH_BYTES = 1 << 20
_WAITING_BATCHES = 4

log = logging.getLogger("wattprint.mqtt")


def back_off() -> Iterator[float]:
    """Seconds to wait before each further attempt."""
    delay = 0.1
    while True:
        yield delay
        delay = min(2 * delay, 5)


class Inbox:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._blocks: deque[tuple[Connection, Packets]] = deque()
        self._count = self._size = 0
        self._source: Connection | None = None
        self._arrived = asyncio.Event()
        self._stopping = asyncio.Event()

    def put(self, connection: Connection, packets: Packets) -> None:
        self._blocks.append((connection, packets))
        self._source = connection
        self._account(len(packets.messages), packets.size)
        self._arrived.set()

    def stop(self) -> None:
        """Make `run` return once it has stored what has arrived so far, or has failed to."""
        self._source = None
        self._stopping.set()
        self._arrived.set()

    async def run(self) -> None:
        while not self._stopping.is_set():
            await self._arrived.wait()
            self._arrived.clear()
            while self._blocks and not self._stopping.is_set():
                await self._store_batch()
                await asyncio.sleep(0)  # a `store` that never waits must not starve the socket
        left = len(self._blocks)
        while left > 0 and (stored := await self._store_batch()):
            left -= stored

    async def _store_batch(self) -> int:
        """Store and acknowledge the oldest blocks, and say how many."""
        messages: list[Message] = []
        blocks = size = 0
        for _, packets in self._blocks:
            messages += packets.messages
            blocks, size = blocks + 1, size + packets.size
            if len(messages) >= BATCH_MESSAGES or size >= BATCH_BYTES:
                break
        if messages and not await self._insist(messages):
            return 0
        done = [self._blocks.popleft() for _ in range(blocks)]
        for connection, its in groupby(done, key=lambda block: block[0]):
            connection.acknowledge([packet_id for _, packets in its for packet_id in packets.ids])
        self._account(-len(messages), -size)
        return blocks

    async def _insist(self, messages: list[Message]) -> bool:
        delays, complaint = back_off(), None
        while True:
            try:
                await self._store(messages.copy())
            except Exception as error:
                if complaint != repr(error):
                    complaint = repr(error)
                    log.warning("Cannot store %d messages, which stay unacknowledged: %s", len(messages), complaint)
                if self._stopping.is_set():
                    return False
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._stopping.wait(), next(delays))
            else:
                if complaint:
                    log.info("Storing messages again")
                return True

    def _account(self, count: int, size: int) -> None:
        self._count += count
        self._size += size
        if self._source:
            self._source.pause(max(self._count / BATCH_MESSAGES, self._size / BATCH_BYTES) >= _WAITING_BATCHES)
