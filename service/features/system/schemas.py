"""The answer of the system route, which `wattprint doctor --json` prints too."""

from typing import Annotated, Literal

from typing_extensions import TypedDict

from calc.core.fields import Time, described
from service.backups.folder import BackupKind, BackupState

CheckTopic = Literal["service", "versions", "disk", "backup", "clock", "certificate", "sender_clocks", "lag"]
CheckState = Literal["ok", "problem", "not_checked"]


class Versions(TypedDict):
    wattprint: str
    python: str
    postgresql: Annotated[str | None, described("Null if the database was not reached.")]
    timescaledb: str | None


class CheckRow(TypedDict):
    topic: CheckTopic
    site: Annotated[str | None, described("The id of the site, for a check of one site of several.")]
    state: CheckState
    title: str
    detail: str
    advice: Annotated[str | None, described("What to do.")]


class DiskRow(TypedDict):
    holds: list[Literal["data", "backups"]]
    folder: str
    total_bytes: Annotated[int, described("The disk's size in bytes.")]
    free_bytes: Annotated[int, described("The bytes that are free.")]
    days_until_full: Annotated[float | None, described("In days. Null if it is not filling, or that is not yet known.")]


class BackupRow(TypedDict):
    name: Annotated[str, described("Of its folder, in the backup folder.")]
    made: Time
    kind: BackupKind
    state: BackupState
    problem: Annotated[str | None, described("Why it is not verified.")]
    sites: Annotated[int, described("The number of sites in it.")]
    bytes: Annotated[int, described("Its size in bytes.")]
    wattprint: Annotated[str, described("The version that made it.")]


class BackupOverview(TypedDict):
    folder: str
    at: Annotated[str | None, described("The time of day of the nightly backups. Null if they are off.")]
    keep: Annotated[int, described("The number of nightly backups that are kept.")]
    next: Annotated[str | None, described("When the next nightly backup starts.")]
    is_running: bool
    elsewhere: Annotated[list[str], described("What a new computer needs that the latest backup does not hold.")]
    rows: Annotated[list[BackupRow], described("The newest first.")]


class SystemReport(TypedDict):
    ok: Annotated[bool, described("False if any check has found a problem.")]
    checks: list[CheckRow]
    versions: Versions
    disks: list[DiskRow]
    backups: Annotated[BackupOverview | None, described("Null at a further site, and with no backup folder.")]
