"""Changing what a YAML file says while its comments, order and layout stay."""

import io
import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.error import CommentMark, YAMLError
from ruamel.yaml.nodes import ScalarNode
from ruamel.yaml.resolver import VersionedResolver
from ruamel.yaml.scalarstring import DoubleQuotedScalarString
from ruamel.yaml.tokens import CommentToken

from calc.core.errors import InputError
from ingest.config.plant_entries import inline
from ingest.config.yaml_file import YamlFile, read_yaml
from ingest.config.yaml_folding import fold_unchanged

MAX_INLINE = 100  # a longer new entry gets a line for each key
_NULLS = ("", "~", "null", "Null", "NULL", "<<")

Collection = CommentedMap | CommentedSeq


class _TextResolver(VersionedResolver):
    """Every scalar stays the text that it is, as in `read_yaml`: `0815`, `22:00`, `1.50` and `null` too."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        if kind is ScalarNode and value not in ("", "<<"):
            return self.DEFAULT_SCALAR_TAG
        return super().resolve(kind, value, implicit)


def rewrite(text: str, new: dict[str, Any]) -> str:
    """Return `text` changed to say `new`, whose scalars are text or None. Only the lines that must change do."""
    file = read_yaml((text.replace("\r\n", "\n").removesuffix("\n") + "\n").encode(), "the plant")
    if file.data == new:
        return text
    for result in _attempts(file, new):
        if _says(result, new):
            return result.replace("\n", "\r\n") if "\r\n" in text else result
    raise InputError("this edit cannot be written into the plant file as it is laid out; make it in the YAML")


def _attempts(file: YamlFile, new: dict[str, Any]) -> Iterator[str]:
    """The quickest first: ruamel.yaml takes seconds for thousands of entries, so unchanged ones are folded away."""
    if (short := fold_unchanged(file, new)).runs:
        yield from map(short.unfolded, _rewritten(short.text, short.old, short.new))
    yield from _rewritten(file.text, file.data, new)


def _rewritten(text: str, old: Any, new: Any) -> list[str]:
    yaml = _yaml(text)
    try:
        before = _dump(yaml, yaml.load(text))
        after = _dump(yaml, _update(yaml.load(text), old, new, depth=0))  # loaded again, since a dump uses up comments
    except YAMLError:
        return []
    return [_patched(text, before, after), after]


def _says(text: str, data: Any) -> bool:
    try:
        return bool(read_yaml(text.encode(), "the plant").data == data)
    except InputError:
        return False


def _yaml(text: str) -> YAML:
    """Indents as the file does."""
    yaml = YAML()
    yaml.Resolver, yaml.preserve_quotes, yaml.width = _TextResolver, True, 4096
    heading = r"^\w+:[ ]*(?:#.*)?\n(?:[ ]*(?:#.*)?\n)*"
    mapping = len(match[1]) if (match := re.search(heading + r"( +)[^\s#-]", text, re.MULTILINE)) else 2
    offset = len(match[1]) if (match := re.search(heading + r"( *)- ", text, re.MULTILINE)) else mapping
    yaml.indent(mapping, offset + 2, offset)
    yaml.explicit_start = bool(re.search(r"^---", text, re.MULTILINE))
    return yaml


def _dump(yaml: YAML, tree: Any) -> str:
    yaml.dump(tree, out := io.StringIO())
    return out.getvalue()


def _patched(original: str, before: str, after: str) -> str:
    """Apply the lines that differ from `before` to `after` to the original, which may be spaced in its own way."""
    own, base, new = (text.splitlines(keepends=True) for text in (original, before, after))
    edits = [code[1:] for code in SequenceMatcher(None, base, new, autojunk=False).get_opcodes() if code[0] != "equal"]
    spelled = [[line] for line in base] + [[]]  # each line of `before` as the original has it
    for tag, start, end, first, last in SequenceMatcher(None, base, own, autojunk=False).get_opcodes():
        if tag == "insert":
            spelled[start] = own[first:last] + spelled[start]
        elif tag != "equal" and end - start == last - first:
            spelled[start:end] = [[line] for line in own[first:last]]
        elif tag != "equal" and not any(low < end and high > start for low, high, _, _ in edits):
            spelled[start:end] = [own[first:last]] + [[] for _ in range(end - start - 1)]
    kept = {line.strip() for line in new}
    for start, end, first, last in reversed(edits):
        dropped = [line for line in base[start:end] if line.lstrip().startswith("#") and line.strip() not in kept]
        spelled[start:end] = [dropped + new[first:last]]
    return "".join(line for lines in spelled for line in lines)


def _update(node: Any, old: Any, new: Any, depth: int) -> Any:
    """Return the node that says `new`, where `node` says `old`."""
    if old == new:
        return node
    # What has an anchor also stands in other places, which must not change with it.
    if type(old) is not type(new) or not isinstance(node, Collection) or node.yaml_anchor() or not old or not new:
        return _node(new, depth)
    if isinstance(node, CommentedSeq):
        _update_list(node, old, new, depth)
    elif node.merge and old.keys() - new.keys():
        return _node(new, depth)
    else:
        _update_mapping(node, old, new, depth)
    return node


def _update_mapping(node: CommentedMap, old: dict[str, Any], new: dict[str, Any], depth: int) -> None:
    old = dict(old)
    for gone, added in zip(list(old), new, strict=False):
        if gone not in new and added not in old:  # renamed, so it keeps its place and its comment
            node.insert(list(node).index(gone), _node(added, depth), node[gone])
            if gone in node.ca.items:
                node.ca.items[added] = node.ca.items.pop(gone)
            del node[gone]
            old[added] = old.pop(gone)
    for key, value in new.items():
        if key not in old:
            _add(node, _node(key, depth), _node(value, depth + 1), is_section=not depth)
        elif old[key] != value:
            _replace(node, key, _update(node[key], old[key], value, depth + 1))
    for key in old.keys() - new.keys():
        _delete(node, key)


def _update_list(node: CommentedSeq, old: list[Any], new: list[Any], depth: int) -> None:
    matcher = SequenceMatcher(None, list(map(repr, old)), list(map(repr, new)), autojunk=False)
    for _, start, end, first, last in reversed(matcher.get_opcodes()):
        paired = min(end - start, last - first)
        for at in range(paired):
            _replace(node, start + at, _update(node[start + at], old[start + at], new[first + at], depth + 1))
        for at in reversed(range(start + paired, end)):
            _delete(node, at)
        for at, item in enumerate(new[first + paired : last], start + paired):
            _add(node, at, _node(item, depth + 1))


def _node(value: Any, depth: int) -> Any:
    if not isinstance(value, dict | list):
        return "null" if value is None else _scalar(value)
    node: Collection
    if isinstance(value, dict):
        node = CommentedMap((_scalar(key), _node(item, depth + 1)) for key, item in value.items())
    else:
        node = CommentedSeq(_node(item, depth + 1) for item in value)
    items = list(value.values()) if isinstance(value, dict) else value
    holds_entries = any(isinstance(item, dict) for item in items) and (depth < 2 or "from" in value)
    if not holds_entries and len(inline(value)) <= MAX_INLINE:
        node.fa.set_flow_style()
    return node


def _scalar(text: str) -> str:
    # ruamel.yaml would leave a ? or a first : unquoted, which YAML 1.1 does not read inside braces.
    needs_quotes = text in _NULLS or "?" in text or text.startswith(":") or not text.isprintable()
    return DoubleQuotedScalarString(text) if needs_quotes else text


# ruamel.yaml keeps the blank lines and comments that come before an entry with the last value above them. So those
# must be moved when that value is replaced or removed, or stops being the last.


def _add(node: Collection, key: Any, value: Any, *, is_section: bool = False) -> None:
    is_last = bool(node) and (isinstance(node, CommentedMap) or key == len(node))
    following = _take_following(node, _keys(node)[-1]) if is_last else ""
    if is_section:
        _put_following(node, _keys(node)[-1], following + "\n")
        following = ""
    if isinstance(node, CommentedMap):
        node[key] = value
    else:
        node.insert(key, value)
    _put_following(node, key, following)


def _replace(node: Collection, key: Any, value: Any) -> None:
    if value is not node[key]:
        following = _take_following(node, key)
        node[key] = value
        _put_following(node, key, following)


def _delete(node: Collection, key: Any) -> None:
    following, position = _take_following(node, key), _keys(node).index(key)
    node.ca.items.pop(key, None)
    del node[key]
    if position:
        above = _keys(node)[position - 1]
        _put_following(node, above, _take_following(node, above) + following)


def _keys(node: Collection) -> list[Any]:
    return list(node if isinstance(node, CommentedMap) else range(len(node)))


def _comment_slot(node: Collection, key: Any) -> tuple[list[Any], int]:
    """The place of the comment after the last line of this entry."""
    while isinstance(inner := node[key], Collection) and inner and not inner.fa.flow_style():
        node, key = inner, _keys(inner)[-1]
    return node.ca.items.setdefault(key, [None] * 4), 2 if isinstance(node, CommentedMap) else 0


def _take_following(node: Collection, key: Any) -> str:
    if node.fa.flow_style():
        return ""
    slots, at = _comment_slot(node, key)
    if not slots[at]:
        return ""
    own, _, following = slots[at].value.partition("\n")
    slots[at] = CommentToken(f"{own}\n", slots[at].start_mark) if own else None
    return str(following)


def _put_following(node: Collection, key: Any, following: str) -> None:
    if following and not node.fa.flow_style():
        slots, at = _comment_slot(node, key)
        own, mark = (slots[at].value, slots[at].start_mark) if slots[at] else ("\n", CommentMark(0))
        slots[at] = CommentToken(own + following, mark)
