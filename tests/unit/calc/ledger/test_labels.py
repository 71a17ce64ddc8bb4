"""Sums with the labels kept apart are those of the whole accounts, added up one row at a time."""

from collections import Counter

import numpy as np
import pytest

from calc.core.times import BUCKET
from calc.ledger.labels import LabelledLedger, RunningSums
from calc.metering.accounts import Account, Ledger, LedgerRows, Measure, distinct

EDGES = np.array([0, 3, 4, 10]) * BUCKET


def random_ledger(rng):
    def pick(*names):
        return names[rng.integers(len(names))]

    accounts = [
        Account(pick("direct", "output"), pick("a", "b"), status=pick("idle", None), top=pick(True, False))._replace(
            order=pick("1", "2", None), product=pick("x", "y", None)
        )
        for _ in range(30)
    ]
    values = np.zeros((len(Measure), 200))
    values[Measure.KWH] = rng.integers(1, 100, 200)
    return Ledger(accounts, LedgerRows(rng.integers(0, 10, 200) * BUCKET, rng.integers(0, 30, 200), values))


def rows_of(ledger):
    starts, numbers, values = ledger.rows
    return zip(starts, (ledger.accounts[number] for number in numbers), values[Measure.KWH], strict=True)


@pytest.mark.parametrize("keys", [(), ("meter", "top"), ("order",), ("status", "product"), Account._fields])
def test_running_sums(keys):
    rng, sums, expected = np.random.default_rng(1), RunningSums(EDGES, keys), Counter()
    for part in range(4):
        sums.add(LabelledLedger.split(ledger := random_ledger(rng)))
        if part == 1:
            sums.merge()
        for start, account, kwh in rows_of(ledger):
            kept = Account(**{key: getattr(account, key) for key in ("kind", *keys)})
            expected[EDGES[start >= EDGES].max(), kept] += kwh
    found = [((start, account), kwh) for start, account, kwh in rows_of(sums.merge().whole())]
    assert (dict(found), len(found)) == (expected, len(expected))


@pytest.mark.parametrize("numbers", [[], [3, 0, 3, 7], [10**12, 5, 10**12], [-2, 4, -2]])
def test_distinct_numbers(numbers):
    found, places = distinct(np.array(numbers, np.int64))
    assert (found.tolist(), found[places].tolist()) == (sorted(set(numbers)), numbers)
