"""Writes the files with which systemd runs a command. All else that is needed, it only tells."""

import grp
import os
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import service
from calc.core.errors import InputError
from service.embedded.folder import read_if_present, write_private
from service.runtime.systemd import MARK, Unit, variables_text
from service.runtime.unit_user import UnitUser

UNITS = Path("/etc/systemd/system")
VARIABLES = Path("/etc/wattprint")
SERIAL_GROUP = "dialout"
_HIDDEN = (Path("/tmp"), Path("/var/tmp"))  # by PrivateTmp


@dataclass(frozen=True)
class Installation:
    name: str
    description: str
    account: UnitUser
    arguments: Sequence[str]  # of `wattprint`
    variables: Mapping[str, str]  # whatever may hold a password, since every user can read a unit
    folders: Sequence[Path]  # that it must write to
    files: Sequence[Path]  # that it reads
    plants: Sequence[Path] = ()  # that changes on the page are written to
    uses_low_port: bool = False

    def write(self, root: Path) -> list[str]:
        """Gives a line on each file that it has written."""
        unit, variables = UNITS / f"{self.name}.service", VARIABLES / f"{self.name}.env"
        held = ", ".join(self.variables) or "no variables yet"
        files = [
            (variables, variables_text(self.variables), 0o600, f"which only its owner can read, with {held}"),
            (unit, self._unit(variables).text(), 0o644, f"which runs it as the user {self.account.name}"),
        ]
        done = []
        try:
            for path, *_ in files:
                if not (read_if_present(target := root / path.relative_to("/")) or MARK).startswith(MARK):
                    raise InputError(f"{target} was not written by `wattprint install`; move it away first")
            for path, text, mode, purpose in files:
                target = root / path.relative_to("/")
                done.append(f"{'Replaced' if target.exists() else 'Wrote'} {target}, {purpose}.")
                target.parent.mkdir(parents=True, exist_ok=True)
                write_private(target, text)
                target.chmod(mode)
        except OSError as error:
            fix = "run this as root, or look at the files first with --root FOLDER"
            raise InputError(f"cannot write {target}: {error.strerror}; {fix}") from None
        return done

    def next_commands(self) -> Iterator[str]:
        user, home = self.account.name, self.account.home
        if self.account.uid is None:
            yield f"useradd --system --create-home --home-dir {home} --shell /usr/sbin/nologin {user}"
        for folder in self.folders:
            if not folder.exists():
                if not folder.is_relative_to(home):
                    yield shlex.join(["install", "-d", "-m", "700", "-o", user, str(folder)])
            elif folder.stat().st_uid != self.account.uid:
                if (folder / "wattprint.pid").exists():  # a data folder, which holds nothing of anyone else's
                    yield shlex.join(["chown", "-R", f"{user}:", str(folder)])
                elif not self.account.may(folder, os.W_OK):
                    yield shlex.join(["chown", user, str(folder)])
        yield "systemctl daemon-reload"
        yield f"systemctl enable {self.name}"
        yield f"systemctl restart {self.name}"
        yield f"journalctl -u {self.name} -f"

    def warnings(self) -> Iterator[str]:
        user, may = self.account.name, self.account.may
        program = (Path(sys.executable), Path(service.__file__))
        if closed := next((path for path in program if not may(path, os.R_OK)), None):
            yield f"{user} cannot run {closed}. Install Wattprint where every user can, or name its owner with --user."
        for path in self.files:
            if not may(path, os.R_OK):
                yield f"{user} cannot read {path}. Allow that, or move it to {self.account.home} and install again."
        for folder in {path.parent for path in self.plants if may(path, os.R_OK) and not may(path.parent, os.W_OK)}:
            yield f"{user} cannot write to {folder}, so changes on the page will not reach the plant file there."
        for folder in self.folders:
            above = next(each for each in folder.parents if each.exists())
            if not may(above, os.X_OK):
                yield f"{user} cannot enter {above}, and so cannot reach {folder}. Allow that, or name another folder."
        for path in (*program, *self.files, *self.folders):
            if any(map(path.is_relative_to, _HIDDEN)):
                yield f"The service has temporary folders of its own, and will not see {path}. Move it."

    def _unit(self, variables: Path) -> Unit:
        home = self.account.home
        writable = [*self.folders, *(path.parent for path in self.plants)]
        return Unit(
            self.description,
            [sys.executable, "-P", "-m", "service", *self.arguments],
            self.account.name,
            [group.gr_name for group in grp.getgrall() if group.gr_name == SERIAL_GROUP],
            home,
            [folder for folder in dict.fromkeys(writable) if not folder.is_relative_to(home)],
            variables,
            self.uses_low_port,
        )
