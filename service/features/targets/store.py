"""The stored targets. Each change goes into the audit trail."""

from typing import cast

import asyncpg

from calc.core.errors import ConflictError, NotFoundError
from service.db import audit_store
from service.db.pool import Db
from service.db.queries import Queries
from service.features.targets.schemas import StoredTarget, TargetDefinition

SQL = Queries(__name__)


async def listed(db: Db) -> list[StoredTarget]:
    return [cast(StoredTarget, dict(row)) for row in await db.fetch(SQL.all)]


async def put(db: Db, number: int | None, target: TargetDefinition, author: str) -> StoredTarget:
    """With no number, it is a new one."""
    before = None if number is None else await _locked(db, number)
    values = target.quantity, target.product, target.year, target.first_month, target.value
    try:
        [row] = await (db.fetch(SQL.change, *values, number) if before else db.fetch(SQL.add, *values))
    except asyncpg.UniqueViolationError:
        raise ConflictError(f"there is such a target for {target.year} already; change that one") from None
    stored = cast(StoredTarget, dict(row))
    await audit_store.record(db, author, "target.set", _subject(stored), before=before, after=stored)
    return stored


async def remove(db: Db, number: int, author: str) -> None:
    before = await _locked(db, number)
    await db.execute(SQL.remove, number)
    await audit_store.record(db, author, "target.removed", _subject(before), before=before)


async def _locked(db: Db, number: int) -> StoredTarget:
    if not (row := await db.fetchrow(SQL.one, number)):
        raise NotFoundError(f"there is no target {number}; it may have been removed")
    return cast(StoredTarget, dict(row))


def _subject(target: StoredTarget) -> str:
    return f"{target['quantity']} {target['year']}"
