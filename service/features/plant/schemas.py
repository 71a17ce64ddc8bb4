"""What the routes that edit the plant take and answer."""

from typing import Annotated, Any, Literal, NotRequired

from typing_extensions import TypedDict

from calc.core.fields import Count, KgCo2e, Kwh, Time, Warnings, described

Version = Annotated[int, described("The number of a plant version.")]
Path = Annotated[list[str | int], described("The keys, and positions in lists from 0, that lead to a value.")]
ETag = Annotated[str, described("Send it as `If-Match`, so that a change cannot overwrite one made in between.")]


class PlantDocument(TypedDict):
    """Every scalar is text, as it is written: `12.5`, `true`, `500 kW`."""

    version: Version
    etag: ETag
    written: Annotated[dict[str, Any], described("The plant file, with its templates and its dated changes.")]
    current: Annotated[dict[str, Any], described("The plant today: templates written out, dated changes applied.")]


class PlantEdit(TypedDict):
    op: Literal["set", "remove", "append", "rename"]
    path: Path
    value: NotRequired[Annotated[Any, described("For `set` and `append`. Null removes the key.")]]
    to: NotRequired[Annotated[str, described("The new name, for `rename`.")]]


PlantEdits = TypedDict(
    "PlantEdits",
    {
        "edits": list[PlantEdit],
        "from": NotRequired[Annotated[str | None, described("The date that they apply from. Default: all time.")]],
        "note": NotRequired[Annotated[str | None, described("Why, for the list of versions.")]],
    },
)


class PlantDifference(TypedDict):
    path: Path
    before: Annotated[Any, described("Null if it is added.")]
    after: Annotated[Any, described("Null if it is removed.")]


class PlantComparison(TypedDict):
    changes: Annotated[list[PlantDifference], described("The values that differ; the first 200.")]
    changed_files: Annotated[list[str], described("The side files whose content differs.")]
    diff: Annotated[str, described("The lines that differ, as a unified diff.")]


AffectedPeriod = TypedDict(
    "AffectedPeriod", {"from": Time, "to": Annotated[str | None, described("Null if it has no end.")]}
)


class BeforeAndAfter(TypedDict):
    process: Annotated[str | None, described("Null for the energy of no process, and in the total.")]
    kwh_before: Kwh
    kwh_after: Kwh
    kg_co2e_before: KgCo2e
    kg_co2e_after: KgCo2e


EffectSample = TypedDict(
    "EffectSample",
    {
        "from": Time,
        "to": Time,
        "rows": Annotated[list[BeforeAndAfter], described("The processes whose figures change.")],
        "total": BeforeAndAfter,
    },
)


class PlantEffect(TypedDict):
    has_data: Annotated[bool, described("Whether any readings or events are stored.")]
    periods: Annotated[list[AffectedPeriod], described("The time with data whose figures may change.")]
    closed_months: Annotated[list[str], described("Those in it. They keep their figures, with a pending difference.")]
    sample: Annotated[EffectSample | None, described("In a dry run: the latest affected data, calculated both ways.")]


class PlantChange(PlantComparison):
    applied: Annotated[bool, described("False for a dry run, and if nothing differs.")]
    version: Annotated[int, described("The number of the version that is in force now.")]
    etag: ETag
    can_be_dated: Annotated[bool, described("Whether this change can be sent with `from`.")]
    effect: PlantEffect
    warnings: Warnings


class PlantVersionRow(TypedDict):
    version: Version
    applied: Time
    author: str
    note: str | None


class PlantVersions(TypedDict):
    rows: list[PlantVersionRow]
    more: Annotated[bool, described("Whether there are earlier ones.")]


class PlantVersionDetail(PlantVersionRow, PlantComparison):
    text: str


class SideFile(TypedDict):
    name: str
    bytes: Count
    in_use: Annotated[bool, described("Whether the plant names it.")]


class SideFiles(TypedDict):
    rows: list[SideFile]


class PlantFileStatus(TypedDict):
    file: Annotated[str | None, described("The name of the plant file that the service follows, if any.")]
    state: Annotated[
        Literal["applied", "refused", "conflict", "not_written"] | None,
        described("`refused`: the file is faulty. `not_written`: a change over HTTP could not be written to it."),
    ]
    problem: str | None
    diff: Annotated[str | None, described("In a conflict: from the plant in force to the file, as a unified diff.")]
    conflict: Annotated[str | None, described("Names this conflict, for resolving it.")]


class ConflictChoice(TypedDict):
    keep: Annotated[Literal["file", "page"], described("Which of the two plants stays.")]
    conflict: Annotated[str, described("As `GET /v1/plant/status` gave it.")]
