"""The `wattprint` command with its clock moved: `python -m benchmarks.shifted SECONDS COMMAND …`

It saves a benchmark from waiting for the end of a quarter-hour.
"""

import sys
import time

from service.cli import main

if __name__ == "__main__":
    shift_ns, time_ns = int(sys.argv.pop(1)) * 10**9, time.time_ns
    time.time_ns = lambda: time_ns() + shift_ns
    main()
