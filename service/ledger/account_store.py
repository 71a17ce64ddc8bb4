"""Accounts and labels by their ids. An id is a hash of the keys, so calculators agree without asking each other."""

import hashlib
import sys
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import orjson

from calc.core.times import Floats, Ints
from calc.ledger.labels import NO_LABEL, Label, LabelledLedger
from calc.metering.accounts import Account, LedgerRows
from service.db.pool import Db
from service.db.queries import Queries

SQL = Queries(__name__, "account_queries.sql")
KEYS = ", ".join(f'"{key}"' for key in Account._fields)
T = TypeVar("T", Account, Label)

_REMEMBERED = 100_000
_TYPES = ["bigint", *("boolean" if key == "top" else "text" for key in Account._fields)]


class StoredRows(NamedTuple):
    """Ledger rows with the ids of their accounts and labels. The id of no label is 0."""

    starts: Ints
    accounts: Ints
    labels: Ints
    values: Floats

    def select(self, chosen: Ints) -> "StoredRows":
        return StoredRows(*(column.take(chosen, axis=-1) for column in self))


@lru_cache(maxsize=_REMEMBERED)
def _id(keys: tuple[object, ...]) -> int:
    if keys == NO_LABEL:
        return 0
    return int.from_bytes(hashlib.blake2b(orjson.dumps(tuple(keys)), digest_size=8).digest(), signed=True)


class _Table(Generic[T]):
    """Remembers what it has read, since an id means the same for ever and in every database."""

    def __init__(self, name: str, select: str, insert: str, make: Callable[[Any], T]) -> None:
        self._missing, self._select, self._insert = SQL.missing.format(table=name), select, insert
        self._make: Callable[[Any], T] = make
        self._known: dict[int, T] = {}

    async def add(self, db: Db, items: Sequence[T]) -> Ints:
        """Stores those that are new, in the order of their ids so that two calculators cannot deadlock."""
        ids = list(map(_id, items))
        by_id = dict(zip(ids, items, strict=True))
        if missing := await db.fetchval(self._missing, [each for each in by_id if each]):
            await db.execute(self._insert, *zip(*((each, *by_id[each]) for each in sorted(missing)), strict=True))
        self._remember(by_id)
        return np.array(ids, np.int64)

    async def get(self, db: Db, ids: Sequence[int]) -> list[T]:
        found = {each: self._known.get(each) if each else self._make(NO_LABEL) for each in ids}
        if missing := [each for each, item in found.items() if item is None]:
            read = {
                row[0]: self._make([sys.intern(key) if isinstance(key, str) else key for key in row[1:]])
                for row in await db.fetch(self._select, missing)
            }
            self._remember(read)
            return [found[each] or read[each] for each in ids]
        return list(filter(None, found.values()))

    def _remember(self, more: dict[int, T]) -> None:
        if len(self._known) > _REMEMBERED:
            self._known = {}
        self._known |= more


_ACCOUNTS = _Table[Account](
    "accounts",
    SQL.accounts.format(keys=KEYS),
    SQL.add_accounts.format(keys=KEYS, arrays=", ".join(f"${n}::{kind}[]" for n, kind in enumerate(_TYPES, 1))),
    Account._make,
)
_LABELS = _Table[Label]("labels", SQL.labels, SQL.add_labels, tuple)


async def with_ids(db: Db, ledger: LabelledLedger) -> StoredRows:
    """Stores the accounts and labels that are new."""
    accounts, labels = await _ACCOUNTS.add(db, ledger.accounts), await _LABELS.add(db, ledger.labels)
    return StoredRows(ledger.rows.starts, accounts[ledger.rows.accounts], labels[ledger.row_labels], ledger.rows.values)


async def with_names(db: Db, rows: StoredRows) -> LabelledLedger:
    (account_ids, accounts), (label_ids, labels) = _distinct(rows.accounts), _distinct(rows.labels)
    return LabelledLedger(
        await _ACCOUNTS.get(db, account_ids),
        await _LABELS.get(db, label_ids),
        LedgerRows(rows.starts, accounts, rows.values),
        labels,
    )


async def labels_of_orders(db: Db, orders: Collection[str]) -> Ints:
    return np.array(await db.fetchval(SQL.labels_of_orders, list(orders)) or [], np.int64)


def _distinct(ids: Ints) -> tuple[list[int], Ints]:
    """The distinct ids, and the place of each of `ids` among them.

    Few are distinct, and they are hashes. So a table by their last bits finds nearly all, faster than sorting does.
    """
    size = 1 << len(ids).bit_length()
    slots, table = ids & (size - 1), np.zeros(size, np.int64)
    table[slots] = ids
    used, collided = np.flatnonzero(np.bincount(slots, minlength=size)), np.flatnonzero(table[slots] != ids)
    found = np.sort(np.concatenate([table[used], np.unique(ids[collided])]))
    table[used] = found.searchsorted(table[used])
    places = table[slots]
    places[collided] = found.searchsorted(ids[collided])
    return found.tolist(), places
