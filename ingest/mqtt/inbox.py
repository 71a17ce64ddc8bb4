"""The queue of messages that are received and not yet stored. A batch is retried until `store` takes it."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from itertools import groupby, islice
from typing import NamedTuple

from ingest.mqtt.backlog import MAX_DELAY
from ingest.mqtt.connection import Connection
from ingest.mqtt.packets import Message, Packets, SessionState

StoreCallback = Callable[[list[Message]], Awaitable[None]]

# A batch ends with the block that reaches either limit. Reading pauses while four batches wait.
BATCH_MESSAGES = 5000
BATCH_BYTES = 1 << 20
_WAITING_BATCHES = 4
STALLED_S = 10  # a batch that takes longer is reported as a problem

log = logging.getLogger("wattprint.mqtt")


def retry_delays() -> Iterator[float]:
    """Seconds to wait before each further attempt."""
    delay = 0.1
    while True:
        yield delay
        delay = min(2 * delay, 5)


class _MessageBlock(NamedTuple):
    connection: Connection
    packets: Packets
    caught_up_at: int | None  # as it was when the block arrived

    @property
    def delayed_since(self) -> int | None:
        since, messages = self.caught_up_at, self.packets.messages
        return since if since and messages and messages[0].received - since > MAX_DELAY else None


class Inbox:
    def __init__(self, store: StoreCallback, session: SessionState) -> None:
        self._store, self._session = store, session
        self._blocks: deque[_MessageBlock] = deque()
        self._count = self._size = self._storing_blocks = 0
        self._source: Connection | None = None
        self._arrived = asyncio.Event()
        self._stopping = asyncio.Event()
        self._failure: str | None = None
        self._storing_since: float | None = None

    @property
    def problem(self) -> str | None:
        """Why messages are not being stored."""
        if self._failure:
            return f"cannot store messages, which wait at the broker: {self._failure}"
        if self._storing_since is not None and time.monotonic() - self._storing_since > STALLED_S:
            return f"storing messages is taking over {STALLED_S} s; they wait at the broker"
        return None

    @property
    def stored_until(self) -> int | None:
        """All that reached the broker before this time in µs has been stored."""
        return self._blocks[0].caught_up_at if self._blocks else self._session.caught_up_at

    @property
    def delayed_since(self) -> int | None:
        """While a batch is being stored: since when it may have waited at the broker, if that is over MAX_DELAY."""
        return self._blocks[0].delayed_since if self._blocks else None

    def next_batch(self) -> Iterator[Message]:
        """While a batch is being stored: the messages that the next one has so far."""
        return (message for block in self._batch(self._storing_blocks) for message in block.packets.messages)

    def put(self, connection: Connection, packets: Packets) -> None:
        self._blocks.append(_MessageBlock(connection, packets, self._session.caught_up_at))
        self._source = connection
        self._update_backlog(len(packets.messages), packets.size)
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
        """Store and acknowledge the oldest blocks, and return how many."""
        batch = self._batch(0)
        messages, blocks = [message for block in batch for message in block.packets.messages], len(batch)
        self._storing_blocks, size = blocks, sum(block.packets.size for block in batch)
        if messages and not await self._retry(messages):
            return 0
        done = [self._blocks.popleft() for _ in range(blocks)]
        for connection, blocks_of_connection in groupby(done, key=lambda block: block.connection):
            connection.acknowledge([packet_id for block in blocks_of_connection for packet_id in block.packets.ids])
        self._update_backlog(-len(messages), -size)
        return blocks

    def _batch(self, first: int) -> list[_MessageBlock]:
        """The blocks from this one on that are stored together."""
        found: list[_MessageBlock] = []
        count = size = 0
        for block in islice(self._blocks, first, None):
            if found and (block.delayed_since is None) != (found[0].delayed_since is None):
                break
            found.append(block)
            count, size = count + len(block.packets.messages), size + block.packets.size
            if count >= BATCH_MESSAGES or size >= BATCH_BYTES:
                break
        return found

    async def _retry(self, messages: list[Message]) -> bool:
        """Calls `store` until it succeeds. Returns False if it fails while stopping."""
        delays, self._storing_since = retry_delays(), time.monotonic()
        while True:
            try:
                await self._store(messages.copy())
            except Exception as error:
                before, self._failure = self._failure, f"{type(error).__name__}: {error}"
                if self._failure != before:
                    log.warning("MQTT: %s", self.problem)
                if self._stopping.is_set():
                    return False
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._stopping.wait(), next(delays))
            else:
                if self._failure:
                    log.info("Storing messages again")
                self._failure = self._storing_since = None
                return True

    def _update_backlog(self, count: int, size: int) -> None:
        self._count += count
        self._size += size
        if self._source:
            self._source.pause(max(self._count / BATCH_MESSAGES, self._size / BATCH_BYTES) >= _WAITING_BATCHES)
