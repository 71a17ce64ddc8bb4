"""Reading the edits of a request."""

from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from calc.core.errors import InputError, LimitError
from calc.plant.edits import Edit
from ingest.config.yaml_file import MAX_DEPTH
from service.features.plant.schemas import PlantEdit, PlantEdits

MAX_EDITS = 2000
MAX_NOTE = 500

_ADAPTER = TypeAdapter(PlantEdits)
_NEEDS = {"set": {"value"}, "append": {"value"}, "rename": {"to"}, "remove": set()}


class EditRequest(NamedTuple):
    edits: list[Edit]
    start: str | None
    note: str | None


def read_edits(body: Any) -> EditRequest:
    try:
        request = _ADAPTER.validate_python(body, strict=True, extra="forbid")
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"`{'.'.join(map(str, first['loc'])) or 'the request'}`: {first['msg']}") from None
    if len(request["edits"]) > MAX_EDITS:
        raise LimitError(f"a request can have {MAX_EDITS:,} edits at most; `set` a whole section instead")
    if len(request.get("note") or "") > MAX_NOTE:
        raise InputError(f"`note` can have {MAX_NOTE} characters at most")
    edits = [_edit(index, edit) for index, edit in enumerate(request["edits"])]
    return EditRequest(edits, request.get("from"), request.get("note"))


def _edit(index: int, edit: PlantEdit) -> Edit:
    op, path = edit["op"], tuple(edit["path"])
    if edit.keys() - {"op", "path"} != _NEEDS[op]:
        raise InputError(f"`edits.{index}`: `{op}` takes `{'` and `'.join(['path', *_NEEDS[op]])}`")
    if not 0 < len(path) < MAX_DEPTH or not isinstance(path[0], str):
        raise InputError(f'`edits.{index}.path` must lead to a value, like ["meters", "main", "unit"]')
    return Edit(op, path, edit["to"] if op == "rename" else _as_written(edit.get("value"), len(path), path[0]))


def _as_written(value: Any, depth: int, section: str) -> Any:
    """Scalars become text. A key whose value is null is left out, except in a dated change, where it removes."""
    if depth > MAX_DEPTH:
        raise LimitError(f"the value is nested deeper than {MAX_DEPTH} levels")
    if isinstance(value, dict):
        kept = {key: item for key, item in value.items() if item is not None or section == "changes" or depth == 1}
        return {key: _as_written(item, depth + 1, section) for key, item in kept.items()}
    if isinstance(value, list):
        return [_as_written(item, depth + 1, section) for item in value]
    if value is None:
        return None
    return str(value).lower() if isinstance(value, bool) else str(value).replace("\u00a0", " ")
