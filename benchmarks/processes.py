"""Contenders as child processes, and Wattprint as its users reach it."""

import asyncio
import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import httpx
import psutil

from benchmarks.harness import Bench, BenchError, check, until
from benchmarks.load import Load, iso, plant_file
from service.embedded import Mosquitto, free_port

WATTPRINT = (sys.executable, "-m", "service")


@dataclass(frozen=True)
class Child:
    name: str
    process: psutil.Popen
    log: Path

    def check_alive(self) -> None:
        if self.process.poll() is not None:
            raise BenchError(f"{self.name} ended: {self.log.read_text(errors='replace')[-2000:]}")

    @property
    def cpu_s(self) -> float:
        times = self.process.cpu_times()
        return times.user + times.system

    @property
    def memory_mb(self) -> float:
        return self.process.memory_info().rss / 1e6


def peak_memory_mb(process: psutil.Process) -> float:
    """Only Linux remembers another process's peak; elsewhere this is its memory now."""
    status = Path(f"/proc/{process.pid}/status")
    if not status.exists():
        return process.memory_info().rss / 1e6
    return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def calculator_peak_mb(up: psutil.Process) -> float:
    """The sum of the peaks of the calculator and of the processes that it has now."""
    total = 0.0
    for process in up.children(recursive=True):
        with suppress(psutil.NoSuchProcess, OSError, IndexError):  # it has just ended
            total += peak_memory_mb(process)
    return total


@contextmanager
def child(bench: Bench, name: str, command: Sequence[object], env: Mapping[str, str] = {}) -> Iterator[Child]:
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("WATTPRINT_")}
    with (log := bench.folder / f"{name}.log").open("wb") as output:
        process = psutil.Popen(
            [*map(str, command)], stdin=subprocess.DEVNULL, stdout=output, stderr=output, env={**inherited, **env}
        )
    try:
        yield Child(name, process, log)
    finally:
        if process.poll() is None:
            process.kill()
        process.wait()


@dataclass(frozen=True)
class Servers:
    database_url: str
    broker: Mosquitto


@contextmanager
def servers(bench: Bench) -> Iterator[Servers]:
    """An empty database and an empty broker, set up the same for every contender."""
    url = bench.database()
    with tempfile.TemporaryDirectory(dir=bench.folder) as folder, Mosquitto(Path(folder), port=free_port()) as broker:
        yield Servers(url, broker)
    bench.drop(url)


@dataclass(frozen=True)
class Wattprint:
    children: list[Child]
    http: httpx.AsyncClient

    async def get(self, path: str, **parameters: object) -> dict:
        for running in self.children:
            running.check_alive()
        query = {key.rstrip("_"): str(value) for key, value in parameters.items()}
        for _ in range(10):  # as the web page does when Wattprint is busy
            if "Retry-After" not in (answer := await self.http.get(path, params=query)).headers:
                break
            await asyncio.sleep(float(answer.headers["Retry-After"]))
        check(answer.is_success, f"{path} answered {answer.status_code}: {answer.text[:500]}")
        return answer.json()

    async def is_ready(self, port: int) -> bool:
        for running in self.children:
            running.check_alive()
        try:
            return (await self.http.get(f"http://127.0.0.1:{port}/readyz")).is_success
        except httpx.TransportError:
            return False

    async def is_calculating(self) -> bool:
        workers = {worker["role"] for worker in (await self.get("/v1/status"))["workers"]}
        return "calculator" in workers and await self.is_up_to_date()

    async def is_up_to_date(self) -> bool:
        return (await self.get("/v1/status"))["calculator"]["lag_s"] == 0

    async def check_totals(self, load: Load) -> None:
        """Call this once the readings are stored."""
        await until(self.is_up_to_date, "the calculator", every_s=0.2)
        total = (await self.get("/v1/energy", from_=iso(load.start_s - 900), to=iso(load.last_s)))["total"]
        check(abs(total["kwh"] / load.kwh - 1) < 1e-9, f"Wattprint has {total['kwh']} kWh of {load.kwh}")


@asynccontextmanager
async def wattprint(
    bench: Bench, on: Servers, plant: Path | int, *, apart: bool = False, shift_s: int = 0
) -> AsyncIterator[Wattprint]:
    """The whole service: as `up`, or `apart` with a process for each role.

    `plant` is a plant file, or a number of bare meters. The service's clock is `shift_s` ahead of ours.
    """
    if isinstance(plant, int):
        meters, plant = plant, bench.folder / "plant.yaml"
        plant.write_text(plant_file(meters))
    key, port = secrets.token_hex(24), free_port()
    env = {
        "WATTPRINT_DATABASE": on.database_url,
        "WATTPRINT_BROKER": on.broker.url,
        "WATTPRINT_DATA": str(bench.folder / "data"),
        "WATTPRINT_PLANT": str(plant),
        "WATTPRINT_ADMIN_KEY": key,
        "WATTPRINT_BACKUP_AT": "off",
    }
    if shift_s:
        paths = [str(Path(__file__).with_name("shifted_clock")), *filter(None, [os.environ.get("PYTHONPATH")])]
        env |= {"PYTHONPATH": os.pathsep.join(paths), "BENCH_CLOCK_SHIFT_S": str(shift_s)}
    headers = {"Authorization": f"Bearer {key}"}
    async with httpx.AsyncClient(
        base_url=f"http://127.0.0.1:{port}", headers=headers, timeout=120, trust_env=False
    ) as http:
        with ExitStack() as stack:
            ports = {"ingest": free_port(), "calculate": free_port(), "serve": port} if apart else {"up": port}
            children = [child(bench, name, [*WATTPRINT, name, "--port", own], env) for name, own in ports.items()]
            service = Wattprint([*map(stack.enter_context, children)], http)
            for own in ports.values():
                await until(partial(service.is_ready, own), "Wattprint to start", every_s=0.1)
            yield service
