"""The sites of one process take turns at their passes.

If all ran at once, each would take as long as all together, and its figures would be that old when it ends.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from weakref import WeakKeyDictionary

AT_ONCE = 2  # one calculates while the other waits for the database
LONGEST_TURN_S = 0.5  # a pass that is long, or stuck, then goes on beside the others

_places: WeakKeyDictionary[asyncio.AbstractEventLoop, asyncio.Semaphore] = WeakKeyDictionary()


@asynccontextmanager
async def take_turn() -> AsyncIterator[None]:
    loop, has_ended = asyncio.get_running_loop(), False
    places = _places.setdefault(loop, asyncio.Semaphore(AT_ONCE))

    def end() -> None:
        nonlocal has_ended
        if not has_ended:
            has_ended = True
            places.release()

    await places.acquire()
    timer = loop.call_later(LONGEST_TURN_S, end)
    try:
        yield
    finally:
        timer.cancel()
        end()
