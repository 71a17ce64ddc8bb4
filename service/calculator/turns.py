"""The sites of one process take turns at their passes.

If all ran at once, each would take as long as all together, and its figures would be that old when it ends. Sites for
which a query is waiting have a queue of their own, so they do not wait for those that nobody is looking at.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from weakref import WeakKeyDictionary

AT_ONCE = 2  # of each queue: one calculates while the other waits for the database
LONGEST_TURN_S = 0.5  # a pass that is long, or stuck, then goes on beside the others
ASK_EVERY_S = 0.2

_queues: WeakKeyDictionary[asyncio.AbstractEventLoop, tuple[asyncio.Semaphore, asyncio.Semaphore]] = WeakKeyDictionary()


@asynccontextmanager
async def take_turn(is_wanted: Callable[[], Awaitable[bool]]) -> AsyncIterator[None]:
    loop, has_ended = asyncio.get_running_loop(), False
    places, for_wanted = _queues.setdefault(loop, (asyncio.Semaphore(AT_ONCE), asyncio.Semaphore(AT_ONCE)))
    if not await _acquire_unless(places, is_wanted):
        await (places := for_wanted).acquire()

    def end() -> None:
        nonlocal has_ended
        if not has_ended:
            has_ended = True
            places.release()

    timer = loop.call_later(LONGEST_TURN_S, end)
    try:
        yield
    finally:
        timer.cancel()
        end()


async def _acquire_unless(places: asyncio.Semaphore, is_wanted: Callable[[], Awaitable[bool]]) -> bool:
    """Keeps its place in the queue while it asks."""
    if not places.locked():
        return await places.acquire()
    acquiring, is_kept = asyncio.create_task(places.acquire()), False
    try:
        while not acquiring.done() and not await is_wanted():
            await asyncio.wait([acquiring], timeout=ASK_EVERY_S)
        is_kept = acquiring.done()
        return is_kept
    finally:
        if not acquiring.cancel() and not is_kept:  # it got the place just as we failed, or were cancelled
            places.release()
