"""An alert rule, as it is sent and stored."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from calc.core.schema import FileSection
from service.features.notifications.schemas import Name

RuleKind = Literal["silent_meter", "left_on", "peak", "base_load", "energy_per_unit", "target", "service"]
_TimeOfDay = Annotated[str, Field(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]$", examples=["22:00"])]


class Rule(FileSection):
    """What is left out gets its kind's default."""

    name: Name
    kind: RuleKind
    enabled: bool = True
    subjects: Annotated[list[Name], Field(max_length=5000)] = Field([])
    kw: float | None = Field(None, gt=0, le=1e7, description="A peak's limit, or the least power left on, in kW.")
    percent: float | None = Field(None, gt=0, le=1000, description="The least rise above the usual value, in %.")
    outside_shifts: bool | None = None
    delay_minutes: int | None = Field(None, ge=0, le=7 * 24 * 60, description="Minutes that a condition must hold.")
    channels: list[Annotated[int, Field(description="A channel's id.")]] = Field([], max_length=50, description="Ids.")
    quiet_from: _TimeOfDay | None = None
    quiet_until: _TimeOfDay | None = None
    quiet_weekends: bool = False
    remind_hours: float | None = Field(None, ge=0.25, le=30 * 24, description="Hours between reminders.")
    all_clear: bool = True

    @model_validator(mode="after")
    def _quiet_hours_end(self) -> Self:
        start, end = self.quiet_from, self.quiet_until
        if (start or end) and not (start and end and start != end):
            raise ValueError("quiet hours need a start and a different end, like 22:00 and 06:00")
        return self

    def is_quiet(self, local: datetime) -> bool:
        if self.quiet_weekends and local.weekday() >= 5:
            return True
        start, end, time = self.quiet_from, self.quiet_until, f"{local:%H:%M}"
        if not (start and end):
            return False
        return start <= time < end if start < end else not end <= time < start
