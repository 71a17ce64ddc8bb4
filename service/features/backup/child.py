"""Makes one complete backup in a process of its own, with a low priority, so that compressing delays no reading."""

import asyncio
import logging
import os
import signal
import sys
from typing import cast

from calc.core.errors import InputError
from service.backups.complete import make_backup
from service.backups.folder import BackupKind
from service.backups.settings import BackupSettings
from service.backups.space import NoRoomError
from service.db.pool import UNAVAILABLE, open_connection

NICENESS = 10
FAILED, OUT_OF_ROOM = 2, 3  # exit codes, with the cause on standard output
STOP_TIMEOUT_S = 5

log = logging.getLogger("wattprint")


async def back_up_in_child(url: str, settings: BackupSettings, kind: BackupKind) -> None:
    """Raises InputError if no backup was made."""
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", __name__, kind, settings.model_dump_json()),
        env=os.environ | {"WATTPRINT_DATABASE": url, "OPENBLAS_NUM_THREADS": "1"},
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
        process_group=0,  # Ctrl-C reaches only us
    )
    try:
        cause, trace = (each.decode(errors="replace").strip() for each in await child.communicate())
    finally:
        await _stop(child)
    if child.returncode in (FAILED, OUT_OF_ROOM):
        raise (NoRoomError if child.returncode == OUT_OF_ROOM else InputError)(cause)
    if child.returncode:
        log.error("The backup's process ended with status %s: %s", child.returncode, trace)
        raise InputError(f"its process ended with status {child.returncode}, and the log has the cause")


async def _stop(child: asyncio.subprocess.Process) -> None:
    """It gets a moment to remove what it has begun. Otherwise the next backup does that."""
    if child.returncode is None:
        child.terminate()
        try:
            await asyncio.wait_for(child.wait(), STOP_TIMEOUT_S)
        except TimeoutError:
            child.kill()
            await child.wait()


async def _main(url: str, settings: BackupSettings, kind: BackupKind) -> int:
    if task := asyncio.current_task():
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    try:
        async with open_connection(url) as db:
            await make_backup(db, url, settings, kind)
    except InputError as error:
        print(error)
        return OUT_OF_ROOM if isinstance(error, NoRoomError) else FAILED
    except UNAVAILABLE as error:
        print(f"the database failed: {error or type(error).__name__}")
        return FAILED
    return 0


if __name__ == "__main__":
    os.nice(NICENESS)
    given = BackupSettings.model_validate_json(sys.argv[2]), cast(BackupKind, sys.argv[1])
    sys.exit(asyncio.run(_main(os.environ["WATTPRINT_DATABASE"], *given)))
