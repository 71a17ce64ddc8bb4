"""Sorts stored rows into the groups of a query. Each account and label is looked at once, and then known by its id."""

from collections import OrderedDict
from collections.abc import Awaitable, Callable, Collection, Hashable, Sequence
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from calc.core.times import Ints
from calc.kpis.sums import Filters, keep_keys, matches_filters
from calc.ledger.labels import LabelledLedger, ranks
from calc.metering.account_table import LABEL_KEYS, Label
from calc.metering.accounts import Account, Ledger, LedgerRows, distinct
from service.db.pool import Db
from service.ledger import account_store
from service.ledger.account_store import StoredRows

K = TypeVar("K", Account, Label)
REMEMBERED_GROUPS = 150_000  # some 40 MB
_IDS_IN_A_GROUP = 16  # in memory
_LEFT_OUT, _UNKNOWN = -1, -2
_PAIR = 2**32


class _NumbersById:
    def __init__(self) -> None:
        self._ids, self._numbers = np.array([np.iinfo(np.int64).max]), np.array([_UNKNOWN])  # every search ends there

    def __len__(self) -> int:
        return len(self._ids)

    def get(self, ids: Ints) -> Ints:
        places = self._ids.searchsorted(ids)
        return np.where(self._ids[places] == ids, self._numbers[places], _UNKNOWN)

    def add(self, ids: Ints, numbers: Ints) -> None:
        """The ids must be in order."""
        places = self._ids.searchsorted(ids)
        self._ids, self._numbers = np.insert(self._ids, places, ids), np.insert(self._numbers, places, numbers)


class _Groups(Generic[K]):
    """Of accounts, or of labels. `group_of` gives None for one that the query leaves out."""

    def __init__(self, group_of: Callable[[K], K | None]) -> None:
        self._group_of: Callable[[K], K | None] = group_of
        self._places: dict[K, int] = {}
        self.groups: list[K] = []
        self.by_id = _NumbersById()

    async def numbers(self, ids: Ints, read: Callable[[Sequence[int]], Awaitable[list[K]]]) -> Ints:
        ids, places = account_store.distinct_ids(ids)
        numbers = self.by_id.get(ids)
        if len(new := np.flatnonzero(numbers == _UNKNOWN)):
            numbers[new] = [self._number(self._group_of(item)) for item in await read(ids[new].tolist())]
            self.by_id.add(ids[new], numbers[new])
        return numbers[places]

    def _number(self, group: K | None) -> int:
        if group is None:
            return _LEFT_OUT
        if (number := self._places.setdefault(group, len(self.groups))) == len(self.groups):
            self.groups.append(group)
        return number


class Grouping:
    """Groups by `keys` and kind, of the rows that pass `filters`. A group's number never changes."""

    def __init__(self, keys: Collection[str], filters: Filters) -> None:
        account_keys, label_keys = tuple({*keys} - {*LABEL_KEYS}), {*keys} & {*LABEL_KEYS}
        of_accounts = {key: set(wanted) for key, wanted in filters.items() if key not in LABEL_KEYS}
        of_labels = [(LABEL_KEYS.index(key), set(wanted)) for key, wanted in filters.items() if key in LABEL_KEYS]

        def account_group(account: Account) -> Account | None:
            return keep_keys(account, account_keys) if matches_filters(account, of_accounts) else None

        def label_group(label: Label) -> Label | None:
            group = label[0] if "order" in label_keys else None, label[1] if "product" in label_keys else None
            return group if all(label[place] in wanted for place, wanted in of_labels) else None

        self.identity = object()  # for keys of caches, which must not keep all of it in memory
        self.needs_labels = bool(label_keys or of_labels)
        self._accounts, self._labels = _Groups(account_group), _Groups(label_group)
        self._by_pair, self._pairs = _NumbersById(), np.empty(0, np.int64)
        self._account_ranks = np.empty(0, np.int64)

    @property
    def size(self) -> int:
        ids = len(self._accounts.by_id) + len(self._labels.by_id) + 2 * len(self._pairs)
        return 100 + len(self._accounts.groups) + len(self._labels.groups) + ids // _IDS_IN_A_GROUP

    async def rows(self, db: Db, stored: StoredRows) -> LedgerRows:
        """Those that pass the filters, with their groups' numbers for accounts."""
        accounts = await self._accounts.numbers(stored.accounts, partial(account_store.accounts, db))
        if len(kept := np.flatnonzero(accounts != _LEFT_OUT)) < len(accounts):
            stored, accounts = stored.select(kept), accounts[kept]
        labels = await self._labels.numbers(
            stored.labels if self.needs_labels else np.zeros_like(accounts), partial(account_store.labels, db)
        )
        if len(kept := np.flatnonzero(labels != _LEFT_OUT)) < len(labels):
            stored, accounts, labels = stored.select(kept), accounts[kept], labels[kept]
        width = max(1, len(self._labels.groups))
        pairs, places = distinct(accounts * width + labels)
        return LedgerRows(stored.starts, self._numbers(pairs // width * _PAIR + pairs % width)[places], stored.values)

    async def without_labels(self, db: Db, stored: StoredRows) -> Ledger:
        """Each row in its account's group, with the same values and not a copy. There must be no filters."""
        numbers = await self._accounts.numbers(stored.accounts, partial(account_store.accounts, db))
        return Ledger(list(self._accounts.groups), LedgerRows(stored.starts, numbers, stored.values))

    def ledger(self, rows: LedgerRows) -> Ledger:
        """With the accounts in the order of their keys, so no answer depends on what was asked before."""
        if len(self._account_ranks) < len(self._accounts.groups):
            self._account_ranks = ranks(self._accounts.groups)
        numbers, row_labels = np.divmod(self._pairs[rows.accounts], _PAIR)
        accounts, numbers = _in_order(self._accounts.groups, numbers, lambda used: self._account_ranks[used])
        groups = self._labels.groups
        labels, row_labels = _in_order(groups, row_labels, lambda used: ranks([groups[each] for each in used.tolist()]))
        return LabelledLedger(accounts, labels, rows._replace(accounts=numbers), row_labels).whole()

    def _numbers(self, pairs: Ints) -> Ints:
        numbers = self._by_pair.get(pairs)
        if len(new := np.flatnonzero(numbers == _UNKNOWN)):
            numbers[new] = np.arange(len(new)) + len(self._pairs)
            self._pairs = np.append(self._pairs, pairs[new])
            self._by_pair.add(pairs[new], numbers[new])
        return numbers


def _in_order(groups: Sequence[K], numbers: Ints, ranks_of: Callable[[Ints], Ints]) -> tuple[list[K], Ints]:
    """The groups that have one of these numbers, by their ranks, and each number's place among them."""
    used, places = distinct(numbers)
    order = ranks_of(used).argsort()
    return list(map(groups.__getitem__, used[order].tolist())), order.argsort()[places]


_RECENT: OrderedDict[Hashable, Grouping] = OrderedDict()  # the one that was used last is at the end


def grouping(keys: Collection[str], filters: Filters) -> Grouping:
    """The same one for the same query, while it is in use. An id means the same in every database."""
    size = sum(each.size for each in _RECENT.values())
    while size > REMEMBERED_GROUPS:
        size -= _RECENT.popitem(last=False)[1].size
    query = frozenset(keys), frozenset((key, frozenset(wanted)) for key, wanted in filters.items())
    found = _RECENT[query] = _RECENT.pop(query) if query in _RECENT else Grouping(keys, filters)
    return found
