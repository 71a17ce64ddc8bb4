"""What a test read takes and answers."""

from typing import Annotated, Any, Literal

from typing_extensions import TypedDict

from calc.core.fields import Warnings, described


class TestedMeter(TypedDict):
    """A meter's entry of the plant file. It may have any of a meter's other keys too."""

    kind: Literal["counter", "power"]
    unit: str
    modbus: Annotated[dict[str, Any], described("The device and its profile or register, as in the plant file.")]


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
