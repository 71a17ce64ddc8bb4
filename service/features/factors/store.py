"""The plant's own emission factors, which take precedence over the built-in ones."""

from collections.abc import Sequence
from dataclasses import fields

from calc.core.errors import LimitError, NotFoundError
from calc.factors.factor import Factor
from calc.factors.library import builtin_factors
from service.db.pool import Db
from service.db.queries import Queries
from service.db.record_store import RecordCounts, RecordTable

SQL = Queries(__name__)
MAX_FACTORS = 50_000
FACTORS = RecordTable("factor", "factors", [field.name for field in fields(Factor)], Factor, key={"name": "text"})


async def stored_factors(db: Db) -> dict[str, Factor]:
    return {row["name"]: Factor(**row) for row in await db.fetch(SQL.every)}


async def library(db: Db) -> dict[str, Factor]:
    return {**builtin_factors(), **await stored_factors(db)}


async def save_factors(db: Db, factors: Sequence[Factor], author: str, origin: str) -> RecordCounts:
    """Adds them, or replaces those of the same name, whose old figures stay in the audit trail."""
    async with db.transaction():
        changes = await FACTORS.put(db, factors, author, origin)
        if await db.fetchval(SQL.count) > MAX_FACTORS:
            raise LimitError(f"that would make more than {MAX_FACTORS:,} factors; import only those that you use")
    return changes.counts()


async def remove(db: Db, name: str, author: str) -> None:
    async with db.transaction():
        if not await FACTORS.remove(db, (name,), author):
            raise NotFoundError(f"no factor '{name[:100]}' is stored; the built-in ones cannot be removed")
