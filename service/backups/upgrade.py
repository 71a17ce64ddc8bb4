"""Upgrades the databases of an installation, after a complete backup of them."""

import asyncio
import logging
import os
from contextlib import AsyncExitStack
from pathlib import Path

import asyncpg

from calc.core.errors import InputError
from service.backups import store as backup_store
from service.backups.complete import SiteDatabase, database_folder, make_backup, room_for_copy, site_databases
from service.backups.settings import BackupSettings
from service.backups.space import require_room
from service.db import worker_store
from service.db.migrate import is_outdated, migrate
from service.db.pool import Db, open_connection

WITHOUT_BACKUP = "WATTPRINT_UPGRADE_WITHOUT_BACKUP"
UNCHANGED = "Nothing was changed, so the earlier version still runs on this data."
NEXT_REPORT_WITHIN_S = 5  # a role that is running reports every 2 s

log = logging.getLogger("wattprint")


async def back_up_and_upgrade(url: str, settings: BackupSettings) -> None:
    """Of several processes, one does it, and the others wait for that."""
    async with open_connection(url) as db:
        await backup_store.wait_for_other_backups(db)
        if not await is_outdated(db):
            return
        await _require_stopped(db)
        databases, _ = await site_databases(db, url)
        is_skipped = os.environ.get(WITHOUT_BACKUP, "").strip().lower() in ("1", "true", "yes")
        backup = None if is_skipped else await _back_up(db, databases, settings)
        await _migrate_all(databases)
    way_back = f"The way back is the backup {backup}" if backup else f"No backup was made, because of {WITHOUT_BACKUP}"
    log.warning("The database has been upgraded. %s", way_back)


async def _require_stopped(db: Db) -> None:
    """The earlier version cannot work on the new tables. One that has just been stopped makes no further report."""
    if not (last := await worker_store.last_report(db)):
        return
    await asyncio.sleep(NEXT_REPORT_WITHIN_S)
    if await worker_store.last_report(db) not in (last, None):
        raise InputError(
            "the database needs an upgrade, and an earlier Wattprint is still running on it; stop that, with all its "
            f"roles, and start this version.\n{UNCHANGED}"
        )


async def _back_up(db: Db, databases: list[SiteDatabase], settings: BackupSettings) -> Path:
    log.warning("The database is from an earlier version. It is backed up to %s, and then upgraded", settings.folder)
    url = databases[0].url
    try:
        if data := database_folder(settings.data, url):
            require_room(data, room_for_copy(sum(each.bytes for each in databases)), "the upgrade")
        backup = await make_backup(db, url, settings, "before-upgrade")
        if backup.state == "faulty":
            raise InputError(f"its trial restore failed: {backup.problem}")
    except (InputError, asyncpg.PostgresError) as error:
        raise InputError(
            f"the database needs an upgrade, and the backup before it failed: {error}.\n{UNCHANGED}\n"
            f"WATTPRINT_BACKUP_FOLDER names the backup folder. If you have a backup of your own, {WITHOUT_BACKUP}=1 "
            "upgrades without this one."
        ) from None
    if backup.problem:
        log.warning("The backup before the upgrade is not verified: %s", backup.problem)
    return settings.folder / backup.name


async def _migrate_all(databases: list[SiteDatabase]) -> None:
    """No site's upgrade is committed until all have been made. The first site's is committed last."""
    async with AsyncExitStack() as stack:
        for each in databases:
            db = await stack.enter_async_context(open_connection(each.url))
            await stack.enter_async_context(db.transaction())
            try:
                await migrate(db)
            except (asyncpg.PostgresError, InputError) as error:
                where = f" of the site '{each.site}'" if each.site else ""
                raise InputError(f"the upgrade of the database{where} failed: {error}.\n{UNCHANGED}") from None
