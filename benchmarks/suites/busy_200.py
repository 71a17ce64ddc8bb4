"""The busy plant with 200 machines, live. It has four weeks of history, which `/v1/today` compares today with."""

from benchmarks.busy import live
from benchmarks.harness import Bench, Target

TARGETS = {"busy_200_freshness_p99_s": Target(at_most=1), "busy_dashboard_p95_s": Target(at_most=0.3)}


async def run(bench: Bench) -> dict[str, float]:
    machines = bench.machines or bench.size(200, quick=40)
    figures = await live.measure(bench, machines, bench.size(28, quick=0) if bench.days is None else bench.days)
    return {f"busy_{key}" if "dashboard" in key else f"busy_{machines}_{key}": each for key, each in figures.items()}
