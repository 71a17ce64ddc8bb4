"""The request and the answer of an import."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator
from typing_extensions import TypedDict

from calc.core.fields import Time, Warnings, described
from ingest.files.readings.mappings import OptionValues
from ingest.files.tabular.options import FileOptions
from service.features.corrections.schemas import PRINTABLE, CorrectionId


class ImportRequest(FileOptions):
    """What to do with a file."""

    model_config = ConfigDict(defer_build=False)  # FastAPI needs a request's model built at import

    meter: str | None = Field(None, description="The meter whose readings the file holds.")
    machine: str | None = Field(None, description="The machine whose events the file holds.")
    series: str | None = Field(None, description="The `series` of the plant file's factors or prices that it holds.")
    name: str = Field("the file", max_length=255, pattern=PRINTABLE, description="Its name, for the audit trail.")
    dry_run: bool = Field(False, description="Show what was understood, and store nothing.")
    replace: bool = Field(False, description="Replace stored values with the file's. The old ones are kept.")
    reason: str = Field("", max_length=1000, pattern=PRINTABLE, description="Why values are replaced.")
    keep_stored: bool = Field(False, description="Leave out the values that differ from stored ones.")
    mapping: Literal["use", "replace", "ignore"] = Field(
        "use",
        description="The options remembered for files with this header: use and update them, replace them by the "
        "given ones, or neither use nor change them.",
    )

    @model_validator(mode="after")
    def _no_contradictions(self) -> Self:
        if sum(name is not None for name in (self.meter, self.machine, self.series)) > 1:
            raise ValueError("give only one of `meter`, `machine` and `series`")
        if self.replace and self.keep_stored:
            raise ValueError("give only one of `replace` and `keep_stored`")
        if self.replace and not (self.reason.strip() or self.dry_run):
            raise ValueError("`replace` needs a `reason`, which is stored with the old values")
        return self


class ImportedValue(TypedDict):
    line: Annotated[int, described("The line number in the file.")]
    start: Time
    end: Time
    value: Annotated[float | str, described("A number in the stream's `unit`, a count of parts, or a machine's state.")]


ImportedStream = TypedDict(
    "ImportedStream",
    {
        "name": Annotated[str, described("The meter, machine or series.")],
        "field": Annotated[str, described("The machine's field, or `value` for a meter or a series.")],
        "column": Annotated[str, described("The header of the column that was read.")],
        "unit": Annotated[str | None, described("The meter's unit, or the unit that a series' file names.")],
        "values": Annotated[int, described("The number of values read.")],
        "blank": Annotated[int, described("The number of rows with no usable value.")],
        "total": Annotated[
            float | None,
            described("In `unit` or parts: the sum of amounts, or a counter's last value less its first. Else null."),
        ],
        "from": Time,
        "to": Time,
        "min": Annotated[float | None, described("The lowest value, in `unit` or parts. Null for states.")],
        "max": Annotated[float | None, described("The highest value, in `unit` or parts. Null for states.")],
        "preview": Annotated[list[ImportedValue], described("The first few values.")],
    },
)


class ImportResult(TypedDict):
    id: Annotated[int | None, described("The number of the import, by which it can be undone. Null in a dry run.")]
    dry_run: bool
    format: Annotated[str, described("The kind of file, in words.")]
    header_line: Annotated[int | None, described("The line number of the header. Null if the file has none.")]
    time_columns: list[str]
    timezone: Annotated[str, described("The time zone in which times with no offset were read.")]
    rows: Annotated[int, described("The number of rows that have a time.")]
    streams: list[ImportedStream]
    new: Annotated[int, described("The number of values that were stored, or in a dry run would be.")]
    unchanged: Annotated[int, described("The number of values that were already stored.")]
    conflicts: Annotated[int, described("The number of values left out because they differ from stored ones.")]
    replaced: Annotated[int, described("The number of stored values that were replaced.")]
    correction: CorrectionId
    notes: Annotated[list[str], described("How the file was interpreted.")]
    warnings: Warnings
    unused_columns: Annotated[list[str], described("The headers of the columns that were not read.")]
    remembered_options: Annotated[OptionValues, described("The options of an earlier file that were used.")]
    mapping: Annotated[int | None, described("The id of the import mapping that was stored, or else used.")]


PastStream = TypedDict(
    "PastStream",
    {
        "kind": Literal["meter", "machine", "series"],
        "name": Annotated[str, described("The meter, machine or series.")],
        "field": Annotated[str, described("The machine's field, or `value` for a meter or a series.")],
        "from": Time,
        "to": Time,
    },
)


class PastImport(TypedDict):
    id: Annotated[int, described("The number of the import.")]
    made: Time
    author: str
    file: str
    streams: list[PastStream]
    new: Annotated[int, described("The number of values that it stored.")]
    unchanged: Annotated[int, described("The number of values that were already stored.")]
    conflicts: Annotated[int, described("The number of values left out because they differed from stored ones.")]
    replaced: Annotated[int, described("The number of stored values that it replaced.")]
    undone: Time | None
    undone_by: str | None
    undo_reason: str | None


class ImportList(TypedDict):
    rows: list[PastImport]
    more: Annotated[bool, described("Whether there are older imports than these.")]


class UndoRequest(BaseModel):
    reason: str = Field("", max_length=900, pattern=PRINTABLE, description="Why, for the audit trail.")
    dry_run: bool = Field(False, description="Say what would happen, and change nothing.")


class UndoResult(TypedDict):
    id: Annotated[int, described("The number of the import.")]
    dry_run: bool
    removed: Annotated[int, described("The number of values that were removed.")]
    restored: Annotated[int, described("The number of values put back, which it had replaced or kept out.")]
    correction: CorrectionId
    forgets_options: Annotated[bool, described("Whether the import mapping that it saved is forgotten with it.")]
    warnings: Warnings


class ImportMapping(TypedDict):
    id: Annotated[int, described("The number of the mapping.")]
    kind: Annotated[str, described("`meter`, `machine` or `series`, or `plant` for files that give the names.")]
    name: Annotated[str | None, described("The meter, machine or series.")]
    header: Annotated[list[str], described("The header that a file must have.")]
    options: Annotated[OptionValues, described("The options that such a file gets.")]
    saved: Time
    author: str


class ImportMappingList(TypedDict):
    rows: list[ImportMapping]
