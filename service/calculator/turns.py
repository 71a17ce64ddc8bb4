"""The sites of one process take turns at their passes.

If all ran at once, each would take as long as all together, and its figures would be that old when it ends.
"""

import asyncio
import heapq
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from itertools import count
from weakref import WeakKeyDictionary

AT_ONCE = 2  # one calculates while the other waits for the database
LONGEST_TURN_S = 0.5  # a pass that is long, or stuck, then goes on beside the others
HEAD_START_S = 1  # a site that a query waits for goes before those that have waited for less than this


class _TurnQueue:
    """A semaphore that serves the earliest time first."""

    def __init__(self) -> None:
        self._free, self._numbers = AT_ONCE, count()
        self._waiting: list[tuple[float, int, asyncio.Future[None]]] = []

    async def acquire(self, since: float) -> None:
        if self._free:
            self._free -= 1
            return
        turn = asyncio.get_running_loop().create_future()
        heapq.heappush(self._waiting, (since, next(self._numbers), turn))
        try:
            await turn
        except asyncio.CancelledError:
            if not turn.cancelled():  # it had just been given its turn
                self.release()
            raise

    def release(self) -> None:
        while self._waiting:
            if not (turn := heapq.heappop(self._waiting)[2]).cancelled():
                turn.set_result(None)
                return
        self._free += 1


_queues: WeakKeyDictionary[asyncio.AbstractEventLoop, _TurnQueue] = WeakKeyDictionary()


@asynccontextmanager
async def take_turn(*, is_wanted: bool = False) -> AsyncIterator[None]:
    loop, has_ended = asyncio.get_running_loop(), False
    queue = _queues.setdefault(loop, _TurnQueue())

    def end() -> None:
        nonlocal has_ended
        if not has_ended:
            has_ended = True
            queue.release()

    await queue.acquire(loop.time() - HEAD_START_S * is_wanted)
    timer = loop.call_later(LONGEST_TURN_S, end)
    try:
        yield
    finally:
        timer.cancel()
        end()
