"""Accounts and labels by their ids. An id is a hash of the keys, so calculators agree without asking each other."""

import asyncio
import hashlib
import sys
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import orjson

from calc.core.times import Floats, Ints
from calc.ledger.labels import LabelledLedger
from calc.metering.account_table import NO_LABEL, Label
from calc.metering.accounts import Account, LedgerRows
from service.db.pool import Db, Pool
from service.db.queries import Queries

SQL = Queries(__name__, "account_queries.sql")
KEYS = ", ".join(f'"{key}"' for key in Account._fields)
T = TypeVar("T", Account, Label)

_REMEMBERED = 100_000
_STORE_TIMEOUT_S = 60
_TYPES = ["bigint", *("boolean" if key == "top" else "text" for key in Account._fields)]


class StoredRows(NamedTuple):
    """Ledger rows with the ids of their accounts and labels. The id of no label is 0."""

    starts: Ints
    accounts: Ints
    labels: Ints
    values: Floats

    def select(self, chosen: Ints) -> "StoredRows":
        return StoredRows(self.starts[chosen], self.accounts[chosen], self.labels[chosen], self.values.take(chosen, 1))


def _id(keys: tuple[object, ...]) -> int:
    return int.from_bytes(hashlib.blake2b(orjson.dumps(tuple(keys)), digest_size=8).digest(), signed=True)


class _IdTable(Generic[T]):
    """Remembers what it has read, since an id means the same for ever and in every database."""

    def __init__(self, name: str, select: str, insert: str, make: Callable[[Any], T]) -> None:
        self._stored, self._select, self._insert = SQL.stored.format(table=name), select, insert
        self._make: Callable[[Any], T] = make
        self._known: dict[int, T] = {}
        self._committed: dict[str, dict[tuple[object, ...], int]] = {}  # the ids that each database is known to have

    async def add(self, db: Db, database: str, items: Sequence[T]) -> Ints:
        """Stores those that are new. In one statement and in the order of their ids, two writers cannot deadlock."""
        if sum(map(len, self._committed.values())) > _REMEMBERED:
            self._committed = {}
        committed = self._committed.setdefault(database, {NO_LABEL: 0})
        ids = list(map(committed.get, items))
        unsure: dict[int, T] = {}
        for place in [place for place, found in enumerate(ids) if found is None]:
            new = _id(items[place])
            ids[place], unsure[new] = new, items[place]
        if unsure:
            stored = await db.fetchval(self._stored, list(unsure))
            if missing := sorted(unsure.keys() - set(stored or ())):
                await db.execute(self._insert, missing, *zip(*map(unsure.__getitem__, missing), strict=True))
            committed.update(zip(unsure.values(), unsure, strict=True))
            self._remember(unsure)
        return np.array(ids, np.int64)

    async def get(self, db: Db, ids: Sequence[int]) -> list[T]:
        known = self._known
        with suppress(KeyError):  # the usual case, and several times faster
            return list(map(known.__getitem__, ids))
        if missing := [key for key in ids if key and key not in known]:
            read = {
                row[0]: self._make([sys.intern(name) if isinstance(name, str) else name for name in row[1:]])
                for row in await db.fetch(self._select, missing)
            }
            self._remember(read)
            known.update(read)
        return [known[key] if key else self._make(NO_LABEL) for key in ids]

    def _remember(self, more: dict[int, T]) -> None:
        if len(self._known) > _REMEMBERED:
            self._known = {}
        self._known |= more


_ACCOUNTS = _IdTable[Account](
    "accounts",
    SQL.accounts.format(keys=KEYS),
    SQL.add_accounts.format(keys=KEYS, arrays=", ".join(f"${n}::{kind}[]" for n, kind in enumerate(_TYPES, 1))),
    Account._make,
)
_LABELS = _IdTable[Label]("labels", SQL.labels, SQL.add_labels, tuple)


async def database_identity(db: Db) -> str:
    """Changes with a restart, a failover or a restore, after which the database may lack what was read from it."""
    return str(await db.fetchval(SQL.database))


async def with_ids(pool: Pool, ledger: LabelledLedger) -> StoredRows:
    """Commits the accounts and labels that are new.

    That is done on a connection of its own, or passes that need the same ones would wait for each other's end.
    """
    # PostgreSQL does not know that the caller's transaction waits for this one, so it could not end a deadlock.
    async with asyncio.timeout(_STORE_TIMEOUT_S), pool.acquire() as db:
        database = await database_identity(db)
        accounts = await _ACCOUNTS.add(db, database, ledger.accounts)
        labels = await _LABELS.add(db, database, ledger.labels)
    return StoredRows(ledger.rows.starts, accounts[ledger.rows.accounts], labels[ledger.row_labels], ledger.rows.values)


async def with_names(db: Db, rows: StoredRows) -> LabelledLedger:
    """It shares the rows' values."""
    (ids, numbers), (label_ids, row_labels) = distinct_ids(rows.accounts), distinct_ids(rows.labels)
    names = await accounts(db, ids.tolist()), await labels(db, label_ids.tolist())
    return LabelledLedger(*names, LedgerRows(rows.starts, numbers, rows.values), row_labels)


async def accounts(db: Db, ids: Sequence[int]) -> list[Account]:
    return await _ACCOUNTS.get(db, ids)


async def labels(db: Db, ids: Sequence[int]) -> list[Label]:
    return await _LABELS.get(db, ids)


async def labels_of_orders(db: Db, orders: Collection[str]) -> Ints:
    return np.array(await db.fetchval(SQL.labels_of_orders, list(orders)) or [], np.int64)


def distinct_ids(ids: Ints) -> tuple[Ints, Ints]:
    """The distinct ids in order, and the place of each of `ids` among them.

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
    return found, places
