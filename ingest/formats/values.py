"""Payloads as text or JSON, and the values in them as numbers or states."""

import json
import math
import re
from typing import Any

import orjson

from ingest.formats.model import RejectError, excerpt

MAX_BYTES = 1_000_000
MAX_DEPTH = 32
MAX_TEXT = 200
_SPACE = " \t\r\n"
_TOO_DEEP = f"the JSON is nested deeper than {MAX_DEPTH} levels"
_NOT_OPENING = bytes(set(range(256)) - set(b"{["))

NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)


def read_text(payload: bytes) -> str:
    try:
        return payload.decode("utf-8-sig").strip("\0 \t\r\n")  # PLCs pad their strings with NUL
    except UnicodeDecodeError:
        raise RejectError("malformed", "the payload is not UTF-8 text; check the source's format") from None


def read_json(payload: bytes) -> Any:
    try:
        document = orjson.loads(payload)
    except orjson.JSONDecodeError:
        try:  # allows NaN and Infinity, so that one failed sensor doesn't lose the other values
            document = json.loads(read_text(payload), parse_int=_integer)
        except RecursionError:
            raise RejectError("too_large", _TOO_DEEP) from None
        except ValueError as error:
            raise RejectError("malformed", f"the payload is not JSON ({error}); check the source's format") from None
    if len(payload) <= 2 * MAX_DEPTH:  # each level takes two brackets
        return document
    brackets = payload.translate(None, _NOT_OPENING)
    if len(brackets) > MAX_DEPTH and not _is_flat_list(document, len(brackets)) and _is_too_deep(document):
        raise RejectError("too_large", _TOO_DEEP)
    return document


def _integer(digits: str) -> int | float:
    return int(digits) if len(digits) <= 20 else float(digits)


def _is_flat_list(document: Any, opening_brackets: int) -> bool:
    """Whether it is a list of objects that have all its other brackets. It then needn't be walked."""
    return type(document) is list and opening_brackets == len(document) + 1 and set(map(type, document)) == {dict}


def _is_too_deep(document: Any) -> bool:
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(MAX_DEPTH):
        level = [
            child
            for node in level
            for child in (node.values() if isinstance(node, dict) else node)
            if isinstance(child, dict | list)
        ]
    return bool(level)


def as_number(value: object) -> float:
    if type(value) in (float, int) or (isinstance(value, str) and NUMBER.fullmatch(value.strip(_SPACE))):
        number = float(value)  # type: ignore[arg-type]
        if math.isfinite(number):
            return number
    fix = ""
    if isinstance(value, str) and value.startswith("{"):
        fix = "; to read JSON, give the source a 'field' and no format"
    elif isinstance(value, str) and "," in value:
        fix = "; send a decimal point"
    raise RejectError("bad_value", f"{excerpt(value)} is not a number{fix}")


def as_word(value: object) -> str:
    """A scalar as it would be typed in the plant file: 6.0 is 6, and true is true."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).lower() if isinstance(value, bool) else str(value).strip("\0 \t\r\n")


def as_state(value: object) -> str | None:
    if type(value) is str and len(value) <= MAX_TEXT and value.isprintable():  # the usual case, in fewer steps
        return value.strip(" ") or None
    if isinstance(value, list) and len(value) == 1:  # what a JMESPath filter finds
        value = value[0]
    if value is None:
        return None
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        text = as_word(value)
        if len(text) <= MAX_TEXT and text.replace("\u00a0", " ").isprintable():
            return text or None
    raise RejectError("bad_value", f"{excerpt(value)} is not a name of at most {MAX_TEXT} characters")
