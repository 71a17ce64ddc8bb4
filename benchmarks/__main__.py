"""Runs benchmarks. Progress and a table go to stderr, and one line of JSON to stdout.

The exit code is 1 if one gave a wrong answer or could not run. A missed target is a result: it is listed as `missed`.
"""

import argparse
import asyncio
import importlib
import inspect
import json
import os
import pkgutil
import platform
import sys
import tempfile
import traceback
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType

from benchmarks import suites
from benchmarks.harness import Bench, BenchError, Target


def _arguments() -> argparse.Namespace:
    known = [found.name for found in pkgutil.iter_modules(suites.__path__)]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(known)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="small loads and one round, only to see that it runs")
    parser.add_argument("--rounds", type=int, default=3, help="runs of each contender (default: 3)")
    parser.add_argument("--database", metavar="URL", help="a server to make databases on (default: a new PostgreSQL)")
    parser.add_argument("--machines", type=int, help="the busy plant's machines, a multiple of 40")
    parser.add_argument("--days", type=int, help="the days of its history")
    parser.add_argument("--seconds", type=int, help="how long its live load is measured (default: 30)")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    if arguments.rounds < 1:
        parser.error("--rounds must be 1 or more")
    arguments.names = arguments.names or known
    return arguments


def _run(suite: ModuleType, arguments: argparse.Namespace) -> dict[str, float]:
    with tempfile.TemporaryDirectory(prefix="wattprint-bench-") as folder, ExitStack() as cleanup:
        rounds = 1 if arguments.quick else arguments.rounds
        bench = Bench(Path(folder), cleanup, arguments.database, rounds=rounds, quick=arguments.quick)
        bench.machines, bench.days, bench.seconds = arguments.machines, arguments.days, arguments.seconds
        figures = suite.run(bench)
        return asyncio.run(figures) if inspect.iscoroutine(figures) else figures


def main() -> int:
    arguments = _arguments()
    figures: dict[str, float] = {}
    targets: dict[str, Target] = {}
    failed = []
    for name in arguments.names:
        print(f"\n{name}", file=sys.stderr)
        try:
            suite = importlib.import_module(f"{suites.__name__}.{name}")
            targets |= getattr(suite, "TARGETS", {})
            figures |= _run(suite, arguments)
        except Exception as error:  # the other benchmarks still count
            failed.append(name)
            print(f"FAILED: {error}" if isinstance(error, BenchError) else traceback.format_exc(), file=sys.stderr)

    missed = [key for key, target in targets.items() if key not in figures or not target.met_by(figures[key])]
    shown = {key: round(value) if abs(value) >= 1000 else float(f"{value:.4g}") for key, value in figures.items()}
    print(file=sys.stderr)
    for key, value in shown.items():
        verdict = f"{'MISSED' if key in missed else 'met'}: {targets[key]}" if key in targets else ""
        print(f"{key:40}{value:>12,}  {verdict}".rstrip(), file=sys.stderr, flush=True)
    machine = {"cores": os.cpu_count(), "machine": platform.machine(), "python": platform.python_version()}
    sizes = {name: size for name in ("machines", "days", "seconds") if (size := getattr(arguments, name)) is not None}
    print(json.dumps({**shown, "missed": missed, "failed": failed, "quick": arguments.quick, **sizes, **machine}))
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
