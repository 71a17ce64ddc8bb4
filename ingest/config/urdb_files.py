"""Tariffs that the plant file names as files of OpenEI's Utility Rate Database."""

import json
from pathlib import Path
from typing import Any

from calc.core.errors import InputError, LimitError, at
from ingest.config.spreadsheets import ReadFile, files_in
from ingest.config.yaml_file import read_yaml

MAX_BYTES = 2_000_000


def read_urdb(content: bytes, name: str) -> Any:
    """Return a file's JSON, in any of the encodings that editors save it in."""
    if len(content) > MAX_BYTES:
        raise LimitError(f"{name} is larger than {MAX_BYTES // 1_000_000} MB; download only your own tariff")
    try:
        try:
            text = content.decode(json.detect_encoding(content))
        except UnicodeDecodeError:
            text = content.decode("cp1252", errors="replace")
        return json.loads(text.replace("\\u0000", ""), parse_constant=str, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: this is not JSON; download the tariff again, as JSON") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name} is not a tariff; download it again, as JSON") from None


def read_tariff_file(path: Path) -> Any:
    """Return the tariff in a file of its own: a URDB record if its name ends in .json, and else YAML."""
    content = files_in(path.parent)(path.name)
    is_urdb = path.suffix.lower() == ".json"
    return {"urdb": read_urdb(content, path.name)} if is_urdb else read_yaml(content, path.name).data


def with_urdb_records(document: Any, read: ReadFile) -> Any:
    """Return the plant file's data with each `urdb: FILE` replaced by that file's record, so that it is stored too."""
    if not isinstance(document, dict) or not isinstance(tariffs := document.get("tariffs"), dict):
        return document

    def filled(entry: Any, *path: str | int) -> Any:
        if isinstance(entry, list):
            return [filled(each, *path, index) for index, each in enumerate(entry)]
        if not isinstance(entry, dict) or not isinstance(name := entry.get("urdb"), str):
            return entry
        with at(*path, "urdb"):
            return entry | {"urdb": read_urdb(read(name), name)}

    return document | {"tariffs": {meter: filled(entry, "tariffs", meter) for meter, entry in tariffs.items()}}
