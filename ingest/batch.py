"""The readings, events and rejects that are stored together in one commit."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

# docs/reference/messages.md explains each.
ReasonCode = Literal[
    "ambiguous",
    "bad_quality",
    "bad_time",
    "bad_value",
    "conflict",
    "delayed",
    "internal",
    "invalid",
    "malformed",
    "missing_phase",
    "no_birth",
    "no_field",
    "refused",
    "retained",
    "too_large",
    "too_many_names",
    "too_old",
    "unknown_machine",
    "unknown_meter",
    "unsubscribed",
]


class Event(NamedTuple):
    """One field of a machine at one instant: a state has `text` (None clears it), a count has `number`."""

    machine: str
    field: str
    ts: int
    text: str | None = None
    number: float | None = None


class Reject(NamedTuple):
    """A message, or an item of one, that could not be used. `detail` explains `reason` to a person."""

    received: int
    topic: str
    payload: bytes
    reason: ReasonCode
    detail: str
    retained: bool = False  # or delayed at the broker: in both cases it may be much older than `received`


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
