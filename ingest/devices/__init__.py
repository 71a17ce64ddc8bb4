"""Devices that send in formats of their own.

    message ─► format ─► points by field ─► feed (series, time, quality, value, phases) ─► samples

Nothing here does I/O or reads a clock.
"""

from ingest.devices.bindings import bindings
from ingest.devices.model import Binding, Decoded
from ingest.devices.router import Devices

__all__ = ["Binding", "Decoded", "Devices", "bindings"]
