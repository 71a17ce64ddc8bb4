"""Makes a complete backup: a file for each site, and the data folder's key and certificates."""

import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import asyncpg

from calc.core.errors import InputError
from service.auth.encryption import KEY_FILE, KEY_VARIABLE
from service.backups import store as backup_store
from service.backups.archive import back_up
from service.backups.folder import (
    FILES,
    RECORD,
    BackupKind,
    CompleteBackup,
    draft_path,
    list_backups,
    rotate,
    site_file,
)
from service.backups.settings import BackupSettings
from service.backups.space import NoRoomError, leaving_room, require_room
from service.backups.trial import FaultyBackupError, scratch_name, try_restoring
from service.db import migrate, site_store
from service.db.pool import UNAVAILABLE, Db, open_connection
from service.embedded import running_database_url
from service.embedded.certificate_files import FILES_TO_BACK_UP, certificates_in_use
from service.embedded.folder import write_private
from service.embedded.system_user import SystemUser

# Of the data folder. With access.json, a closed broker is closed from its start, before the database is up.
KEPT_FILES = (KEY_FILE, *map(str, FILES_TO_BACK_UP), "mosquitto/*.password", "mosquitto/access.json")
FIRST_SIZE_SHARE = 0.5  # of the databases' size, taken for the backup's while there is no earlier one to go by
SIZE_MARGIN = 1.25
MAX_LOG_BYTES = 2_000_000_000  # our PostgreSQL's `max_wal_size`


class SiteDatabase(NamedTuple):
    site: str | None  # None for the first
    url: str
    bytes: int


async def site_databases(db: Db, url: str) -> tuple[list[SiteDatabase], list[str]]:
    """Those that are there, the first site's first, and the ids of the sites whose data is missing."""
    listed = await site_store.load_any_version(db)
    found = [SiteDatabase(None, url, await backup_store.database_bytes(db, (await site_store.current(db))[0]))]
    missing = []
    for site in listed.further if listed else ():
        name = await site_store.database_name(db, site)
        if await site_store.has_database(db, name):
            async with open_connection(own_url := site_store.with_database(url, name)) as own:
                if await site_store.is_set_up(own):
                    found.append(SiteDatabase(site, own_url, await backup_store.database_bytes(own, name)))
                    continue
        missing.append(site)
    return found, missing


def database_folder(data: Path | None, url: str) -> Path | None:
    """The data folder, if the database is in it. The disk of an outside database cannot be seen from here."""
    return data if data and running_database_url(data) == url else None


def room_for_copy(database_bytes: int) -> int:
    """What writing a database anew takes, in bytes: the copy, and the write-ahead log of it."""
    return database_bytes + min(database_bytes, MAX_LOG_BYTES)


def kept_files(folder: Path) -> list[Path]:
    """Relative to the folder."""
    return sorted(path.relative_to(folder) for each in KEPT_FILES for path in folder.glob(each) if path.is_file())


