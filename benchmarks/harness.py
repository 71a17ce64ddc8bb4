"""What every benchmark is given: servers, sizes, interleaved runs and checks."""

import asyncio
import math
import secrets
import statistics
import sys
import time
from collections.abc import Awaitable, Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import asyncpg
import numpy as np
from numpy.typing import ArrayLike

from service.backups.store import drop_database
from service.db.site_store import with_database
from service.embedded import Postgres


class BenchError(Exception):
    """A benchmark gave a wrong answer or could not run, so it has no figure."""


def check(holds: object, message: str) -> None:
    if not holds:
        raise BenchError(message)


def check_close(found: ArrayLike, expected: ArrayLike, what: str) -> None:
    """Within the rounding of an answer's figures."""
    found, expected = np.asarray(found, float).ravel(), np.asarray(expected, float).ravel()
    check(len(found) == len(expected), f"{what}: {len(found)} figures instead of {len(expected)}")
    for wrong in np.flatnonzero(~np.isclose(found, expected, rtol=1e-7, atol=1e-3))[:1]:
        raise BenchError(f"{what}: figure {wrong} is {found[wrong]} instead of {expected[wrong]}")


@dataclass(frozen=True)
class Target:
    at_least: float = -math.inf
    at_most: float = math.inf

    def met_by(self, figure: float) -> bool:
        return self.at_least <= figure <= self.at_most

    def __str__(self) -> str:
        return f"{self.at_least:g} or more" if self.at_most == math.inf else f"{self.at_most:g} or less"


class Bench:
    """One benchmark's servers and settings. Whatever it starts or makes goes when `cleanup` is closed."""

    # The busy plant's sizes, where the command line sets them.
    machines: int | None = None
    days: int | None = None
    seconds: int | None = None

    def __init__(self, folder: Path, cleanup: ExitStack, server_url: str | None, *, rounds: int, quick: bool) -> None:
        self.folder, self.rounds, self.quick = folder, rounds, quick
        self._cleanup, self._server_url = cleanup, server_url
        self._began = time.monotonic()

    def size(self, full: int, *, quick: int) -> int:
        return quick if self.quick else full

    def say(self, text: str) -> None:
        print(f"{time.monotonic() - self._began:6.1f} s  {text}", file=sys.stderr, flush=True)

    def database(self) -> str:
        """The URL of a new, empty database."""
        if not self._server_url:
            self._server_url = self._cleanup.enter_context(Postgres(self.folder / "server")).url
        name = f"bench_{secrets.token_hex(6)}"
        self._on_server(lambda db: db.execute(f"CREATE DATABASE {name}"))
        url = with_database(self._server_url, name)
        self._cleanup.callback(self.drop, url)
        return url

    def drop(self, url: str) -> None:
        """Drops a database early, so that its vacuuming and checkpoints don't fall into the next contender's time."""
        self._on_server(lambda db: drop_with_sites(db, urlsplit(url).path[1:]))

    def _on_server(self, work: Callable[[asyncpg.Connection], Awaitable[object]]) -> None:
        async def execute() -> None:
            db = await asyncpg.connect(self._server_url)
            try:
                await work(db)
            finally:
                await db.close()

        with ThreadPoolExecutor(1) as thread:  # the caller may be inside an event loop, or not
            thread.submit(asyncio.run, execute()).result()


async def drop_with_sites(db: asyncpg.Connection, name: str) -> None:
    for (each,) in await db.fetch("SELECT datname FROM pg_database WHERE starts_with(datname, $1)", name):
        await drop_database(db, each)


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def interleave(contenders: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    """The median of each contender's figures."""
    return _medians([(name, contenders[name]()) for name in _turns(list(contenders), rounds)])


async def interleave_async(contenders: Mapping[str, Callable[[], Awaitable[float]]], rounds: int) -> dict[str, float]:
    return _medians([(name, await contenders[name]()) for name in _turns(list(contenders), rounds)])


def _turns(names: list[str], rounds: int) -> Iterator[str]:
    """Each round starts with another contender, so that a machine that warms up or slows down favours none."""
    for number in range(rounds):
        first = number % len(names)
        yield from names[first:] + names[:first]


def _medians(results: list[tuple[str, float]]) -> dict[str, float]:
    return {name: statistics.median(figure for who, figure in results if who == name) for name, _ in results}


async def until(holds: Callable[[], Awaitable[object]], what: str, every_s: float = 0.02, limit_s: float = 300) -> None:
    deadline = time.monotonic() + limit_s
    while not await holds():
        check(time.monotonic() < deadline, f"waited {limit_s:g} s without success for {what}")
        await asyncio.sleep(every_s)
