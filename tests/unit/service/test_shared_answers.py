"""Viewers share a calculation, but never one that began before they asked."""

import asyncio

import pytest

from service.queries.sharing import SharedAnswers


class Source:
    def __init__(self):
        self.value, self.runs, self.may_end = 0, 0, asyncio.Event()

    async def read(self):
        seen, self.runs = self.value, self.runs + 1
        await self.may_end.wait()
        return 1 / seen


async def ask(shared, source, viewers, key="key"):
    tasks = [asyncio.create_task(shared.get(key, source.read)) for _ in range(viewers)]
    await asyncio.sleep(0.001)
    await asyncio.sleep(0.001)
    return tasks


async def test_those_who_ask_during_a_calculation_share_the_next():
    shared, source = SharedAnswers(), Source()
    failing = await ask(shared, source, 2)
    source.value = 2
    leaving, *later = await ask(shared, source, 20) + await ask(shared, source, 20)
    other = await ask(shared, source, 1, "other key")
    assert source.runs == 2
    source.value = 4
    leaving.cancel()
    source.may_end.set()
    assert await asyncio.gather(*later, *other) == [0.25] * 39 + [0.5]
    for task in failing:
        with pytest.raises(ZeroDivisionError):
            await task
    source.value = 5
    assert (await shared.get("key", source.read), source.runs) == (0.2, 4)
    assert not shared._last
