"""Polled readings as the messages that any meter could send, so that they pass the same checks."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

import orjson

from ingest.formats.native import METERS
from ingest.modbus.poller import Reading

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def as_messages(readings: Iterable[Reading]) -> list[tuple[str, bytes]]:
    """A topic and a payload for each meter."""
    items: dict[str, list[object]] = {}
    for meter, ts, value in readings:
        items.setdefault(meter, []).append({"ts": _EPOCH + timedelta(microseconds=ts), "value": value})
    return [(METERS + meter, orjson.dumps(listed)) for meter, listed in items.items()]
