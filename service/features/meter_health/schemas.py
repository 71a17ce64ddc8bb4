"""The report on the meters' health."""

from typing import Annotated

from typing_extensions import TypedDict

from calc.core.fields import Time, described
from calc.metering.health import HealthRule


class MeterFinding(TypedDict):
    rule: HealthRule
    message: Annotated[str, described("What was found, and what to check.")]


class MeterHealth(TypedDict):
    meter: str
    ok: Annotated[bool, described("True if there is no finding.")]
    last_reading: Annotated[str | None, described("An ISO 8601 time with the site's offset. Null if there is none.")]
    files_until: Annotated[str | None, described("For a meter that gets only files: the time that they reach.")]
    findings: list[MeterFinding]


MeterHealthReport = TypedDict("MeterHealthReport", {"from": Time, "to": Time, "rows": list[MeterHealth]})
