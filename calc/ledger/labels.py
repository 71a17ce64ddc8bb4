"""The ledger with each row's order and product, its label, kept apart from the rest of its account.

Orders change all day long, so whole accounts grow without end. Without the label, a plant has a few for each meter.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from operator import itemgetter
from typing import NamedTuple, TypeVar

import numpy as np

from calc.core.times import Bools, Ints
from calc.metering.accounts import Account, Ledger, LedgerRows

Label = tuple[str | None, str | None]  # an order and a product
LABEL_KEYS = ("order", "product")
NO_LABEL: Label = (None, None)
K = TypeVar("K", bound=tuple[object, ...])

_FIRST = Account._fields.index("order")
_AFTER = _FIRST + len(LABEL_KEYS)
_label_of = itemgetter(slice(_FIRST, _AFTER))
_account = partial(tuple.__new__, Account)  # several times faster than the constructor


class LabelledLedger(NamedTuple):
    """Row i belongs to `accounts[rows.accounts[i]]`, with the label `labels[row_labels[i]]`."""

    accounts: Sequence[Account]
    labels: Sequence[Label]
    rows: LedgerRows
    row_labels: Ints

    @classmethod
    def split(cls, ledger: Ledger) -> "LabelledLedger":
        accounts, labels = dict[tuple[object, ...], int](), dict[Label, int]()
        numbers = _numbers(accounts, (each[:_FIRST] + NO_LABEL + each[_AFTER:] for each in ledger.accounts))
        label_numbers, rows = _numbers(labels, map(_label_of, ledger.accounts)), ledger.rows
        return cls(
            list(map(_account, accounts)),
            list(labels),
            rows._replace(accounts=numbers[rows.accounts]),
            label_numbers[rows.accounts],
        )

    def whole(self) -> Ledger:
        """With the label in each account."""
        width = max(1, len(self.labels))
        pairs, numbers = np.unique(self.rows.accounts * width + self.row_labels, return_inverse=True)
        ends = [(each[:_FIRST], each[_FIRST:_AFTER], each[_AFTER:]) for each in self.accounts]
        labels = [None if label == NO_LABEL else label for label in self.labels]
        accounts = [
            _account(ends[account][0] + (labels[label] or ends[account][1]) + ends[account][2])
            for account, label in zip((pairs // width).tolist(), (pairs % width).tolist(), strict=True)
        ]
        return Ledger(accounts, self.rows._replace(accounts=numbers))


class RunningSums:
    """Adds up parts of a ledger for each period between `edges`, by `keys` and kind. Only rows that pass `filters`."""

    def __init__(self, edges: Ints, keys: Collection[str], filters: Mapping[str, Collection[str]]) -> None:
        self._edges = edges
        self._keep_keys = itemgetter(
            *(
                place if key == "kind" or key in keys else -1 if key == "top" else -2
                for place, key in enumerate(Account._fields)
            )
        )
        self._keeps_order, self._keeps_product = (key in keys for key in LABEL_KEYS)
        self._filters = [(Account._fields.index(k), set(v)) for k, v in filters.items() if k not in LABEL_KEYS]
        self._label_filters = [(LABEL_KEYS.index(k), set(v)) for k, v in filters.items() if k in LABEL_KEYS]
        self._accounts, self._labels = dict[tuple[object, ...], int](), dict[Label, int]()
        self._parts: list[LedgerRows] = []  # an account's number is in the upper 32 bits, and its label's below
        self.size = 0  # at least the number of sums; exactly that after `merge`

    def add(self, part: LabelledLedger) -> None:
        """All its rows must lie between the first and the last edge."""
        accounts = _numbers(self._accounts, (self._keep_keys((*each, None, False)) for each in part.accounts))
        labels = _numbers(
            self._labels,
            (
                (order if self._keeps_order else None, product if self._keeps_product else None)
                for order, product in part.labels
            ),
        )
        rows = part.rows._replace(accounts=accounts[part.rows.accounts] << 32 | labels[part.row_labels])
        if self._filters or self._label_filters:
            passes = _pass(part.accounts, self._filters)[part.rows.accounts]
            rows = rows.select(np.flatnonzero(passes & _pass(part.labels, self._label_filters)[part.row_labels]))
        self._parts.append(self._summed(rows))
        self.size += len(self._parts[-1].starts)

    def merge(self) -> None:
        if len(self._parts) != 1:
            self._parts = [self._summed(LedgerRows.join(self._parts))]
            self.size = len(self._parts[0].starts)

    def result(self) -> LabelledLedger:
        """Accounts and labels are sorted by their keys, so that answers do not depend on how the rows were stored."""
        self.merge()
        [rows] = self._parts
        (accounts, account_places), (labels, label_places) = _sorted(self._accounts), _sorted(self._labels)
        return LabelledLedger(
            list(map(_account, accounts)),
            labels,
            rows._replace(accounts=account_places[rows.accounts >> 32]),
            label_places[rows.accounts & 0xFFFF_FFFF],
        )

    def _summed(self, rows: LedgerRows) -> LedgerRows:
        width = max(1, len(self._labels))  # small numbers, since `summed` multiplies them by the periods
        found = rows._replace(accounts=(rows.accounts >> 32) * width + (rows.accounts & 0xFFFF_FFFF)).summed(
            self._edges
        )
        return found._replace(accounts=found.accounts // width << 32 | found.accounts % width)


def _numbers(known: dict[K, int], items: Iterable[K]) -> Ints:
    """Each item's number in `known`, to which new ones are added."""
    return np.array([known.setdefault(item, len(known)) for item in items], np.int64)


def _sorted(numbered: Mapping[K, int]) -> tuple[list[K], Ints]:
    """The items in order, with blank keys last, and the new place of each number."""
    items = sorted(numbered, key=lambda item: ["\U0010ffff" if key is None else key for key in item])
    return items, np.argsort(np.array([numbered[item] for item in items], np.int64))


def _pass(items: Sequence[Sequence[object]], filters: Sequence[tuple[int, Collection[str]]]) -> Bools:
    passes = np.ones(len(items), bool)
    for place, wanted in filters:
        passes &= np.array([item[place] in wanted for item in items], bool)
    return passes
