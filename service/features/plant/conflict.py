"""The state of the plant file on disk, and deciding a conflict between it and the page."""

import hashlib
from dataclasses import replace

from calc.core.errors import ConflictError
from service.db import audit_store
from service.features.plant import service
from service.features.plant import store as texts
from service.features.plant.comparison import line_diff
from service.features.plant.schemas import ConflictChoice, PlantChange, PlantFileStatus
from service.features.plant.store import FollowedFile
from service.store import Store


async def status(store: Store) -> PlantFileStatus:
    async with store.connect() as db:
        current, followed = await store.plants.current(db), await texts.followed(db)
    if not followed:
        return PlantFileStatus(file=None, state=None, problem=None, diff=None, conflict=None)
    is_open = followed.state == "conflict" and not followed.overwrite
    return PlantFileStatus(
        file=followed.name,
        state=followed.state,
        problem=followed.problem,
        diff=line_diff(current.text, followed.text or "") if is_open else None,
        conflict=_name(followed, current.version) if is_open else None,
    )


def _name(followed: FollowedFile, version: int) -> str:
    """Differs once either side has changed again, so that nobody decides on what they have not seen."""
    return hashlib.sha256(repr((version, followed.text, sorted(followed.files.items()))).encode()).hexdigest()[:16]


async def resolve(store: Store, choice: ConflictChoice, options: service.ChangeOptions) -> PlantChange:
    """The file's plant becomes a new version. The page's is written to the file by the role that follows it."""
    current = await service.matching_version(store, options)
    async with store.connect() as db:
        followed = await texts.followed(db)
        if not followed or followed.state != "conflict" or _name(followed, current.version) != choice["conflict"]:
            raise ConflictError("this conflict has been resolved, or one side has changed again; look at it again")
        files = await texts.contents(db, followed.files)
    if choice["keep"] == "file":
        options = replace(options, note=options.note or f"Kept {followed.name} in a conflict")
        content, decided = (followed.text or "").encode(), FollowedFile(followed.name, "applied")
        change = await service.apply(store, current, content, options, files, is_on_disk=True)
    else:
        decided = followed._replace(overwrite=True)
        change = await service.apply(store, current, current.text.encode(), replace(options, dry_run=True))
    if not options.dry_run:
        async with store.transaction() as db:
            await texts.set_followed(db, decided)
            await audit_store.record(db, options.author, "plant.conflict_resolved", followed.name, kept=choice["keep"])
    return change
