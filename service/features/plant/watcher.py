"""Keeping the plant file on disk and the plant in the database the same.

| The file since both agreed | The database since | What happens                                        |
| changed                    | unchanged          | The file is applied, unless it is faulty.           |
| unchanged                  | changed over HTTP  | The change is written to the file.                  |
| changed                    | changed over HTTP  | A conflict: neither is touched until a user chooses. |
"""

import asyncio
import logging
import time
from pathlib import Path

from calc.core.errors import InputError
from service.db.pool import Lock, lock
from service.features.plant import store as texts
from service.features.plant.disk import DiskState, Signatures, read_disk, signature, write_back
from service.features.plant.file import UnwrittenChangesError, apply_plant
from service.features.plant.store import FollowedFile, StoredVersion
from service.plants.store import add_side_files
from service.roles import Role
from service.store import Store

POLL_S = 0.5
RETRY_WRITING_S = 30

log = logging.getLogger("wattprint")

_CONSEQUENCES = {
    "refused": "The plant file was not applied, and the last good one stays in force",
    "conflict": "The plant file was not applied, since it conflicts with a change on the page",
    "not_written": "A change on the page is in force, but was not written to the plant file",
}


class PlantWatcher(Role):
    role = "plant-file"

    def __init__(self, store: Store, path: Path, *, is_example: bool = False) -> None:
        """An example, like the demo's file, is never written. It is not followed once the page has made a change."""
        super().__init__(store)
        self._path, self._is_example = path, is_example
        self._handled: Signatures = {}
        self._seen: Signatures = {}
        self._unwritten: object = None  # what the database had for the file when it was last handled
        self._retry_at = float("inf")
        self._state = FollowedFile(path.name, "applied")

    @property
    def problem(self) -> str | None:
        return self._state.problem or super().problem

    @property
    def warning(self) -> str | None:
        """What is wrong, with what follows from it."""
        return self._state.problem and f"{_CONSEQUENCES[self._state.state]}:\n{self._state.problem}"

    async def start(self) -> None:
        """A faulty file stops the start only if the database has no plant to go on with."""
        async with self.store.connect() as db:
            is_first = not (await texts.head(db))[0]
        await self.synchronise()
        if is_first and self._state.problem:
            raise InputError(self._state.problem)

    async def work(self) -> None:
        signatures = {path: signature(path) for path in {self._path, *self._handled}}
        # An editor may be in the middle of saving, and half a file can be a valid plant.
        if signatures == self._seen and (
            signatures != self._handled or await self._waiting() != self._unwritten or time.monotonic() > self._retry_at
        ):
            await self.synchronise()
        self._seen = signatures
        await asyncio.sleep(POLL_S)

    async def _waiting(self) -> object:
        """Changes when there is a new version to write, or a conflict has been decided."""
        async with self.store.connect() as db:
            number, is_on_disk = await texts.head(db)
            if is_on_disk and self._state.state in ("applied", "refused"):
                return None
            return number, is_on_disk, (followed := await texts.followed(db)) and followed.overwrite

    async def synchronise(self) -> None:
        disk = await asyncio.to_thread(read_disk, self._path)
        async with self.store.connect() as db:
            number, is_on_disk = await texts.head(db)
        if self._is_example and not is_on_disk:
            async with self.store.connect() as db:
                await texts.set_followed(db, None)
            self._state, self._handled = self._applied(), disk.signatures
            self._unwritten = await self._waiting()
            return
        try:
            state = await (self._apply(disk) if is_on_disk else self._write_back(disk, number))
        except UnwrittenChangesError:  # a change came in just now
            return
        if state.state != "conflict":
            async with self.store.connect() as db:
                await texts.set_followed(db, state)
        is_news, self._state = state.problem != self._state.problem, state
        if is_news and self.warning and number:
            log.error("%s", self.warning)
        self._handled = disk.signatures
        self._unwritten = None if state.state in ("applied", "refused") else (number, False, state.overwrite)
        self._retry_at = time.monotonic() + RETRY_WRITING_S if state.state == "not_written" else float("inf")

    async def _apply(self, disk: DiskState) -> FollowedFile:
        try:
            if disk.plant and (version := await apply_plant(self.store, disk.plant, overwrite=False)):
                log.info("Applied %s as version %d of the plant", self._path, version)
        except UnwrittenChangesError:
            raise
        except InputError as error:
            return FollowedFile(self._path.name, "refused", f"{self._path}: {error}")
        return FollowedFile(self._path.name, "refused", str(disk.error)) if disk.error else self._applied()

    async def _write_back(self, disk: DiskState, number: int) -> FollowedFile:
        async with self.store.connect() as db:
            latest, agreed = await texts.version(db, number), await texts.last_on_disk(db)
            files, followed = await texts.contents(db, latest.files), await texts.followed(db)
        if disk.text is None:
            return FollowedFile(self._path.name, "not_written", str(disk.error))
        if not disk.holds(latest):
            is_chosen = followed and followed.overwrite and (followed.text, followed.files) == (disk.text, disk.digests)
            if not (is_chosen or (agreed and disk.holds(agreed))):
                return await self._conflict(disk, latest)
            try:
                await asyncio.to_thread(write_back, self._path, disk, latest.text, files, keep_copy=bool(is_chosen))
            except InputError as error:  # the choice stays, for the next try
                choice = (disk.text, disk.digests, True) if is_chosen else ()
                return FollowedFile(self._path.name, "not_written", str(error), *choice)
            log.info("Wrote version %d of the plant to %s", number, self._path)
        async with self.store.connect() as db:
            await texts.mark_on_disk(db, number)
        return self._applied()

    async def _conflict(self, disk: DiskState, latest: StoredVersion) -> FollowedFile:
        problem = (
            f"{self._path.name} has changed, and so has the plant on the page (version {latest.version}, by "
            f"{latest.author}), which stays in force. Choose between them on the page, under Set up, Plant file"
        )
        async with self.store.transaction() as db:
            await lock(db, Lock.PLANT, shared=True)  # so that no upload removes these files as unused
            state = FollowedFile(self._path.name, "conflict", problem, disk.text, await add_side_files(db, disk.files))
            await texts.set_followed(db, state)
        return state

    def _applied(self) -> FollowedFile:
        return FollowedFile(self._path.name, "applied")
