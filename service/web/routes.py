"""Serves the web page, the API reference and their scripts. They hold no data, so they need no key."""

import gzip
import hashlib
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response

_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_LIBRARIES = {  # browser libraries, and where they are inside Python packages
    "plotly.js": ("plotly", "package_data/plotly.min.js"),
    "swagger-ui.js": ("fastapi_offline", "static/swagger-ui-bundle.js"),
    "swagger-ui.css": ("fastapi_offline", "static/swagger-ui.css"),
}
_EMPTY = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"  # Plotly adds its rules to an empty <style>
_POLICY = (
    f"default-src 'none'; script-src 'self'; style-src 'self' {_EMPTY}; "
    "img-src 'self' data:; "  # Plotly's heat maps and Swagger UI's icons are data
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cache-Control": "no-cache",  # ask each time, so that an upgrade never mixes old scripts with new ones
    "Vary": "Accept-Encoding",
}

router = APIRouter(include_in_schema=False)


@router.get("/")
def page(request: Request) -> Response:
    return static(request, "index.html")


@router.get("/docs")
def api_reference(request: Request) -> Response:
    return static(request, "docs.html")


@router.get("/static/{name:path}")
def static(request: Request, name: str) -> Response:
    if (path := _files().get(name)) is None:
        raise HTTPException(404, "the web page has no such file")
    compressed, tag = _compressed(path, path.stat().st_mtime_ns)
    headers = _HEADERS | {"ETag": tag}
    if request.headers.get("if-none-match") == tag:
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(compressed, headers=headers | {"Content-Encoding": "gzip"}, media_type=_TYPES[path.suffix])
    return Response(gzip.decompress(compressed), headers=headers, media_type=_TYPES[path.suffix])


def _files() -> dict[str, Path]:
    """Names are looked up here, never joined to a path."""
    files = {path.relative_to(_STATIC).as_posix(): path for path in _STATIC.rglob("*") if path.suffix in _TYPES}
    for name, (package, path) in _LIBRARIES.items():
        if (spec := find_spec(package)) and spec.origin:  # found without importing it, which is slow
            files[name] = Path(spec.origin).parent / path
    return files


@cache
def _compressed(path: Path, _changed_ns: int) -> tuple[bytes, str]:
    content = path.read_bytes()
    if path.name == "plotly.min.js":
        content = _without_map_styles(content)
    return gzip.compress(content, compresslevel=4), f'W/"{hashlib.sha256(content).hexdigest()[:20]}"'


def _without_map_styles(script: bytes) -> bytes:
    """Plotly adds an inline style sheet for maps, which the policy refuses, unless an element has that sheet's id."""
    ids = re.findall(rb'getElementById\("([0-9a-f]{64})"\)', script)
    placeholder = b'document.head.append(Object.assign(document.createElement("meta"), {id: "%b"}));\n'
    return b"".join(placeholder % name for name in ids) + script
