"""The priority of a process that works in the background."""

import os
from contextlib import suppress
from pathlib import Path


def lower_priority(niceness: int) -> None:
    """Call it in a process that has a session of its own.

    Linux may first divide the processor between sessions, and then a process's own niceness counts only within its
    session. Source: "The autogroup feature" in sched(7).
    """
    os.nice(niceness)
    with suppress(OSError):
        Path("/proc/self/autogroup").write_text(str(niceness))
