"""The footprints that were issued, and whom each is shared with. All that can happen to one is to be deprecated."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from calc.accounting.pact.documents import Document
from service.db.pool import Db
from service.db.queries import Queries
from service.plants.rename_store import former_names

SQL = Queries(__name__)


class IssuedFootprint(NamedTuple):
    id: str
    number: int
    product: str
    period: str
    closings: list[int]
    declaration: dict[str, Any]
    as_issued: Document
    deprecated: int | None
    partners: list[str]

    @property
    def document(self) -> Document:
        return self.as_issued | {"status": "Deprecated"} if self.deprecated else self.as_issued


async def listed(db: Db, partner: str | None = None) -> list[IssuedFootprint]:
    """All, or those shared with a partner; the oldest first. `product` is the product's name today."""
    names = (await former_names(db)).get("products", {})
    found = [IssuedFootprint(*row) for row in await db.fetch(SQL.footprints, None, partner)]
    return [each._replace(product=names.get(each.product, each.product)) for each in found]


async def find(db: Db, id_: str) -> IssuedFootprint | None:
    row = await db.fetchrow(SQL.footprints, id_.lower(), None)
    return IssuedFootprint(*row) if row else None


async def add(
    db: Db, product: str, period: str, closings: Sequence[int], declaration: dict[str, Any], document: Document
) -> IssuedFootprint:
    await db.execute(SQL.add_footprint, document["id"], product, period, closings, declaration, document)
    return IssuedFootprint(*(await db.fetch(SQL.footprints, document["id"], None))[0])


async def deprecate(db: Db, id_: str, now: int) -> None:
    await db.execute(SQL.deprecate, id_, now)


async def share(db: Db, id_: str, partner: str) -> bool:
    """False if it was shared already."""
    return bool(await db.fetchval(SQL.share, partner, id_))


async def unshare(db: Db, id_: str, partner: str) -> bool:
    return bool(await db.fetchval(SQL.unshare, partner, id_))
