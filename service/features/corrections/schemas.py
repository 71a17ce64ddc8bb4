"""The requests and answers of corrections."""

from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator
from typing_extensions import TypedDict

from calc.core.fields import Time, described
from calc.core.schema import FileSection

PRINTABLE = r"^[^\x00-\x1f]*$"

CorrectionId = Annotated[
    int | None,
    described("The id of the correction that keeps the old values. Null in a dry run, or if none was removed."),
]


class Withdrawal(FileSection):
    """The readings or events to take out of the figures."""

    model_config = ConfigDict(defer_build=False)  # FastAPI needs a request's model built at import

    meter: str | None = Field(None, description="The meter whose readings are withdrawn.")
    machine: str | None = Field(None, description="The machine whose events are withdrawn.")
    field: str | None = Field(None, description="One field of the machine. Default: all.")
    start: str = Field(alias="from", description="A time or a local date.", examples=["2026-03-02T08:00:00Z"])
    end: str = Field(alias="to", description="Not included.", examples=["2026-03-02T12:00:00Z"])
    reason: str = Field(max_length=1000, pattern=PRINTABLE, description="Why.", examples=["The clamp was off"])
    dry_run: bool = Field(False, description="Count what would be withdrawn, and change nothing.")

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        if (self.meter is None) == (self.machine is None) or (self.field and self.meter):
            raise ValueError("give either a `meter`, or a `machine` with or without a `field`")
        if not self.reason.strip():
            raise ValueError("give a `reason`, which is stored with the old values")
        return self


class WithdrawalResult(TypedDict):
    dry_run: bool
    withdrawn: Annotated[int, described("The number of readings or events withdrawn.")]
    correction: CorrectionId


class RestoreResult(TypedDict):
    restored: Annotated[int, described("The number of readings or events that count again.")]


CorrectionRow = TypedDict(
    "CorrectionRow",
    {
        "id": Annotated[int, described("The correction's id.")],
        "author": str,
        "reason": str,
        "file": Annotated[str | None, described("The file whose values replaced these. Null for a withdrawal.")],
        "name": Annotated[str, described("The meter or machine.")],
        "field": Annotated[str, described("The machine's field, or `value` for a meter.")],
        "values": Annotated[int, described("The number of readings or events removed from this stream.")],
        "made": Time,
        "from": Time,
        "to": Time,
        "restored": Annotated[str | None, described("When the values were put back, as an ISO 8601 time.")],
    },
)


class CorrectionList(TypedDict):
    rows: Annotated[list[CorrectionRow], described("One for each stream of each correction, newest first.")]
