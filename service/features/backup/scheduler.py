"""Starts the nightly backups and those that are asked for. Of several processes, the one with the lock does so."""

import asyncio
import logging
import time

from calc.core.errors import InputError
from calc.core.times import HOUR, MINUTE, from_datetime
from service.backups.folder import BackupKind, list_backups
from service.backups.settings import BackupSettings, scheduled_around
from service.backups.space import NoRoomError
from service.db.pool import UNAVAILABLE, Db, open_connection
from service.features.backup import store as status_store
from service.features.backup.child import back_up_in_child
from service.features.backup.store import BackupFailure, BackupStatus
from service.store import PlantVersion, Store

POLL_S = 1
REFRESH_S = 30
TAKE_OVER_S = 5
START_DELAY = MINUTE  # the broker's queue is stored first
RETRY_AFTER = HOUR

log = logging.getLogger("wattprint")


class BackupScheduler:
    def __init__(self, store: Store, settings: BackupSettings) -> None:
        """`store` is the first site's."""
        self._store, self._settings = store, settings
        self._status = BackupStatus(settings=settings)
        self._not_before = store.now() + START_DELAY

    async def run(self) -> None:
        while True:
            try:
                async with open_connection(self._store.url) as db:
                    while not await status_store.try_to_lead(db):
                        await asyncio.sleep(TAKE_OVER_S)
                    await self._lead(db)
            except (InputError, *UNAVAILABLE):  # no database or no plant, which the roles report
                pass
            except Exception:
                log.exception("The nightly backups cannot be scheduled")
                await asyncio.sleep(REFRESH_S)
            await asyncio.sleep(TAKE_OVER_S)

    async def _lead(self, db: Db) -> None:
        if (earlier := await status_store.load(db)) and earlier.settings.folder == self._settings.folder:
            self._status.failure = self._status.failure or earlier.failure  # a restart puts nothing right
        while True:
            await self._refresh(db)
            refresh_at = time.monotonic() + REFRESH_S
            while time.monotonic() < refresh_at:
                if kind := await self._wanted(db):
                    await self._back_up(db, kind)
                    break
                await asyncio.sleep(POLL_S)

    async def _wanted(self, db: Db) -> BackupKind | None:
        if await status_store.is_requested(db):
            return "manual"
        return "nightly" if self._status.next and self._store.now() >= self._status.next else None

    async def _refresh(self, db: Db) -> None:
        version, status = await self._store.plants.current(db), self._status
        try:
            status.backups = await asyncio.to_thread(list_backups, self._settings.folder, version.installation)
        except InputError as error:
            status.backups, status.failure = [], BackupFailure(at=self._store.now(), cause=str(error))
        self._plan(version)
        await status_store.save(db, status)

    def _plan(self, version: PlantVersion) -> None:
        """A backup is due if none has been made since the last scheduled time, so a missed night is caught up."""
        if self._settings.at is None:
            return
        status, now = self._status, self._store.now()
        last, coming = scheduled_around(self._settings.at, version.plant.timezone, now)
        if any(each.kind == "nightly" and last <= from_datetime(each.made) <= now for each in status.backups):
            status.due_since, status.next = None, coming
        else:
            status.due_since = status.due_since or now
            status.next = min(max(now, self._not_before), coming)

    async def _back_up(self, db: Db, kind: BackupKind) -> None:
        status = self._status
        status.is_running = True
        making = asyncio.create_task(back_up_in_child(self._store.url, self._settings, kind))
        try:
            await status_store.save(db, status)
            await status_store.set_requested(db, is_requested=False)
            while not (await asyncio.wait([making], timeout=REFRESH_S))[0]:
                await status_store.save(db, status)
            making.result()
        except InputError as error:
            is_out_of_room = isinstance(error, NoRoomError)
            status.failure = BackupFailure(at=self._store.now(), cause=str(error), is_out_of_room=is_out_of_room)
            log.error("The backup failed: %s", error)
        else:
            status.failure = None
            await self._refresh(db)
            self._log_outcome()
        finally:
            status.is_running = False
            if kind == "nightly":  # also after a success, so that nothing can make one follow another without end
                self._not_before = self._store.now() + RETRY_AFTER
            making.cancel()
            await asyncio.wait([making])

    def _log_outcome(self) -> None:
        for backup in self._status.backups[:1]:
            path = self._settings.folder / backup.name
            if backup.problem:
                log.error("The backup %s is %s: %s", path, backup.state, backup.problem)
            else:
                log.info("Made and verified the backup %s", path)
