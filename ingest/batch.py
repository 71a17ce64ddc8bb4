"""What ingest hands to storage: readings, events and what was rejected, to be committed together."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Event(NamedTuple):
    """One field of a machine at one instant: a state has `text` (None clears it), a count has `number`."""

    machine: str
    field: str
    ts: int
    text: str | None = None
    number: float | None = None


class Reject(NamedTuple):
    """A message, or an item of one, that could not be used. `reason` is from a short list; `detail` is for people."""

    received: int
    topic: str
    payload: bytes
    reason: str
    detail: str
    retained: bool = False


@dataclass
class Batch:
    """Readings are kept as columns, since that is how they are written. A value of NaN marks a meter as offline."""

    meters: list[str] = field(default_factory=list)
    ts: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    # By row, for an interval that names both its ends: from its `ts` to the other one (negative if `ts` is the end).
    spans: dict[int, int] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    rejects: list[Reject] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.ts) + len(self.events) + len(self.rejects)
