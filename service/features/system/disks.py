"""The disks that Wattprint writes to, and when they will be full."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Literal, NamedTuple

from service.backups.space import DiskSpace, disk_space
from service.features.backup import store as status_store
from service.features.backup.store import BackupStatus
from service.features.system import store as system_store
from service.store import Db, Store

MIN_DAYS = 4
RECORD_EVERY_S = 3600
FIRST_RECORD_AFTER_S = 60
ANSWER_WITHIN_S = 1  # a network drive may hang

DiskUse = Literal["data", "backups"]


class Disk(NamedTuple):
    uses: tuple[DiskUse, ...]
    space: DiskSpace
    daily_bytes: float | None = None  # by which its free space shrinks; None while that is not known

    @property
    def days_until_full(self) -> float | None:
        return self.space.free_bytes / self.daily_bytes if self.daily_bytes and self.daily_bytes > 0 else None


def daily_use(free_by_day: Sequence[tuple[int, int]]) -> float | None:
    """Bytes a day: the median fall in free space between recorded days, which one large import does not move."""
    if len(free_by_day) < MIN_DAYS:
        return None
    return median((free - later_free) / (later - day) for (day, free), (later, later_free) in pairwise(free_by_day))


async def measure_disks(db: Db | None, data: Path | None, backups: BackupStatus | None) -> list[Disk]:
    """Those of the two folders that are on this computer, and answer. One disk that holds both is listed once."""
    folders: dict[DiskUse, Path | None] = {"data": data, "backups": backups.settings.folder if backups else None}
    disks: dict[int, Disk] = {}
    for use, folder in folders.items():
        if folder and (space := await _space(folder)):
            history = await system_store.free_by_day(db, space) if db else []
            disk = disks.get(space.device) or Disk((), space, daily_use(history))
            disks[space.device] = disk._replace(uses=(*disk.uses, use))
    return list(disks.values())


_measuring: dict[Path, asyncio.Future[DiskSpace | None]] = {}  # so that a drive that hangs takes only one thread


async def _space(folder: Path) -> DiskSpace | None:
    def measure() -> DiskSpace | None:
        with suppress(OSError):
            return disk_space(folder.resolve()) if folder.exists() else None
        return None

    if folder not in _measuring or _measuring[folder].done():
        _measuring[folder] = asyncio.ensure_future(asyncio.to_thread(measure))
    done, _ = await asyncio.wait([_measuring[folder]], timeout=ANSWER_WITHIN_S)
    return done.pop().result() if done else None


class DiskRecorder:
    """The disks belong to the installation, so only the first site's database has their history."""

    def __init__(self, store: Store) -> None:
        self._store = store

    async def run(self) -> None:
        await asyncio.sleep(FIRST_RECORD_AFTER_S)
        while True:
            with suppress(Exception):  # the roles report a database that does not answer
                await self.record()
            await asyncio.sleep(RECORD_EVERY_S)

    async def record(self) -> None:
        if self._store.site:
            return
        async with self._store.connect() as db:
            for disk in await measure_disks(None, self._store.encryption.folder, await status_store.load(db)):
                await system_store.record_free(db, disk.space, self._store.now())
