"""The answer of a test read."""

from typing import Annotated

from typing_extensions import TypedDict

from calc.core.fields import Warnings, described


class TestedValue(TypedDict):
    quantity: Annotated[str, described("A quantity of the profile, or `register`.")]
    value: Annotated[float | None, described("In `unit`, before the meter's own `scale`. Null if there is none.")]
    unit: str
    is_used: Annotated[bool, described("Whether this is the value that the meter takes.")]
    words: Annotated[str, described("What the device sent, in hexadecimal.")]
    problem: Annotated[str | None, described("Why there is no value.")]


class TestRead(TypedDict):
    rows: list[TestedValue]
    warnings: Warnings
