"""The options of the commands that make nightly backups."""

import re
from datetime import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from calc.core.errors import InputError
from service.terminal.options import default_data, option

if TYPE_CHECKING:
    from service.backups.settings import BackupSettings

DEFAULT_AT = "03:00"
DEFAULT_KEEP = 7

BackupAt = Annotated[str | None, option("backup-at", f"The time of the nightly backup, or off. Default: {DEFAULT_AT}.")]
BackupKeep = Annotated[int, option("backup-keep", "How many nightly backups are kept.", min=1, max=1000)]


def chosen_settings(data: Path | None, folder: Path | None, at: str | None, keep: int) -> "BackupSettings":
    from service.backups.settings import DEFAULT_FOLDER, BackupSettings

    typed = (at or DEFAULT_AT).strip().lower()
    clock = re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", typed)
    if not clock and typed != "off":
        raise InputError("write --backup-at as a time from 00:00 to 23:59, like 03:00, or as off")
    return BackupSettings(
        folder=(folder or (data or default_data()) / DEFAULT_FOLDER).absolute(),
        at=time(int(clock[1]), int(clock[2])) if clock else None,
        keep=keep,
        data=data.absolute() if data else None,
    )
