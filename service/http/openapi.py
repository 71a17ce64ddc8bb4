"""The parts of the OpenAPI description that FastAPI cannot work out from a route's signature."""

from typing import Any

from pydantic import TypeAdapter

from service.exports import pdf_file
from service.exports.tables import MEDIA_TYPES

_FILE = {"schema": {"type": "string", "format": "binary"}}
_TEXT = {"schema": {"type": "string"}}
_SPREADSHEETS = {"text/csv": _FILE, MEDIA_TYPES["xlsx"]: _FILE}
_FILE_FORMATS = {
    "csv": {"text/csv": _TEXT},
    "html": {"text/html": _TEXT},
    "xlsx": {MEDIA_TYPES["xlsx"]: _FILE},
    "pdf": {pdf_file.MEDIA_TYPE: _FILE},
}
_REFERENCE = "#/components/schemas/{model}"
_WARNINGS = {"type": "array", "items": {"type": "string"}, "description": "Present if a parameter was ignored."}

_referenced_types: dict[str, type] = {}


def schema_reference(model: type) -> dict[str, str]:
    """Refers to a type that is in no route's signature. `complete` adds its schema."""
    _referenced_types[model.__name__] = model
    return {"$ref": _REFERENCE.format(model=model.__name__)}


def request_body(item_type: type, example: object, *, files: bool = False) -> dict[str, Any]:
    """For the `openapi_extra` of a route that reads its own body. If the example is a list, so is the body."""
    item = schema_reference(item_type)
    schema = {"type": "array", "items": item} if isinstance(example, list) else item
    content: dict[str, Any] = {"application/json": {"schema": schema, "example": example}}
    # Not file_content(): with application/octet-stream beside a list, openapi-python-client generates broken code.
    return {"requestBody": {"required": True, "content": content | (_SPREADSHEETS if files else {})}}


def file_content() -> dict[str, Any]:
    """A body that is a file as the user saved it. Client generators know only the last of these media types."""
    return _SPREADSHEETS | {"application/octet-stream": _FILE}


def _formats(operation: dict[str, Any]) -> list[str]:
    """The values that its parameter `format` takes."""
    schemas = [each["schema"] for each in operation.get("parameters", ()) if each["name"] == "format"]
    return [name for schema in schemas for choice in schema.get("anyOf", [schema]) for name in choice.get("enum", ())]


def complete(description: dict[str, Any]) -> None:
    """Adds the referenced schemas, the files that `format` offers, and `warnings` to each answer under /v1."""
    schemas = description["components"]["schemas"]
    adapters: list[Any] = [(name, "validation", TypeAdapter(model)) for name, model in _referenced_types.items()]
    _, referenced = TypeAdapter.json_schemas(adapters, ref_template=_REFERENCE)
    for name, schema in referenced.get("$defs", {}).items():
        schemas.setdefault(name, schema)
    for path, operations in description["paths"].items():
        for operation in operations.values():
            for name in _formats(operation):
                operation["responses"]["200"]["content"] |= _FILE_FORMATS.get(name, {})
        answers = [answer for each in operations.values() for code, answer in each["responses"].items() if code < "3"]
        for answer in answers if path.startswith("/v1") else ():
            reference = answer.get("content", {}).get("application/json", {}).get("schema", {}).get("$ref")
            if reference:
                schemas[reference.rpartition("/")[2]].setdefault("properties", {}).setdefault("warnings", _WARNINGS)
