"""The backup folder, which has a folder for each complete backup: what is in it, and what is no longer kept."""

import shutil
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from calc.core.errors import InputError
from calc.plant.schema import SITE_ID

RECORD = "backup.json"
FILES = "files"  # the folder with what was copied from the data folder
KEEP_OTHERS = 3  # of the backups that were asked for, and of those before upgrades

BackupKind = Literal["nightly", "manual", "before-upgrade"]
BackupState = Literal["verified", "unverified", "faulty"]


class CompleteBackup(BaseModel):
    """Its `backup.json`. An unverified one could not be tried in full. A faulty one was tried, and failed."""

    format: Literal["wattprint-complete-backup-1"] = "wattprint-complete-backup-1"
    name: str
    kind: BackupKind
    made: AwareDatetime
    wattprint: str
    installation: str
    migration: int  # the first site's latest
    further_sites: list[Annotated[str, Field(pattern=f"^{SITE_ID}$")]] = []
    files: list[str] = []
    elsewhere: list[str] = []  # a sentence on each thing that a new computer needs, and that is not in the backup
    bytes: int = 0
    database_bytes: int = 0
    state: BackupState = "unverified"
    problem: str | None = None
    is_out_of_room: bool = False  # for its trial

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            return cls.model_validate_json((path / RECORD).read_bytes()).model_copy(update={"name": path.name})
        except OSError as error:
            raise InputError(f"cannot read {path / RECORD}: {error.strerror}") from None
        except ValidationError:
            raise InputError(f"{path / RECORD} is damaged, or is from a newer Wattprint; use another backup") from None

    def lacks(self, path: Path) -> list[Path]:
        """Its files that are no longer in its folder."""
        own = [site_file(path, site) for site in (None, *self.further_sites)]
        return [each for each in (*own, *(path / FILES / name for name in self.files)) if not each.is_file()]


def site_file(backup: Path, site: str | None) -> Path:
    return backup / (f"wattprint.site-{site}.zip" if site else "wattprint.zip")


def list_backups(folder: Path, installation: str | None = None) -> list[CompleteBackup]:
    """The newest first. What is not a backup of this installation is passed over, and so is never removed."""
    found = []
    try:
        paths = [path for path in folder.iterdir() if not path.name.startswith(".")] if folder.exists() else []
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
    for path in paths:
        with suppress(InputError):
            backup = CompleteBackup.read(path)
            if lacking := backup.lacks(path):
                backup.state, backup.problem = "faulty", f"{lacking[0].name} has been removed from it"
            found.append(backup)
    own = [each for each in found if installation in (None, each.installation)]
    return sorted(own, key=lambda each: each.made, reverse=True)


def outdated(backups: Sequence[CompleteBackup], keep: int, now: datetime) -> list[CompleteBackup]:
    """Those that rotation removes. Each kind is counted by itself, and only a verified backup displaces a verified one.

    One that is dated in the future, by a clock that was wrong, neither counts nor goes.
    """
    kept: list[CompleteBackup] = []
    gone: list[CompleteBackup] = []
    for backup in sorted((each for each in backups if each.made <= now), key=lambda each: each.made, reverse=True):
        newer = [each for each in kept if each.kind == backup.kind and _is_as_good(each, backup)]
        # An upgrade that is tried again and again must not displace the way back from earlier ones.
        is_repeated = backup.kind == "before-upgrade" and any(each.migration == backup.migration for each in newer)
        is_surplus = len(newer) >= (keep if backup.kind == "nightly" else KEEP_OTHERS)
        (gone if is_repeated or is_surplus else kept).append(backup)
    return gone


def _is_as_good(backup: CompleteBackup, other: CompleteBackup) -> bool:
    order = ("faulty", "unverified", "verified")
    return order.index(backup.state) >= order.index(other.state)


def draft_path(folder: Path, installation: str) -> Path:
    """Where a backup is until it is whole, and where one goes to be removed. Only one process at a time uses it."""
    return folder / f".unfinished-{installation}"


def rotate(folder: Path, installation: str, keep: int, now: datetime) -> None:
    draft = draft_path(folder, installation)
    shutil.rmtree(draft, ignore_errors=True)
    for backup in outdated(list_backups(folder, installation), keep, now):
        shutil.rmtree((folder / backup.name).rename(draft))


def choose_backup(folder: Path) -> tuple[Path, list[CompleteBackup]]:
    """The newest verified backup, or else the newest unverified one, with the newer ones that it passes over."""
    backups = list_backups(folder)
    if len({each.installation for each in backups}) > 1:
        raise InputError(f"{folder} holds backups of several installations; name one, like {folder / backups[0].name}")
    for state in ("verified", "unverified"):
        for index, backup in enumerate(backups):
            if backup.state == state:
                return folder / backup.name, backups[:index]
    if backups:
        raise InputError(f"every backup in {folder} is faulty. Of the newest: {backups[0].problem}")
    raise InputError(f"this user finds no complete backup in {folder}; name the backup folder, or a backup's zip file")
