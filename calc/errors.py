"""Errors that a user can mend. Their text is shown as it is, so it names the cause, the place and the fix."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

KeyPath = tuple[str | int, ...]


class InputError(ValueError):
    """Bad input: exit code 2 on the command line, 422 over HTTP."""


class LimitError(InputError):
    """Input past a stated limit of size, nesting or rate: 413 over HTTP."""


class NotFoundError(InputError):
    """A name in an address that stands for nothing: 404 over HTTP."""


class ConflictError(InputError):
    """Sound input that what is stored doesn't allow: 409 over HTTP."""


@dataclass(frozen=True)
class Problem:
    """Something to mend at one place of a plant or study file."""

    path: KeyPath
    message: str

    def __str__(self) -> str:
        return f"{'.'.join(map(str, self.path))}: {self.message}" if self.path else self.message


class DocumentError(InputError):
    """The problems of a plant or study file. Whoever holds its text turns their paths into lines."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__("\n".join(map(str, problems)))
        self.problems = problems


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about a wrong name: the nearest right one, or else the choices."""
    names = sorted(known)
    if close := difflib.get_close_matches(name[:100], names, n=1):
        return f"did you mean '{close[0]}'?"
    if not names:
        return "none is defined yet"
    return f"choose from {', '.join(names[:24])}{', …' if len(names) > 24 else ''}"
