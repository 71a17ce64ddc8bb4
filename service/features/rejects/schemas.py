"""The list of rejected messages, and the result of replaying them."""

from typing import Annotated, NotRequired

from typing_extensions import TypedDict

from calc.core.fields import Count, Time, Warnings, described


class TopicReader(TypedDict):
    kind: Annotated[str, described("`meter` or `machine`.")]
    name: str
    field: Annotated[str, described("The machine's field that the source gives.")]


class RejectedMessage(TypedDict):
    id: Annotated[int, described("A serial number, for the parameter `before`.")]
    received: Time
    topic: str
    reason: Annotated[str, described("A short code, like `no_field`.")]
    detail: Annotated[str, described("What is wrong, and how to correct it.")]
    payload: Annotated[str, described("The first 2,000 bytes, as text.")]
    read_by: Annotated[list[TopicReader], described("Those whose source has this topic now; 20 at most.")]


class RejectList(TypedDict):
    rows: list[RejectedMessage]
    counts: Annotated[
        dict[str, Count], described("By reason, all that was ever rejected, even if it was replayed or deleted since.")
    ]
    kept: Annotated[dict[str, Count], described("By reason, the rejects that are in the list now.")]
    held_names_of: Annotated[list[str], described("The machines that have names held as `too_many_names`.")]
    more: NotRequired[Annotated[bool, described("Present, and true, if there are older rows than these.")]]
    warnings: NotRequired[Warnings]


class DismissResult(TypedDict):
    dismissed: Annotated[int, described("The number of rejects that were deleted.")]


class ReplayResult(TypedDict):
    replayed: Annotated[int, described("The number of messages that were decoded again.")]
    mended: Annotated[int, described("The number of those messages that now pass.")]
    still_rejected: Annotated[int, described("The number of those messages that still do not pass.")]
    readings: Annotated[int, described("The number of readings in the messages.")]
    events: Annotated[int, described("The number of event fields in the messages.")]
    stored: Annotated[int, described("The number of those readings and event fields that were new.")]
    warnings: NotRequired[Warnings]
