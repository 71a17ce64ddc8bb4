"""Whether this computer keeps its clock by a time server."""

import shutil
import subprocess
from contextlib import suppress


def is_synchronised() -> bool | None:
    """None where systemd cannot say, as in a container. Source: NTPSynchronized in org.freedesktop.timedate1(5)."""
    with suppress(OSError, subprocess.SubprocessError):
        if program := shutil.which("timedatectl"):
            command = program, "show", "--property=NTPSynchronized", "--value"
            answer = subprocess.run(command, capture_output=True, text=True, timeout=3).stdout.strip()
            return {"yes": True, "no": False}.get(answer)
    return None
