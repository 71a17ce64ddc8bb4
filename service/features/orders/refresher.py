"""Keeps the orders' figures up to date in the background, so that a query for them only reads.

A refresh sums each changed day of the ledger, so it runs seldom unless a query is waiting for it. A query shows that
by holding a shared advisory lock, which blocks nobody.
"""

import asyncio
import time

from service.db import work_store
from service.db.pool import Lock, lock, try_lock
from service.features.orders import store as order_store
from service.roles import Role
from service.store import Store

POLL_S = 0.1
FURTHER_SITE_POLL_S = 0.5  # many of them share a process
UNASKED_EVERY_S = 30
REST_FACTOR = 20  # with no query waiting, the pause is at least this many times as long as the last refresh
QUERY_WAIT_S = 10


class OrderRefresher(Role):
    role = "order_refresher"

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._due = time.monotonic() + UNASKED_EVERY_S

    async def work(self) -> None:
        await asyncio.sleep(FURTHER_SITE_POLL_S if self.store.site else POLL_S)
        async with self.store.connect() as db:  # with no transaction, the lock ends with its statement
            is_wanted = not await try_lock(db, Lock.ORDERS_WANTED)
            is_due = time.monotonic() >= self._due and not await work_store.is_behind(db)
        # After a backlog it goes a day at a time, so that it can give way to the calculator.
        if is_wanted or (is_due and not await sum_one_of_many_days(self.store)):
            began = time.monotonic()
            await refresh(self.store)
            self._due = time.monotonic() + max(UNASKED_EVERY_S, REST_FACTOR * (time.monotonic() - began))

    async def catch_up(self) -> None:
        await refresh(self.store)


async def refresh(store: Store) -> None:
    async with store.connect() as db, db.transaction(isolation="repeatable_read"):
        await order_store.lock(db)
        await order_store.refresh(db, (await store.plants.current(db)).plant)


async def sum_one_of_many_days(store: Store) -> bool:
    async with store.connect() as db, db.transaction(isolation="repeatable_read"):
        await order_store.lock(db)
        return await order_store.sum_one_of_many_days(db)


async def wait_for_refresh(store: Store) -> bool:
    """Return whether the orders have all that the ledger had before this call, waiting up to QUERY_WAIT_S seconds."""
    deadline = time.monotonic() + QUERY_WAIT_S
    async with store.transaction() as db:
        revision = await order_store.ledger_revision(db)
        while await order_store.is_stale(db, (await store.plants.current(db)).plant, revision):
            if time.monotonic() >= deadline:
                return False
            await lock(db, Lock.ORDERS_WANTED, shared=True)
            await asyncio.sleep(POLL_S / 4)
    return True
