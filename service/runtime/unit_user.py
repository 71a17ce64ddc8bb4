"""The system user that an installed service runs as. It may not exist yet."""

import os
import pwd
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from calc.core.errors import InputError

NEW_HOMES = Path("/var/lib")


@dataclass(frozen=True)
class UnitUser:
    name: str
    home: Path
    uid: int | None = None  # None until it is made
    gids: frozenset[int] = frozenset()

    @classmethod
    def named(cls, name: str) -> "UnitUser":
        if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_.-]{0,30}", name):
            raise InputError(f"--user: {name!r} is not a user's name; use letters, digits, - and _")
        try:
            entry = pwd.getpwnam(name)
        except KeyError:
            return cls(name, NEW_HOMES / name)
        if entry.pw_uid == 0:
            raise InputError(f"--user: {name} may do everything; name an unprivileged user, or leave --user out")
        found = cls(name, Path(entry.pw_dir), entry.pw_uid, frozenset(os.getgrouplist(name, entry.pw_gid)))
        if not (found.home.is_dir() and found.may(found.home, os.W_OK)):
            raise InputError(f"--user: {name} has no home folder to write to; make {found.home}, or name another user")
        return found

    def may(self, path: Path, wanted: int) -> bool:
        """By the modes of the path and of the folders above it. `wanted` is as for `os.access`."""
        real = path.resolve()
        with suppress(OSError):
            return self._has(real, wanted) and all(self._has(each, os.X_OK) for each in {*path.parents, *real.parents})
        return False

    def _has(self, path: Path, wanted: int) -> bool:
        found = path.stat()
        shift = 6 if found.st_uid == self.uid else 3 if found.st_gid in self.gids else 0
        return found.st_mode >> shift & wanted == wanted
