"""The busy plant with 2,000 machines, live. Its history starts at midnight."""

from benchmarks.busy import live
from benchmarks.harness import Bench, Target

TARGETS = {"busy_2000_freshness_p99_s": Target(at_most=3), "busy_2000_calculator_peak_mb": Target(at_most=500)}


async def run(bench: Bench) -> dict[str, float]:
    machines = bench.machines or bench.size(2000, quick=80)
    figures = await live.measure(bench, machines, bench.days or 0)
    return {f"busy_{machines}_{key}": figure for key, figure in figures.items()}
