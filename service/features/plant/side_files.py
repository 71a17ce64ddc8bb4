"""The files that a plant names, such as a series of prices, as they are kept in the database."""

import re

from calc.core.errors import ConflictError, InputError, LimitError, require_known
from service.db import audit_store
from service.db.pool import Lock, lock
from service.features.plant import service
from service.features.plant import store as texts
from service.features.plant.schemas import PlantChange, SideFile, SideFiles
from service.store import Store

MAX_UPLOADS = 20  # that no plant names yet
ENDINGS = ("csv", "tsv", "txt", "xlsx", "xlsb", "xls", "ods", "json", "xml")

_PART = r"[^./\\\s\x00-\x1f:*?\"<>|#][^/\\\x00-\x1f:*?\"<>|#]{0,99}"
_NAME = re.compile(rf"(?:{_PART}/){{0,3}}{_PART}\.(?:{'|'.join(ENDINGS)})", re.IGNORECASE)


def is_plain_name(name: str) -> bool:
    """Whether it names a data file in or below the plant file's folder. Only those are written there."""
    return bool(_NAME.fullmatch(name))


async def listing(store: Store) -> SideFiles:
    async with store.connect() as db:
        in_use = (await texts.version(db, (await store.plants.current(db)).version)).files
        sizes = await texts.sizes(db, await texts.uploads(db) | dict(in_use))
    return SideFiles(rows=[SideFile(name=name, bytes=sizes[name], in_use=name in in_use) for name in sorted(sizes)])


async def content(store: Store, name: str) -> bytes:
    async with store.connect() as db:
        in_use = (await texts.version(db, (await store.plants.current(db)).version)).files
        digests = await texts.uploads(db) | dict(in_use)
        require_known("side file", name, digests)
        return (await texts.contents(db, {name: digests[name]}))[name]


async def upload(store: Store, name: str, new: bytes, options: service.ChangeOptions) -> PlantChange:
    """A file that the plant names makes a new version. Any other waits until a change names it."""
    if not is_plain_name(name):
        raise InputError(
            f"'{name[:200]}' cannot name a side file; write it like prices.csv or tariffs/grid.json, "
            f"ending in {', '.join(ENDINGS)}"
        )
    old = await service.matching_version(store, options)
    change = await service.apply(store, old, old.text.encode(), options, {name: new})
    async with store.transaction() as db:
        if not options.dry_run and name not in (await texts.version(db, change["version"])).files:
            await lock(db, Lock.PLANT)
            if len((await texts.uploads(db)).keys() - {name}) >= MAX_UPLOADS:
                raise LimitError(f"{MAX_UPLOADS} uploaded files are not named by the plant; remove one first")
            await texts.add_upload(db, name, new)
            await audit_store.record(db, options.author, "side_file.uploaded", name)
    return change


async def remove(store: Store, name: str, author: str) -> SideFiles:
    async with store.transaction() as db:
        await lock(db, Lock.PLANT)
        if name in (await texts.version(db, (await texts.head(db))[0])).files:
            raise ConflictError(f"the plant names '{name}'; take it out of the plant, and it goes from this list")
        require_known("side file", name, await texts.uploads(db))
        await texts.remove_uploads(db, [name])
        await audit_store.record(db, author, "side_file.removed", name)
    return await listing(store)
