"""Alerts and rules, as they are shown."""

from typing import Annotated, Literal

from pydantic import Field
from typing_extensions import TypedDict

from calc.core.fields import Time, described
from calc.core.schema import FileSection
from service.features.alerts.rule import RuleKind


class Acknowledgement(FileSection):
    comment: Annotated[str, Field(max_length=500, pattern=r"^[^\x00]*$")] | None = None


class AlertRow(TypedDict):
    id: Annotated[int, described("The alert's id.")]
    state: Annotated[
        Literal["open", "acknowledged", "cleared", "withdrawn"],
        described("`withdrawn`: its rule no longer watches it, and its cause may remain."),
    ]
    rule: str
    kind: RuleKind
    title: str
    detail: Annotated[str, described("The latest while it is open, and afterwards as it was raised.")]
    subjects: Annotated[list[str], described("The meters, machines, products or targets, at its latest check.")]
    since: Annotated[str, described("When it was first found. It was raised after the rule's delay.")]
    raised: Time | None
    acknowledged: Time | None
    acknowledged_by: str | None
    comment: str | None
    cleared: Time | None


class AlertList(TypedDict):
    rows: list[AlertRow]
    more: Annotated[bool, described("Whether there are rows after these.")]


class RuleRow(TypedDict):
    id: Annotated[int, described("The rule's id.")]
    name: str
    kind: RuleKind
    enabled: bool
    subjects: list[str]
    kw: Annotated[float | None, described("The least power of a machine left on, or a peak's limit, in kW.")]
    percent: Annotated[float | None, described("The least rise above the usual value, in %.")]
    outside_shifts: bool | None
    delay_minutes: Annotated[int, described("For how many minutes a condition must hold.")]
    channels: list[Annotated[int, described("A channel's id.")]]
    quiet_from: str | None
    quiet_until: str | None
    quiet_weekends: bool
    remind_hours: Annotated[float | None, described("Hours between reminders, until it is acknowledged.")]
    all_clear: bool
    checked: Time | None
    note: Annotated[str | None, described("What its last check could not judge, and why.")]


class RuleList(TypedDict):
    rows: list[RuleRow]
