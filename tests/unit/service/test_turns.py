import asyncio
from functools import partial

from service.calculator import turns
from tests.fixtures.service import until


async def test_sites_take_turns_and_a_stuck_one_holds_up_nobody(monkeypatch):
    monkeypatch.setattr(turns, "LONGEST_TURN_S", 0.01)
    begun, never = [], asyncio.Event()

    async def one_pass(site):
        async with turns.take_turn(partial(asyncio.sleep, 0, False)):
            begun.append(site)
            if site < 2:
                await never.wait()

    tasks = [asyncio.create_task(one_pass(site)) for site in range(5)]
    await asyncio.sleep(0)
    assert begun == [0, 1]
    await asyncio.wait_for(asyncio.gather(*tasks[2:]), 10)
    assert begun == [0, 1, 2, 3, 4]
    never.set()
    await asyncio.gather(*tasks)


async def test_a_site_that_a_query_waits_for_goes_first_and_no_place_is_lost(monkeypatch):
    monkeypatch.setattr(turns, "LONGEST_TURN_S", 60)
    monkeypatch.setattr(turns, "ASK_EVERY_S", 0.001)
    begun, wanted, go_on = [], set(), asyncio.Event()

    async def one_pass(site):
        async def is_wanted():
            return site in wanted

        async with turns.take_turn(is_wanted):
            begun.append(site)
            await go_on.wait()

    tasks = [asyncio.create_task(one_pass(site)) for site in range(6)]
    await asyncio.sleep(0.01)
    wanted.add(5)
    await until(lambda: len(begun) == 3)
    tasks[3].cancel()
    go_on.set()
    await asyncio.wait(tasks)
    assert begun == [0, 1, 5, 2, 4]

    go_on.clear()
    tasks = [asyncio.create_task(one_pass(site)) for site in (6, 7, 8)]
    await asyncio.sleep(0.01)
    assert begun[5:] == [6, 7]
    go_on.set()
    await asyncio.gather(*tasks)
