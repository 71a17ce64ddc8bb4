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


async def order_of_turns(wanted, cancelled=()):
    """Of sites 2 to 5, which join the queue in that order while 0 and 1 have their turns."""
    begun, go_on = [], asyncio.Event()

    async def one_pass(site):
        async with turns.take_turn(is_wanted=site in wanted):
            begun.append(site)
            await go_on.wait()

    tasks = [asyncio.create_task(one_pass(site)) for site in range(6)]
    await asyncio.sleep(0)
    for site in cancelled:
        tasks[site].cancel()
    go_on.set()
    await asyncio.wait_for(asyncio.gather(*tasks, return_exceptions=True), 10)
    return begun[2:]


async def test_a_site_that_a_query_waits_for_goes_first_but_only_by_its_head_start(monkeypatch):
    monkeypatch.setattr(turns, "HEAD_START_S", 60)
    assert await order_of_turns(wanted={4, 5}) == [4, 5, 2, 3]
    monkeypatch.setattr(turns, "HEAD_START_S", 0)
    assert await order_of_turns(wanted={4, 5}) == [2, 3, 4, 5]


async def test_a_site_that_is_removed_while_it_waits_takes_no_turn_with_it(monkeypatch):
    monkeypatch.setattr(turns, "LONGEST_TURN_S", 60)
    for _ in range(turns.AT_ONCE + 1):
        assert await order_of_turns(wanted=(), cancelled={2, 4}) == [3, 5]
