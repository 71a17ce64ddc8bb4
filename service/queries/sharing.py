"""Requests for the same answer share its calculation, so its cost does not grow with the number of viewers."""

import asyncio
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass
class _Turn:
    task: asyncio.Task[Any]
    has_begun: bool = False


class SharedAnswers:
    """A request only joins a calculation that has not yet begun, so its answer has all that was stored before it.

    For each key, one calculation runs at a time. All who ask meanwhile get the result of the next one.
    """

    def __init__(self) -> None:
        self._last: dict[Hashable, _Turn] = {}

    async def get(self, key: Hashable, calculate: Callable[[], Awaitable[T]]) -> T:
        """`key` must hold all that the answer depends on. Others get the same object, so leave it unchanged."""
        turn = self._last.get(key)
        if turn is None or turn.has_begun:
            running = self._run(key, calculate, turn.task if turn else None)
            turn = self._last[key] = _Turn(asyncio.create_task(running))
        answer: T = await asyncio.shield(turn.task)  # one who leaves does not end it for the others
        return answer

    async def _run(self, key: Hashable, calculate: Callable[[], Awaitable[T]], before: asyncio.Task[Any] | None) -> T:
        turn = self._last[key]
        try:
            if before:
                await asyncio.wait([before])
                del before  # or each turn would keep all earlier answers in memory
            turn.has_begun = True
            return await calculate()
        finally:
            if self._last.get(key) is turn:
                del self._last[key]
