"""The closings' copy of the ledger. It is stored row by row, and never changes."""

from collections.abc import Collection, Sequence

import numpy as np

from calc.core.times import Ints, Span
from calc.kpis.missing_time import MAX_SUMS, too_many_sums
from calc.kpis.sums import Filters
from calc.metering.accounts import COLUMNS, Account, AccountIndex, Ledger, LedgerRows
from service.db.pool import Db
from service.db.queries import Queries
from service.ledger.account_store import KEYS

SQL = Queries(__name__, "closed_ledger_queries.sql")
FEW_ACCOUNTS = 10_000


async def copy_ledger(db: Db, closing: int, month: Span) -> None:
    await db.execute(SQL.copy.format(keys=KEYS, measures=", ".join(COLUMNS)), closing, *month)


async def sums(db: Db, closings: Sequence[int], edges: Ints, keys: Collection[str], filters: Filters) -> Ledger:
    """The sums for each period between `edges` and each combination of `keys`."""
    grouped = [key for key in Account._fields if key in keys or key == "kind"]
    accounts = await _few_accounts(db, filters)
    tests, wanted = _conditions(filters if accounts is None else {}, 5)
    query = SQL.sums.format(
        keys=", ".join(f'"{key}"' for key in grouped),
        account=", ".join(f'"{k}"' if k in grouped else "false" if k == "top" else "NULL" for k in Account._fields),
        sums=", ".join(f"sum({column}) AS {column}" for column in COLUMNS),
        tests=tests,
    )
    rows = await db.fetch(query, closings, edges.tolist(), MAX_SUMS + 1, accounts, *wanted)
    if len(rows) > MAX_SUMS:
        raise too_many_sums()
    if not rows:
        return Ledger([], LedgerRows.join([]))
    # By column, since a tuple for each row would keep the garbage collector busy.
    columns, index, width = list(zip(*rows, strict=True)), AccountIndex(), len(Account._fields) + 1
    numbers = index.numbers(map(Account._make, zip(*columns[1:width], strict=True)))
    return Ledger(
        index.accounts, LedgerRows(np.array(columns[0], np.int64), numbers, np.array(columns[width:], np.float64))
    )


def _conditions(filters: Filters, first: int) -> tuple[str, list[list[str]]]:
    """A condition and its parameters, numbered from `first`. Only an account's own field names reach its text."""
    tested = [key for key in Account._fields if key in filters]
    text = " AND ".join(f'"{key}" = ANY (${number})' for number, key in enumerate(tested, first))
    return text or "true", [list(filters[key]) for key in tested]


async def _few_accounts(db: Db, filters: Filters) -> list[int] | None:
    """The accounts that pass, if they are few. Left to join them, the planner may read the ledger once for each."""
    if not filters:
        return None
    tests, wanted = _conditions(filters, 2)
    found: list[int] = await db.fetchval(SQL.matching_accounts.format(tests=tests), FEW_ACCOUNTS + 1, *wanted) or []
    return found if len(found) <= FEW_ACCOUNTS else None
