import asyncio

from service.calculator import turns


async def test_sites_take_turns_and_a_stuck_one_holds_up_nobody(monkeypatch):
    monkeypatch.setattr(turns, "LONGEST_TURN_S", 0.01)
    begun, never = [], asyncio.Event()

    async def one_pass(site):
        async with turns.take_turn():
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
