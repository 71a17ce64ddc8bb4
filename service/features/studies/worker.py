"""Runs a study that came over HTTP in a process of its own, which can be stopped and never holds up a query."""

import asyncio
import os
import pickle
import resource
import struct
import sys
import traceback
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import PureWindowsPath
from typing import Any, BinaryIO

from calc.core.errors import InputError, LimitError
from service.features.studies.load import LedgerData, LedgerRequests, load_study
from service.results.render import render

MAX_SECONDS = 60
MAX_MEMORY_BYTES = 3_000_000_000
_LENGTH = struct.Struct("!Q")
_TOO_LARGE = "run it with `wattprint study`, which has no such limit"


@dataclass(frozen=True)
class StudyJob:
    content: bytes
    form: str
    table: str | None = None
    name: str = "the study"
    files: Mapping[str, bytes] | None = None  # those that were uploaded with it, by name

    def read(self, wanted: str) -> bytes:
        """A browser does not say which folder a file is from, so only the last part of a name counts."""
        files, name = self.files or {}, PureWindowsPath(wanted).name
        if name not in files:
            raise InputError(f"the table '{name}' was not uploaded; choose it with the study's other tables")
        if self._paths.setdefault(name, PureWindowsPath(wanted)) != PureWindowsPath(wanted):
            raise InputError(f"two of the study's tables are called '{name}'; rename one")
        return files[name]

    @cached_property
    def _paths(self) -> dict[str, PureWindowsPath]:
        return {}


async def run_in_subprocess(
    job: StudyJob, fetch: Callable[[LedgerRequests], Awaitable[LedgerData]], seconds: float = MAX_SECONDS
) -> bytes:
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", __name__),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    try:
        async with asyncio.timeout(seconds):
            requests = await _exchange(process, job)
            rendered: bytes = await _exchange(process, await fetch(requests))
            return rendered
    except TimeoutError:
        raise LimitError(f"the study takes longer than {seconds:g} s; {_TOO_LARGE}") from None
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        await process.communicate()


async def _exchange(process: asyncio.subprocess.Process, message: object) -> Any:
    assert process.stdin and process.stdout
    process.stdin.write(_framed(message))
    (length,) = _LENGTH.unpack(await process.stdout.readexactly(_LENGTH.size))
    reply = pickle.loads(await process.stdout.readexactly(length))
    if isinstance(reply, Exception):
        raise reply
    return reply


def _framed(message: object) -> bytes:
    data = pickle.dumps(message)
    return _LENGTH.pack(len(data)) + data


def _work(requests: BinaryIO, replies: BinaryIO) -> None:
    def receive() -> Any:
        return pickle.loads(requests.read(_LENGTH.unpack(requests.read(_LENGTH.size))[0]))

    def send(message: object) -> None:
        replies.write(_framed(message))
        replies.flush()

    try:
        job = receive()
        loaded = load_study(job.content, job.name, None if job.files is None else job.read)
        send(loaded.ledger_requests)
        send(render(loaded.run(receive()), job.form, job.table))
    except InputError as error:
        send((LimitError if isinstance(error, LimitError) else InputError)(str(error)))
    except MemoryError:
        send(LimitError(f"the study needs more than {MAX_MEMORY_BYTES // 10**9} GB of memory; {_TOO_LARGE}"))
    except Exception:
        send(RuntimeError(f"the study's process failed:\n{traceback.format_exc()}"))


def _main() -> None:
    os.nice(10)
    # The processor limit ends a worker whose server was killed. Some systems refuse a limit on memory.
    for kind, limit in ((resource.RLIMIT_CPU, 2 * MAX_SECONDS), (resource.RLIMIT_AS, MAX_MEMORY_BYTES)):
        with suppress(ValueError, OSError):
            resource.setrlimit(kind, (limit, limit))
    with os.fdopen(os.dup(1), "wb") as replies:
        os.dup2(2, 1)  # what a solver prints must not get between the replies
        _work(sys.stdin.buffer, replies)


if __name__ == "__main__":
    _main()
