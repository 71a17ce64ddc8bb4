"""The list of unclaimed topics."""

from typing import Annotated, Any, NotRequired

from typing_extensions import TypedDict

from calc.core.fields import Time, described


class ProposedEntry(TypedDict):
    name: str
    entry: Annotated[dict[str, Any], described("Its keys as in the plant file, without those that are in doubt.")]
    certain: Annotated[bool, described("False if somebody who knows the device must check it.")]
    notes: list[str]


class ProposedDevice(TypedDict):
    machines: list[ProposedEntry]
    meters: list[ProposedEntry]


class UnclaimedTopic(TypedDict):
    topic: str
    messages: Annotated[int, described("The number of messages received.")]
    first_seen: Time
    last_seen: Time
    sample: Annotated[str, described("The start of the latest message.")]
    format: Annotated[str | None, described("The device format. Null if none was recognised.")]
    entries: Annotated[str, described("Text for the plant file, for the devices whose first topic this is.")]
    devices: Annotated[list[ProposedDevice], described("The same entries as data.")]
    hint: NotRequired[Annotated[str, described("For a mistyped topic of Wattprint's own: the nearest right one.")]]


class UnclaimedTopics(TypedDict):
    rows: Annotated[list[UnclaimedTopic], described("Those with a hint or with entries come first.")]


class ReplayedMessages(TypedDict):
    replayed: Annotated[int, described("The number of waiting messages that a source now reads.")]
    stored: Annotated[int, described("The number of their readings and event fields that were new.")]
    rejected: Annotated[int, described("The number of rejects that they gave.")]
