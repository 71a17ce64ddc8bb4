"""The table gives back the accounts that were put into it, whichever way they came."""

import random

import numpy as np
import pytest

from calc.metering import account_table
from calc.metering.account_table import AccountTable
from calc.metering.accounts import Account, Ledger, LedgerRows, Measure


def random_accounts(seed, count=200):
    """Few keys are set in each, so many share their place, state or label."""
    rng = random.Random(seed)
    return [
        Account(rng.choice(["direct", "output"]), top=rng.random() < 0.1)._replace(
            **{key: f"{key} {rng.randrange(2)}" for key in rng.sample(sorted({*Account._fields} - {"kind", "top"}), 2)}
        )
        for _ in range(count)
    ]


def ledger_of(accounts):
    values = np.tile(np.arange(len(accounts), dtype=float), (len(Measure), 1))
    return Ledger(accounts, LedgerRows(np.zeros(len(accounts), np.int64), np.arange(len(accounts)), values))


def test_each_account_has_one_number():
    table, accounts = AccountTable(), random_accounts(1)
    early = table.numbers(accounts[:100])
    assert [table[number] for number in early] == accounts[:100]
    numbers = [table.number(account) for account in accounts]
    assert numbers[:100] == early.tolist()
    assert table.select(np.array(numbers)) == accounts
    assert list(table) == list(dict.fromkeys(accounts))


def test_keys_are_looked_up_by_place_and_by_state():
    table = AccountTable()
    for seed in (1, 2):
        table.numbers(random_accounts(seed))
        assert table.by_place(lambda account: account.zone, object).tolist() == [each.zone for each in table]
        assert table.by_state(lambda state: state.via, object).tolist() == [each.via for each in table]


def test_joined_rows_keep_their_accounts():
    first, second, third = (random_accounts(seed) for seed in (1, 2, 3))
    in_table = Ledger(*AccountTable.of(ledger_of(second)))
    accounts, rows = AccountTable.join([ledger_of(first), in_table, ledger_of(third)])
    assert [accounts[number] for number in rows.accounts] == first + second + third
    assert len(accounts) == len({*first, *second, *third})


def test_too_many_orders_are_refused_and_not_mixed_up(monkeypatch):
    monkeypatch.setattr(account_table, "_BITS", 2)
    table = AccountTable()
    table.numbers(Account("direct", order=order) for order in "abc")
    with pytest.raises(OverflowError, match="at most 4 places, states or orders"):
        table.number(Account("direct", order="d"))
