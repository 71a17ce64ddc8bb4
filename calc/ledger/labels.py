"""The ledger with each row's order and product, its label, kept apart from the rest of its account.

Orders change all day long, so whole accounts grow without end. Without the label, a plant has a few for each meter.
"""

from collections.abc import Callable, Collection, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from calc.core.times import Ints
from calc.metering.account_table import (
    LABEL_KEYS,
    NO_LABEL,
    AccountParts,
    AccountTable,
    Label,
    Numbering,
    account_from_keys,
)
from calc.metering.accounts import Account, Ledger, LedgerRows, distinct


class LabelledLedger(NamedTuple):
    """Row i belongs to `accounts[rows.accounts[i]]`, with the label `labels[row_labels[i]]`."""

    accounts: Sequence[Account]
    labels: Sequence[Label]
    rows: LedgerRows
    row_labels: Ints

    @classmethod
    def split(cls, ledger: Ledger) -> "LabelledLedger":
        table, rows = AccountTable.of(ledger)
        return cls.of_parts(table, table.parts.select(rows.accounts), rows)

    @classmethod
    def of_parts(cls, table: AccountTable, parts: AccountParts, rows: LedgerRows) -> "LabelledLedger":
        """`parts` give each row's account."""
        width = max(1, len(table.states))
        (pairs, numbers), (labels, row_labels) = distinct(parts.places * width + parts.states), distinct(parts.labels)
        return cls(
            table.from_parts(AccountParts(*np.divmod(pairs, width), np.zeros_like(pairs))),
            list(map(table.labels.items.__getitem__, labels.tolist())),
            rows._replace(accounts=numbers),
            row_labels,
        )

    @classmethod
    def join(cls, some: "Sequence[LabelledLedger]") -> "LabelledLedger":
        """All their rows, with one number for each account and label."""
        accounts, labels = Numbering[Account](), Numbering[Label]()
        rows = [each.rows._replace(accounts=accounts.of(each.accounts)[each.rows.accounts]) for each in some]
        row_labels = [np.empty(0, np.int64), *(labels.of(each.labels)[each.row_labels] for each in some)]
        joined = rows[0] if len(rows) == 1 else LedgerRows.join(rows)
        return cls(accounts.items, labels.items, joined, np.concatenate(row_labels))

    def summed(self, edges: Ints) -> "LabelledLedger":
        """One row for each account, label and period that starts at one of `edges`, in time order."""
        width = max(1, len(self.labels))
        rows = self.rows._replace(accounts=self.rows.accounts * width + self.row_labels).summed(edges)
        return self._replace(rows=rows._replace(accounts=rows.accounts // width), row_labels=rows.accounts % width)

    def whole(self) -> Ledger:
        """With the label in each account."""
        table, width = AccountTable(), max(1, len(self.labels))
        pairs, pair = distinct(self.rows.accounts * width + self.row_labels)
        places, states, own = table.parts_of(self.accounts).select(pairs // width)  # older accounts have their own
        labels = table.labels.of(self.labels)[pairs % width]
        numbers = table.numbers_of_parts(AccountParts(places, states, np.where(labels, labels, own)))
        return Ledger(table, self.rows._replace(accounts=numbers[pair]))


class RunningSums:
    """Adds up parts of a ledger for each period between `edges`, by `keys` and kind."""

    def __init__(self, edges: Ints, keys: Collection[str]) -> None:
        self._edges = edges
        self._with_kept_keys = _key_keeper(frozenset(keys) - {*LABEL_KEYS})
        self._keeps_order, self._keeps_product = (key in keys for key in LABEL_KEYS)
        self._parts: list[LabelledLedger] = []

    def add(self, part: LabelledLedger) -> None:
        """All its rows must lie between the first and the last edge."""
        accounts = list(map(self._with_kept_keys, part.accounts))
        labels = part.labels
        if not (self._keeps_order or self._keeps_product):
            part, labels = part._replace(row_labels=np.zeros_like(part.row_labels)), [NO_LABEL]
        elif not (self._keeps_order and self._keeps_product):
            labels = [(order, None) if self._keeps_order else (None, product) for order, product in labels]
        self._parts.append(LabelledLedger.join([part._replace(accounts=accounts, labels=labels)]).summed(self._edges))

    def merge(self) -> LabelledLedger:
        """All sums so far, in time order."""
        if len(self._parts) != 1:
            self._parts = [LabelledLedger.join(self._parts).summed(self._edges)]
        return self._parts[0]


@lru_cache(maxsize=8)
def _key_keeper(keys: frozenset[str]) -> Callable[[Account], Account]:
    """A function that blanks an account's other keys, but not its kind. The same accounts come again and again."""
    if keys.issuperset(set(Account._fields).difference(LABEL_KEYS)):
        return lambda account: account
    places = [
        place if key in {*keys, "kind"} else -1 if key == "top" else -2 for place, key in enumerate(Account._fields)
    ]
    kept = itemgetter(*places)
    return lru_cache(maxsize=10_000)(lambda account: account_from_keys(kept((*account, None, False))))


def ranks(items: Sequence[Account] | Sequence[Label]) -> Ints:
    """Each one's place in the order of their keys, with blank keys last."""
    keys = [["\U0010ffff" if key is None else key for key in item] for item in items]
    return np.argsort(np.array(sorted(range(len(items)), key=keys.__getitem__), np.int64))
