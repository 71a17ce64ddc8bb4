"""The proposed status thresholds of a machine."""

from typing import Annotated

from typing_extensions import TypedDict

from calc.core.fields import Time, Warnings, described

Thresholds = dict[str, Annotated[float, described("The power in kW at which this status starts.")]]


class StatusLevel(TypedDict):
    status: str
    kw: Annotated[float, described("The mean power in this status, in kW.")]
    share: Annotated[float, described("The share of the time in this status, from 0 to 1.")]


class ThresholdReport(TypedDict):
    meter: str
    thresholds: Thresholds
    levels: list[StatusLevel]
    entry: Annotated[str, described("The line for the machine's entry in the plant file.")]
    warnings: Warnings


PowerHistory = TypedDict(
    "PowerHistory",
    {
        "meter": str,
        "from": Time,
        "to": Time,
        "kw": Annotated[
            list[Annotated[float | None, described("The power in kW. Null if it is unknown.")]],
            described("The power in the middle of each of many equal parts of the window."),
        ],
        "current": Annotated[Thresholds | None, described("Those of the plant. Null if the machine has none.")],
        "proposed": Annotated[Thresholds | None, described("Null if none can be proposed; a warning says why.")],
        "warnings": Warnings,
    },
)
