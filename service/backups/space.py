"""Free space on a disk. A backup must never be what fills it."""

import asyncio
import shutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import NamedTuple

from calc.core.errors import InputError

RESERVE_BYTES = 500_000_000  # left for the database and the broker
WATCH_EVERY_S = 0.5


class NoRoomError(InputError):
    pass


class DiskSpace(NamedTuple):
    folder: Path
    device: int
    total_bytes: int
    free_bytes: int


def disk_space(folder: Path) -> DiskSpace:
    """Of the disk that the folder is on, or would be made on."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    usage = shutil.disk_usage(existing)
    return DiskSpace(folder, existing.stat().st_dev, usage.total, usage.free)


def describe_bytes(count: float) -> str:
    for size, unit in ((1e9, "GB"), (1e6, "MB")):
        if count >= size:
            return f"{count / size:,.1f} {unit}"
    return f"{count / 1e3:,.0f} kB"


def require_room(folder: Path, needed_bytes: int, purpose: str) -> None:
    if (free := disk_space(folder).free_bytes) < needed_bytes + RESERVE_BYTES:
        raise NoRoomError(
            f"the disk of {folder} has {describe_bytes(free)} free, and {purpose} needs about "
            f"{describe_bytes(needed_bytes)}, with {describe_bytes(RESERVE_BYTES)} to spare"
        )


@asynccontextmanager
async def leaving_room(folder: Path | None, purpose: str) -> AsyncIterator[None]:
    """Stops the work inside once it eats into the reserve, since what it needs is only estimated beforehand."""

    async def watch(folder: Path) -> None:
        while disk_space(folder).free_bytes >= RESERVE_BYTES:
            await asyncio.sleep(WATCH_EVERY_S)
        limit.reschedule(0)

    try:
        async with asyncio.timeout(None) as limit:
            watching = folder and asyncio.create_task(watch(folder))
            try:
                yield
            finally:
                if watching:
                    watching.cancel()
    except TimeoutError:
        if not limit.expired():
            raise
        raise NoRoomError(f"{purpose} was stopped, since it was about to fill the disk of {folder}") from None
