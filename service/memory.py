"""How a long-running process gets and frees its memory."""

import ctypes
import gc
import platform

GC_THRESHOLD = 50_000  # a start, a pass or a report makes tens of thousands of objects, and next to no cycles
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


def use_one_heap() -> None:
    """Lets each calculation reuse the memory of the one before. Call it before any thread starts.

    By default, glibc gives each thread a heap of its own, so their peaks add up. It also hands large arrays back to
    the system at once, and getting new pages then takes a fifth of a pass's time. Source: mallopt(3).
    """
    if platform.libc_ver()[0] == "glibc":
        for option, value in {_ARENA_MAX: 1, _MMAP_THRESHOLD: 32 * 2**20, _TRIM_THRESHOLD: 128 * 2**20}.items():
            ctypes.CDLL(None).mallopt(option, value)


def collect_garbage_rarely() -> None:
    """Call it once all is loaded. That is never freed, and each full collection would scan it and block for 0.2 s."""
    gc.freeze()
    gc.set_threshold(GC_THRESHOLD)
