"""Where complete backups go, when they are made, and how many are kept."""

from contextlib import suppress
from datetime import datetime, time, timedelta, tzinfo
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from calc.core.times import from_datetime, to_datetime
from service.embedded.folder import write_private

SETTINGS_FILE = "backup-settings.json"
DEFAULT_FOLDER = "backups"  # in the data folder


class BackupSettings(BaseModel, frozen=True):
    folder: Path
    at: time | None = None  # on the first site's clock; None if there are no nightly backups
    keep: int = 7  # nightly ones
    data: Path | None = None  # the data folder, whose key and certificates go into each backup

    def describe(self) -> str:
        return "no nightly ones" if self.at is None else f"{self.folder}, every day at {self.at:%H:%M}"

    def remember(self) -> None:
        """In the data folder, for the commands that are run beside the service or while it is stopped."""
        if not self.data:
            return
        # Relative, so that the backups are still found once the data folder has been moved.
        folder = self.folder.relative_to(self.data) if self.folder.is_relative_to(self.data) else self.folder
        text = self.model_copy(update={"folder": folder}).model_dump_json(indent=2, exclude={"data"})
        with suppress(OSError):  # a full disk must not keep the service from starting and reporting it
            write_private(self.data / SETTINGS_FILE, f"{text}\n")

    @classmethod
    def recall(cls, data: Path, folder: Path | None = None) -> Self:
        """Those of the last start on that data folder. `folder` replaces its backup folder."""
        found = cls(folder=Path(DEFAULT_FOLDER))
        with suppress(OSError, ValidationError):
            found = cls.model_validate_json((data / SETTINGS_FILE).read_bytes())
        return found.model_copy(update={"data": data.absolute(), "folder": (folder or data / found.folder).absolute()})


def scheduled_around(at: time, timezone: tzinfo, now: int) -> tuple[int, int]:
    """The last time that the local clock showed `at`, and the next. There is one a day, also when the clocks change."""
    today = to_datetime(now, timezone).date()
    times = [from_datetime(datetime.combine(today + timedelta(days), at, timezone)) for days in (-2, -1, 0, 1)]
    return max(each for each in times if each <= now), min(each for each in times if each > now)
