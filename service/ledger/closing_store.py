"""Closed months. Each version keeps its figures and its own copy of the ledger, and none can be changed."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from calc.accounting.inventory.market import ClosedClaims
from calc.core.times import Span
from calc.plant.former_names import with_todays_names
from service.db.pool import Db
from service.db.queries import Queries
from service.ledger.closed_ledger_store import copy_ledger
from service.plants.rename_store import former_names

SQL = Queries(__name__, "closing_queries.sql")

# The version of the calculation method. 1 had no converters, stores, upstream or rest of the site.
METHOD = 2


class Closing(NamedTuple):
    id: int
    month: str
    version: int
    start: int
    end: int
    plant_version: int
    closed: int
    author: str
    reason: str | None
    method: int = METHOD

    @property
    def has_earlier_method(self) -> bool:
        return self.method < METHOD

    @property
    def span(self) -> Span:
        return self.start, self.end


async def lock(db: Db) -> None:
    await db.execute(SQL.lock)


async def versions(db: Db) -> list[Closing]:
    return [Closing(*row) for row in await db.fetch(SQL.all)]


async def latest(db: Db) -> dict[str, Closing]:
    return {closing.month: closing for closing in await versions(db)}


async def inputs(db: Db, closings: Sequence[Closing]) -> list[dict[str, Any]]:
    """In time order, and with today's names."""
    stored = [row[0] for row in await db.fetch(SQL.inputs, [closing.id for closing in closings])]
    return list(with_todays_names(stored, await former_names(db)))


async def certificate_claims(db: Db) -> list[ClosedClaims]:
    """Those of each closed month's latest version."""
    return [ClosedClaims((start, end), kwh) for start, end, kwh in await db.fetch(SQL.certificate_claims)]


async def figures(db: Db, closing: Closing) -> Any:
    """The statement, with today's names for what has been renamed since."""
    return with_todays_names(await statement_as_closed(db, closing), await former_names(db))


async def statement_as_closed(db: Db, closing: Closing) -> Any:
    """The statement exactly as it was stored."""
    return await db.fetchval(SQL.figures, closing.id)


async def is_stale(db: Db, span: Span) -> bool:
    return bool(await db.fetchval(SQL.is_stale, *span))


async def add(db: Db, closing: Closing, statement_inputs: Mapping[str, Any], statement: Mapping[str, Any]) -> Closing:
    """Freezes the ledger as this transaction sees it, and gives the closing its id."""
    id_: int = await db.fetchval(SQL.add, *closing[1:], statement_inputs, statement)
    await copy_ledger(db, id_, closing.span)
    return closing._replace(id=id_)
