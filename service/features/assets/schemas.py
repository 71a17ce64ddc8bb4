"""What a table of machines and meters would add to the plant."""

from typing import Annotated, Any

from typing_extensions import TypedDict

from calc.core.fields import described


class AssetEntries(TypedDict):
    entries: Annotated[dict[str, dict[str, Any]], described("By section and name: the entries that the plant lacks.")]
    notes: Annotated[list[str], described("What was left out or not read.")]
