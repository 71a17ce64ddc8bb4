"""Reports as JSON or CSV. Routes name their shape for the OpenAPI description only, which saves checking each row."""

from collections.abc import Mapping
from typing import Any

import orjson
from fastapi import Response

from service.api.asking import Format
from service.tables import as_csv

_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}


def as_json(content: object, status: int = 200) -> Response:
    return Response(orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY), status, _HEADERS, "application/json")


def answer(report: Mapping[str, Any], form: Format, name: str) -> Response:
    """A CSV file holds the report's `rows`."""
    if form == "json":
        return as_json(report)
    headers = _HEADERS | {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return Response(as_csv(report["rows"], report.get("warnings", ())), headers=headers, media_type="text/csv")


def example(content: object, *, csv: bool = False) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    others = {"text/csv": {"schema": {"type": "string"}}} if csv else {}
    return {200: {"content": {"application/json": {"example": content}, **others}}}
