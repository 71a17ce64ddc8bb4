"""Keeps the ledger in step with the raw data.

    stale stretches ─ spread ─► dirty stretches of a day ─ post ─► ledger ─► daily and monthly sums
    the clock, a changed plant ─┘

Any number can run at once: one at a time spreads, and each posts a day that no other holds.
"""

from service.calculator.loop import Calculator

__all__ = ["Calculator"]
