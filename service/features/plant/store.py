"""The plant's stored versions as text, their side files, and the state of the plant file on disk."""

from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

from calc.core.errors import NotFoundError
from service.db.pool import Db
from service.db.queries import Queries
from service.plants.store import add_side_files

SQL = Queries(__name__)

MAX_VERSION = 2**31 - 1

Digests = Mapping[str, str]  # of side files, by name


class VersionEntry(NamedTuple):
    version: int
    applied: int
    author: str
    note: str | None


class StoredVersion(NamedTuple):
    version: int
    applied: int
    author: str
    note: str | None
    text: str
    files: Digests
    is_on_disk: bool


class FollowedFile(NamedTuple):
    name: str
    state: Literal["applied", "refused", "conflict", "not_written"]
    problem: str | None = None
    text: str | None = None  # in a conflict, what the file holds
    files: Digests = {}  # noqa: RUF012
    overwrite: bool = False  # the user has chosen to replace that


async def versions(db: Db, before: int | None, limit: int) -> list[VersionEntry]:
    """Newest first."""
    return [VersionEntry(*row) for row in await db.fetch(SQL.versions, before or MAX_VERSION, limit)]


async def version(db: Db, number: int) -> StoredVersion:
    if not (row := await db.fetchrow(SQL.version, min(number, MAX_VERSION))):
        raise NotFoundError(f"the plant has no version {number}")
    return StoredVersion(*row)


async def head(db: Db) -> tuple[int, bool]:
    """The latest version's number, and whether it is on disk. The number is 0 while there is none."""
    row = await db.fetchrow(SQL.head)
    return (row[0], row[1]) if row else (0, True)


async def last_on_disk(db: Db) -> StoredVersion | None:
    number = await db.fetchval(SQL.last_on_disk)
    return await version(db, number) if number else None


async def mark_on_disk(db: Db, number: int) -> None:
    await db.execute(SQL.mark_on_disk, number)


async def contents(db: Db, digests: Digests) -> dict[str, bytes]:
    found = dict(map(tuple, await db.fetch(SQL.contents, list(digests.values()))))
    return {name: found[digest] for name, digest in digests.items()}


async def sizes(db: Db, digests: Digests) -> dict[str, int]:
    found = dict(map(tuple, await db.fetch(SQL.sizes, list(digests.values()))))
    return {name: found[digest] for name, digest in digests.items()}


async def uploads(db: Db) -> dict[str, str]:
    return dict(map(tuple, await db.fetch(SQL.uploads)))


async def add_upload(db: Db, name: str, content: bytes) -> None:
    await db.execute(SQL.add_upload, name, (await add_side_files(db, {name: content}))[name])
    await db.execute(SQL.remove_unused_contents)


async def remove_uploads(db: Db, names: Collection[str]) -> None:
    if names:
        await db.execute(SQL.remove_uploads, list(names))
        await db.execute(SQL.remove_unused_contents)


async def followed(db: Db) -> FollowedFile | None:
    row = await db.fetchrow(SQL.followed)
    return FollowedFile(*row) if row else None


async def set_followed(db: Db, file: FollowedFile | None) -> None:
    await (db.execute(SQL.set_followed, *file) if file else db.execute(SQL.follow_none))
