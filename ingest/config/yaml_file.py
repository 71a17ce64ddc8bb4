"""Plant and study files: YAML, read so that every value keeps its line.

Every scalar but null stays text until a model gives it a type. YAML's own guesses would turn the status `off` into
false, the time `22:00` into 1320 and the order `0815` into a number.
"""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import yaml

from calc.core.errors import DocumentError, InputError, KeyPath, LimitError, Problem

MAX_BYTES = 8_000_000
MAX_DEPTH = 32
MAX_VALUES = 500_000  # counted after aliases are expanded

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(frozen=True)
class YamlFile:
    name: str
    text: str
    data: Any
    lines: dict[KeyPath, int]

    def describe(self, problem: Problem) -> str:
        path = problem.path
        while path and path not in self.lines:
            path = path[:-1]
        return f"{self.name}, line {self.lines.get(path, 1)}: {problem}"

    @contextmanager
    def located(self) -> Iterator[None]:
        """Add the file name and line to each problem of a DocumentError raised inside."""
        try:
            yield
        except DocumentError as error:
            raise InputError("\n".join(map(self.describe, error.problems))) from None


def read_yaml(content: bytes, name: str) -> YamlFile:
    if len(content) > MAX_BYTES:
        raise LimitError(f"{name} is larger than {MAX_BYTES // 1_000_000} MB")
    text = decode_text(content)
    try:
        _check_depth(text, name)
        root = yaml.compose(text, Loader=_Loader)
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in (error.problem or ""):  # newer builds of libyaml stop by themselves
            raise _too_deep(name) from None
        raise InputError(_syntax_message(error, text, name)) from None
    except yaml.YAMLError:
        raise InputError(f"{name} holds characters that are not text; save it as plain UTF-8 text") from None
    lines: dict[KeyPath, int] = {}
    return YamlFile(name, text, None if root is None else _value(root, (), lines, name), lines)


def decode_text(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", errors="replace")
    else:
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = content.decode("cp1252", errors="replace")
    return text.replace("\u00a0", " ")  # pasted from a web page or a word processor


def _check_depth(text: str, name: str) -> None:
    """Runs on the flat event stream, since the composer recurses and would overflow the stack."""
    depth = 0
    for event in yaml.parse(text, Loader=_Loader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise _too_deep(name)


def _too_deep(name: str) -> LimitError:
    return LimitError(f"{name} is nested deeper than {MAX_DEPTH} levels")


def _syntax_message(error: yaml.MarkedYAMLError, text: str, name: str) -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    if "\t" in "".join(text.splitlines()[line : line + 1]):
        return f"{name}, line {line + 1}: a tab cannot indent YAML; use spaces"
    began = error.context_mark.line if error.context_mark else line
    origin = f" (in the entry that begins on line {began + 1})" if began != line else ""
    fix = "check the indentation, brackets and quotes, and quote text that holds ': ' or starts with a symbol"
    return f"{name}, line {line + 1}: {error.problem}{origin}; {fix}"


def _value(node: yaml.Node, path: KeyPath, lines: dict[KeyPath, int], name: str) -> Any:
    lines.setdefault(path, node.start_mark.line + 1)
    if len(lines) > MAX_VALUES or len(path) > MAX_DEPTH:
        raise LimitError(f"{name} expands to more than {MAX_VALUES:,} values or {MAX_DEPTH} levels")
    if isinstance(node, yaml.ScalarNode):
        return None if node.tag.endswith(":null") else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_value(item, (*path, index), lines, name) for index, item in enumerate(node.value)]
    mapping: dict[str, Any] = {}
    for key, item in node.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"{name}, line {line}: a key must be a name; quote text that starts with a bracket")
        if key.value in mapping:
            first = lines[(*path, key.value)]
            raise InputError(f"{name}, line {line}: '{key.value}' is already on line {first}; merge or rename one")
        lines[(*path, key.value)] = line
        mapping[key.value] = _value(item, (*path, key.value), lines, name)
    is_merging = any(key.tag.endswith(":merge") for key, _ in node.value)  # in quotes, << is a name like any other
    inherited = mapping.pop("<<") if is_merging and "<<" in mapping else []
    for base in inherited if isinstance(inherited, list) else [inherited]:
        if not isinstance(base, dict):
            raise InputError(f"{name}, line {lines[(*path, '<<')]}: '<<' takes an alias of `key: value` entries")
        mapping = base | mapping
    return mapping
