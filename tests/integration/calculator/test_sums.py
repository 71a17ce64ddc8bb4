"""Sums of stored blocks are those of their rows, added up one at a time, whatever has been asked before."""

from collections import Counter

import numpy as np
import pytest

from calc.core.times import BUCKET, EARLIEST
from calc.ledger.labels import LabelledLedger
from calc.metering.accounts import Account, Ledger, Measure
from service.ledger import account_store, grouping, recent_sums
from service.ledger import store as ledger
from service.ledger.block_store import QUARTER_HOURS
from service.store import open_store
from tests.unit.calc.ledger.test_labels import random_ledger, rows_of

KEYS = [(), ("meter", "top"), ("order",), ("status", "product"), Account._fields]
FILTERS = [{}, {"meter": ["a"], "product": ["x"]}, {"order": ["1", "2"]}, {"order": []}]


def random_block(rng, start):
    accounts, rows = random_ledger(rng)
    return LabelledLedger.split(Ledger(accounts, rows._replace(starts=np.full(200, start))))


@pytest.mark.parametrize("rows_at_once", [100, 100_000])
async def test_sums_follow_new_and_rewritten_blocks(database_url, monkeypatch, rows_at_once):
    monkeypatch.setattr(recent_sums, "ROWS_AT_ONCE", rows_at_once)
    rng, blocks = np.random.default_rng(1), {}
    async with open_store(database_url) as store, store.connect() as db:
        for step, number in enumerate([0, 1, 2, 3, 4, 4, 7, 8, 1, 9, 8]):
            start = EARLIEST + number * BUCKET
            blocks[start] = random_block(rng, start)
            await QUARTER_HOURS.replace(db, (start, start + 1), await account_store.with_ids(store.pool, blocks[start]))
            if step == 9:
                monkeypatch.setattr(grouping, "REMEMBERED_GROUPS", 0)
            edges = EARLIEST + np.array([[0, 10], [0, 3, 4, 10]][step % 3 == 2]) * BUCKET
            for keys, filters in ((keys, filters) for keys in KEYS for filters in FILTERS):
                expected = Counter()
                for at, account, kwh in (row for block in blocks.values() for row in rows_of(block.whole())):
                    if all(getattr(account, key) in wanted for key, wanted in filters.items()):
                        kept = Account(**{key: getattr(account, key) for key in ("kind", *keys)})
                        expected[edges[at >= edges].max(), kept] += kwh
                now = max(blocks) + BUCKET // 2 if step % 4 else None
                sums = await ledger.sums(db, edges, [(int(edges[0]), int(edges[-1]))], keys, filters, now=now)
                found = [((at, account), kwh) for at, account, kwh in rows_of(sums)]
                assert (dict(found), len(found)) == (expected, len(expected))
                sums.rows.values[Measure.KWH] = 0  # which must not reach a cache


async def test_new_accounts_are_committed_while_their_pass_is_open(database_url):
    block = random_block(np.random.default_rng(2), EARLIEST)
    async with open_store(database_url) as store, store.transaction(dry_run=True) as db:
        await QUARTER_HOURS.replace(db, (EARLIEST, EARLIEST + 1), await account_store.with_ids(store.pool, block))
        assert await store.pool.fetchval("SELECT count(*) FROM accounts") == len(block.accounts)
