"""The stored projects. Each change goes into the audit trail."""

from typing import Any, cast

from calc.core.errors import NotFoundError
from service.db import audit_store
from service.db.pool import Db
from service.db.queries import Queries
from service.features.projects.schemas import ProjectDefinition, StoredProject

SQL = Queries(__name__)


async def listed(db: Db) -> list[StoredProject]:
    return [cast(StoredProject, {"id": number, **definition}) for number, definition in await db.fetch(SQL.all)]


async def put(db: Db, number: int | None, project: ProjectDefinition, author: str) -> StoredProject:
    """With no number, it is a new one."""
    before, after = None if number is None else await _locked(db, number), project.model_dump(mode="json")
    number = await (db.fetchval(SQL.change, number, after) if before else db.fetchval(SQL.add, after))
    await audit_store.record(db, author, "project.set", project.name, before=before, after=after)
    return cast(StoredProject, {"id": number, **after})


async def remove(db: Db, number: int, author: str) -> None:
    before = await _locked(db, number)
    await db.execute(SQL.remove, number)
    await audit_store.record(db, author, "project.removed", before["name"], before=before)


async def _locked(db: Db, number: int) -> dict[str, Any]:
    definition: dict[str, Any] | None = await db.fetchval(SQL.one, number)
    if definition is None:
        raise NotFoundError(f"there is no project {number}; it may have been removed")
    return definition
