"""Tariffs: their form in the plant file, and the bill that one gives for a load. See docs/methods/tariffs.md."""
