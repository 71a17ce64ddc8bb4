"""The query layer's own SQL. The ledger's sums are read in `service.ledger`."""

from collections.abc import Collection

from calc.kpis.backlogs import DelayedValues
from calc.metering.account_table import LABEL_KEYS
from service.db.catalogue_store import quoted
from service.db.pool import Db
from service.db.queries import Queries

SQL = Queries(__name__)


async def set_statement_timeout(db: Db, seconds: int) -> None:
    """Until the end of the current transaction."""
    await db.execute(SQL.set_statement_timeout, f"{seconds}s")


async def recorded_names(db: Db, key: str, names: Collection[str]) -> set[str]:
    """Return those of `names` that any of the ledger's accounts has for `key`."""
    query = SQL.recorded_names.format(table="labels" if key in LABEL_KEYS else "accounts", key=quoted(key))
    return {name for (name,) in await db.fetch(query, list(names))}


async def delayed_values(db: Db, start: int, end: int) -> list[DelayedValues]:
    return [DelayedValues(*row) for row in await db.fetch(SQL.delayed_values, start, end)]