def copy_private(source: Path, target: Path) -> None:
    """Only its owner can read the copy, from its first byte on."""
    target.parent.mkdir(0o700, parents=True, exist_ok=True)
    with open(target, "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
        file.write(source.read_bytes())
        file.flush()
        os.fsync(file.fileno())


async def make_backup(db: Db, url: str, settings: BackupSettings, kind: BackupKind) -> CompleteBackup:
    """Write, verify and rotate. The backup appears whole or not at all; its `state` says how its trial went.

    `db` is a connection of the caller's own to `url`, the first site's database. It holds a lock from now on.
    """
    if not (applied := await migrate.applied(db)):
        raise InputError("this database has never been used by Wattprint; check --data or --database")
    await backup_store.wait_for_other_backups(db)
    installation, now = await backup_store.installation(db), datetime.now(UTC)
    backup = CompleteBackup(
        name=f"{now:%Y-%m-%dT%H%M%SZ}-{kind}",
        kind=kind,
        made=now,
        wattprint=metadata.version("wattprint"),
        installation=installation,
        migration=max(applied),
    )
    draft = draft_path(settings.folder, installation)
    await backup_store.drop_database(db, await scratch_name(db))
    try:
        await _make_room(db, url, settings, installation)
        try:
            draft.mkdir(0o700)
            async with leaving_room(settings.folder, "the backup"):
                databases, missing = await _write(db, url, draft, backup)
            _copy_files(settings.data, draft, backup)
            await _verify(db, database_folder(settings.data, url), databases, missing, draft, backup)
            _finish(draft, backup, settings.data)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        rotate(settings.folder, installation, settings.keep, datetime.now(UTC))
    except NoRoomError as error:
        raise NoRoomError(f"{error}; free some space, or name a backup folder on another disk") from None
    except asyncpg.InsufficientPrivilegeError as error:
        raise InputError(f"the database refused: {error}; have its administrator grant that") from None
    except (ConnectionError, TimeoutError):  # the database's, not the folder's
        raise
    except OSError as error:
        raise InputError(
            f"cannot use {error.filename or settings.folder}: {error.strerror}; let the user that Wattprint runs as "
            f"write to {settings.folder}, or name another backup folder"
        ) from None
    return backup


async def _make_room(db: Db, url: str, settings: BackupSettings, installation: str) -> None:
    """Removes only what is beyond the number to keep, as after that number has been lowered."""
    if not settings.folder.is_dir():
        settings.folder.mkdir(0o700, parents=True)
        _hand_over(settings.folder, settings.data)
    rotate(settings.folder, installation, settings.keep, datetime.now(UTC))
    earlier = (each for each in list_backups(settings.folder, installation) if each.database_bytes)
    share = next((each.bytes / each.database_bytes * SIZE_MARGIN for each in earlier), FIRST_SIZE_SHARE)
    databases, _ = await site_databases(db, url)
    require_room(settings.folder, round(share * sum(each.bytes for each in databases)), "the backup")


async def _write(db: Db, url: str, draft: Path, backup: CompleteBackup) -> tuple[list[SiteDatabase], list[str]]:
    async def save(site: str | None, url: str) -> None:
        async with open_connection(url) as own:
            await back_up(own, site_file(draft, site), site, checksums=True)

    await save(None, url)
    databases, missing = await site_databases(db, url)  # only now, so that every site in the saved list is saved too
    for each in databases[1:]:
        await save(each.site, each.url)
    backup.further_sites = [each.site for each in databases if each.site]
    backup.database_bytes = sum(each.bytes for each in databases)
    backup.bytes = sum(site_file(draft, each.site).stat().st_size for each in databases)
    return databases, missing


def _copy_files(data: Path | None, draft: Path, backup: CompleteBackup) -> None:
    if data:
        for name in kept_files(data):
            copy_private(data / name, draft / FILES / name)
            backup.files.append(name.as_posix())
        with suppress(InputError):  # the check of the certificates reports it
            if len(certificates_in_use(data)) == 1:  # our own comes with its CA
                backup.elsewhere.append(
                    "The company's certificate and its key are where --tls-cert and --tls-key say. Keep a copy of both."
                )
    if os.environ.get(KEY_VARIABLE):  # whoever sets it has chosen to keep the key apart
        backup.elsewhere.append(
            f"The key of the stored secrets is the variable {KEY_VARIABLE} (with Compose, SECRET_KEY in .env). "
            "Keep a copy of it, and set it again on a new computer."
        )


async def _verify(
    db: Db,
    data: Path | None,
    databases: Sequence[SiteDatabase],
    missing: Sequence[str],
    draft: Path,
    backup: CompleteBackup,
) -> None:
    try:
        for each in databases:
            if data:
                require_room(data, room_for_copy(each.bytes), "the trial restore")
            async with leaving_room(data, "the trial restore"):
                await try_restoring(db, databases[0].url, site_file(draft, each.site))
    except FaultyBackupError as error:
        backup.state, backup.problem = "faulty", str(error).replace(f"{draft}/", "")
    except NoRoomError as error:
        backup.problem, backup.is_out_of_room = f"{error}; free some space", True
    except InputError as error:
        backup.problem = str(error)
    except (asyncpg.PostgresError, *UNAVAILABLE) as error:
        backup.problem = f"the database failed during the trial restore: {error or type(error).__name__}"
    else:
        if missing:  # so it must not displace the backups that still hold that site
            backup.problem = (
                f"the data of the site '{missing[0]}' is not on the database server; restore it from an earlier "
                f"backup with --site {missing[0]}, or give it up with `wattprint sites remove {missing[0]}`"
            )
        else:
            backup.state = "verified"


def _finish(draft: Path, backup: CompleteBackup, data: Path | None) -> None:
    """It is on the disk under its name before any older one is removed."""
    while draft.with_name(backup.name).exists():  # another was made in the same second
        backup.name += "+"
    write_private(draft / RECORD, backup.model_dump_json(indent=2, exclude_none=True) + "\n")
    _hand_over(draft, data)
    _sync(draft)
    _sync(draft.rename(draft.with_name(backup.name)).parent)


def _hand_over(path: Path, data: Path | None) -> None:
    """What root makes for a service that runs as another user must be that user's, who goes on with the backups."""
    if data and data.exists() and os.geteuid() == 0:
        owner = data.stat()
        with suppress(PermissionError):  # a network drive may keep its own owners
            SystemUser(owner.st_uid, owner.st_gid).take_ownership(path)


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems cannot sync a folder
            os.fsync(descriptor)
    finally:
        os.close(descriptor)
