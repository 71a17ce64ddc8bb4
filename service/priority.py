"""The priority of a process that works in the background."""

import os
from contextlib import suppress
from pathlib import Path


def lower_priority(pid: int, by: int) -> None:
    """For a child that has just been started in a session of its own, so that its start has a low priority too.

    Linux may first divide the processor between sessions, and then a process's own niceness counts only within its
    session. Source: "The autogroup feature" in sched(7).
    """
    with suppress(OSError):  # it has ended, or the system has no such file
        os.setpriority(os.PRIO_PROCESS, pid, os.nice(0) + by)
        Path(f"/proc/{pid}/autogroup").write_text(str(by))
