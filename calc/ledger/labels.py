"""The ledger with each row's order and product, its label, kept apart from the rest of its account.

Orders change all day long, so whole accounts grow without end. Without the label, a plant has a few for each meter.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import lru_cache, partial
from itertools import count
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from calc.core.times import Ints
from calc.metering.accounts import Account, Ledger, LedgerRows, distinct

Label = tuple[str | None, str | None]  # an order and a product
LABEL_KEYS = ("order", "product")
NO_LABEL: Label = (None, None)

_FIRST = Account._fields.index("order")
_AFTER = _FIRST + len(LABEL_KEYS)
_SHIFT = Account._fields.index("shift")
_label_of = itemgetter(slice(_FIRST, _AFTER))
_other_keys = itemgetter(*range(_FIRST), *range(_AFTER, len(Account._fields)))
_account = partial(tuple.__new__, Account)  # several times faster than the constructor


class LabelledLedger(NamedTuple):
    """Row i belongs to `accounts[rows.accounts[i]]`, with the label `labels[row_labels[i]]`."""

    accounts: Sequence[Account]
    labels: Sequence[Label]
    rows: LedgerRows
    row_labels: Ints

    @classmethod
    def split(cls, ledger: Ledger, shift: str | None = None) -> "LabelledLedger":
        """With `shift`, all accounts are put into it."""
        accounts, labels, rows = _numbering(), _numbering(), ledger.rows
        numbers = _numbers(accounts, map(_other_keys, ledger.accounts))
        label_numbers = _numbers(labels, map(_label_of, ledger.accounts))
        middle, after = ((*NO_LABEL, shift), _FIRST + 1) if shift else (NO_LABEL, _FIRST)  # it follows the label
        return cls(
            [_account(keys[:_FIRST] + middle + keys[after:]) for keys in accounts],
            list(labels),
            rows._replace(accounts=numbers[rows.accounts]),
            label_numbers[rows.accounts],
        )

    @classmethod
    def join(cls, some: "Sequence[LabelledLedger]") -> "LabelledLedger":
        """All their rows, with one number for each account and label."""
        accounts, labels = _numbering(), _numbering()
        rows = [each.rows._replace(accounts=_numbers(accounts, each.accounts)[each.rows.accounts]) for each in some]
        row_labels = [np.empty(0, np.int64), *(_numbers(labels, each.labels)[each.row_labels] for each in some)]
        joined = rows[0] if len(rows) == 1 else LedgerRows.join(rows)
        return cls(list(accounts), list(labels), joined, np.concatenate(row_labels))

    def summed(self, edges: Ints) -> "LabelledLedger":
        """One row for each account, label and period that starts at one of `edges`, in time order."""
        width = max(1, len(self.labels))
        rows = self.rows._replace(accounts=self.rows.accounts * width + self.row_labels).summed(edges)
        return self._replace(rows=rows._replace(accounts=rows.accounts // width), row_labels=rows.accounts % width)

    def whole(self) -> Ledger:
        """With the label in each account."""
        width = max(1, len(self.labels))
        pairs, numbers = distinct(self.rows.accounts * width + self.row_labels)
        ends = [(each[:_FIRST], each[_FIRST:_AFTER], each[_AFTER:]) for each in self.accounts]
        labels = [None if label == NO_LABEL else label for label in self.labels]
        accounts = [
            _account(ends[account][0] + (labels[label] or ends[account][1]) + ends[account][2])
            for account, label in zip((pairs // width).tolist(), (pairs % width).tolist(), strict=True)
        ]
        return Ledger(accounts, self.rows._replace(accounts=numbers))


def with_label(account: Account, label: Label) -> Account:
    return account if label == NO_LABEL else _account(account[:_FIRST] + label + account[_AFTER:])


def in_shift(account: Account, shift: str | None) -> Account:
    return _account((*account[:_SHIFT], shift, *account[_SHIFT + 1 :]))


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
    return lru_cache(maxsize=10_000)(lambda account: _account(kept((*account, None, False))))


def _numbering() -> defaultdict[Any, int]:
    """Gives each new key the next number."""
    return defaultdict(count().__next__)


def _numbers(numbering: defaultdict[Any, int], items: Iterable[object]) -> Ints:
    return np.fromiter(map(numbering.__getitem__, items), np.int64)


def ranks(items: Sequence[Account] | Sequence[Label]) -> Ints:
    """Each one's place in the order of their keys, with blank keys last."""
    keys = [["\U0010ffff" if key is None else key for key in item] for item in items]
    return np.argsort(np.array(sorted(range(len(items)), key=keys.__getitem__), np.int64))
