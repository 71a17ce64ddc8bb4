"""The state of the nightly backups, which one process keeps and all can read."""

from pydantic import BaseModel

from service.backups.folder import CompleteBackup
from service.backups.settings import BackupSettings
from service.db.pool import Db, Lock
from service.db.queries import Queries

SQL = Queries(__name__)


class BackupFailure(BaseModel):
    at: int
    cause: str
    is_out_of_room: bool = False


class BackupStatus(BaseModel):
    settings: BackupSettings
    backups: list[CompleteBackup] = []  # the newest first
    failure: BackupFailure | None = None  # of the last try, if that left no backup
    due_since: int | None = None  # when the running process found that a nightly backup is due
    next: int | None = None
    is_running: bool = False  # also while one that was asked for is about to start
    is_attended: bool = False  # whether a process is there to make backups


async def try_to_lead(db: Db) -> bool:
    """The lock is held until the connection ends."""
    return bool(await db.fetchval(SQL.lead, Lock.BACKUP_SCHEDULE))


async def save(db: Db, status: BackupStatus) -> None:
    await db.execute(SQL.save, status.model_dump(mode="json"))


async def load(db: Db) -> BackupStatus | None:
    """None if no process has ever been given a backup folder."""
    if not (row := await db.fetchrow(SQL.load)):
        return None
    status = BackupStatus.model_validate(row[0])
    status.is_attended, status.is_running = row[1], row[1] and (status.is_running or row[2])
    return status


async def set_requested(db: Db, *, is_requested: bool) -> None:
    await db.execute(SQL.set_requested, is_requested)


async def is_requested(db: Db) -> bool:
    return bool(await db.fetchval(SQL.is_requested))
