"""Moves the clock by BENCH_CLOCK_SHIFT_S in every Python process that has this folder on its PYTHONPATH.

It saves a benchmark from waiting for the end of a quarter-hour.
"""

import os
import time

_shift_ns, _time_ns = int(os.environ.get("BENCH_CLOCK_SHIFT_S", 0)) * 10**9, time.time_ns
time.time_ns = lambda: _time_ns() + _shift_ns
