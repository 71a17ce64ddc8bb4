"""Seconds from publishing a reading to seeing it in the KPIs, with 2,000 meters each sending once a second.

It is measured late in a quarter-hour, when the open bucket is at its fullest: the earlier readings are sent first.
The meters of a process send together, and the processes take turns through each second.
"""

import asyncio
import time
from dataclasses import replace

import numpy as np

from benchmarks.harness import Bench, Target, check, until
from benchmarks.load import METERS_PER_PROCESS, Load, Publisher, encode, iso
from benchmarks.processes import Wattprint, peak_memory_mb, servers, wattprint

TARGETS = {
    "freshness_p99_s": Target(at_most=2),
    "memory_up_mb": Target(at_most=250),
    "memory_up_calculator_mb": Target(at_most=250),
}
BUCKET_S = 900
STARTS_AT_S = 13 * 60  # into the bucket
POLL_S = 0.1


async def run(bench: Bench) -> dict[str, float]:
    meters, measured_s = bench.size(2000, quick=100), bench.size(30, quick=3)
    load = Load(meters, int(time.time()) // BUCKET_S * BUCKET_S, BUCKET_S)
    backlog = replace(load, per_message=100)
    earlier = encode(backlog.messages(0, STARTS_AT_S))
    with servers(bench) as on:
        shift_s = load.start_s + STARTS_AT_S - int(time.time())
        zero = load.start_s - shift_s  # the bucket's start by our own clock
        async with wattprint(bench, on, meters, shift_s=shift_s) as service, Publisher(on.broker.port) as publisher:
            watch = FreshnessProbe(service, load)
            await publisher.send(earlier)
            await until(lambda: watch.has_seen(STARTS_AT_S - 1), "the earlier readings", every_s=1)
            first = int(time.time() - zero) + 2
            await publisher.send(encode(backlog.messages(STARTS_AT_S, first)))
            end = first + 3 + measured_s  # three seconds to warm up
            check(end <= BUCKET_S, "the bucket ended before its earlier readings were processed")
            bench.say(f"measuring from {iso(load.start_s + first)[14:19]} past, with {meters * first:,} readings in")
            published, _ = await asyncio.gather(
                _publish(publisher, load, zero, range(first, end)),
                until(lambda: watch.has_seen(end - 1), "the last reading", every_s=POLL_S),
            )
            await service.check_totals(replace(load, count=end))
            up = service.children[0].process
            peaks = {"memory_up_mb": peak_memory_mb(up), "memory_up_calculator_mb": peak_memory_mb(up.children()[0])}
    delays = (watch.seen[first:end] - published)[-measured_s:]
    return {
        "freshness_p50_s": float(np.median(delays)),
        "freshness_p99_s": float(np.percentile(delays, 99)),
        **peaks,
    }


async def _publish(publisher: Publisher, load: Load, zero: float, seconds: range) -> np.ndarray:
    """When each second's readings of each process were due. Should we send one late, that counts against Wattprint."""
    processes = load.meters // METERS_PER_PROCESS
    due = zero + np.array(seconds)[:, None] + np.arange(processes) / processes
    for second, times in zip(seconds, due.tolist(), strict=True):
        packets = encode(load.messages(second, second + 1))
        for process, when in enumerate(times):
            await asyncio.sleep(when - time.time())
            await publisher.send(packets[process * METERS_PER_PROCESS : (process + 1) * METERS_PER_PROCESS])
    return due


class FreshnessProbe:
    """Derives from each process's energy how far its readings have come into the KPIs."""

    def __init__(self, service: Wattprint, load: Load) -> None:
        self._service, self._start_s = service, load.start_s
        kwh = load.power_kw.reshape(load.count, -1, METERS_PER_PROCESS).sum(axis=2) / 3600
        self._kwh_before = kwh.cumsum(axis=0) - kwh  # a reading completes the second before it
        self.seen = np.full(kwh.shape, np.inf)  # by second and process

    async def has_seen(self, second: int) -> bool:
        window = {"from_": iso(self._start_s), "to": iso(self._start_s + BUCKET_S)}
        rows = (await self._service.get("/v1/kpis/processes", **window))["rows"]
        kwh = {row["process"]: row["direct_kwh"] for row in rows}
        reached = self._kwh_before <= np.array([kwh[f"p{n}"] for n in range(self.seen.shape[1])]) + 1e-6
        self.seen[reached & np.isinf(self.seen)] = time.time()
        return bool(reached[second].all())
