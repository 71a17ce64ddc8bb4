"""The body of a request to run a study."""

from typing import Annotated, Any, Literal, NotRequired

from pydantic import Base64Bytes, ConfigDict, Field, with_config
from typing_extensions import TypedDict

from calc.core.fields import described
from calc.core.schema import FileSection

RequestedPeriod = TypedDict(
    "RequestedPeriod",
    {
        "from": Annotated[str, described("An ISO 8601 time or a local date.")],
        "to": Annotated[str, described("Not included.")],
        "last": Annotated[str, described("In place of `from` and `to`: whole days before today, like 7d.")],
    },
    total=False,
)


@with_config(ConfigDict(extra="allow"))
class StudyRequest(TypedDict):
    """A study file, as JSON or YAML. These keys are common to all kinds; the manual lists each kind's own."""

    kind: Literal["footprint", "logistics", "value-stream", "hotspots", "procurement", "co-products", "sourcing"]
    title: NotRequired[str]
    description: NotRequired[str]
    period: NotRequired[Annotated[RequestedPeriod, described("For the amounts that are taken from the ledger.")]]
    factors: NotRequired[
        Annotated[
            dict[str, str | dict[str, Any]],
            described("By name: an emission factor like `2.1 kg/kg`, its details, or a name in the library."),
        ]
    ]
    factor_tables: NotRequired[Annotated[list[str], described("Tables of emission factors, named in `files`.")]]
    files: NotRequired[Annotated[dict[str, str], described("By file name, the CSV text of each table that is named.")]]


class UploadedFile(FileSection):
    name: str = Field(min_length=1, max_length=255)
    base64: Base64Bytes = Field(description="The file as it was saved, in base64.")


class StudyFiles(FileSection):
    """A study file, and the CSV files and workbooks that it names."""

    study: UploadedFile
    tables: tuple[UploadedFile, ...] = Field((), max_length=100)
