"""Topic filters. A broker may send a copy of a message for each subscription that it matches, so none may overlap."""

from collections.abc import Iterable
from itertools import zip_longest

from paho.mqtt.matcher import MQTTMatcher

from calc.core.errors import InputError

_MAX_CACHE_BYTES = 32 << 20
_Tree = dict[str, "_Tree"]
_END = "/"  # the one text that no level can be


class TopicMatcher(dict[bytes, str | None]):
    """Maps a topic's bytes to its text, or to None if no filter matches it. Results are cached."""

    def __init__(self, filters: Iterable[str]) -> None:
        self._matcher = MQTTMatcher()  # type: ignore[no-untyped-call]
        self._size = 0
        for text in filters:
            self._matcher[text] = True

    def __missing__(self, sent: bytes) -> str | None:
        self._size += 2 * len(sent) + 128
        if self._size > _MAX_CACHE_BYTES:
            self.clear()
            self._size = 0
        topic = sent.decode(errors="replace")
        self[sent] = topic if any(self._matcher.iter_match(topic)) else None  # type: ignore[no-untyped-call]
        return self[sent]


def disjoint_filters(filters: Iterable[str]) -> list[str]:
    """Filters that match all that `filters` do, and no topic twice.

    One that lies within another is left out. Two that overlap (`a/+/c`, `a/b/+`) become the narrowest that holds both
    (`a/+/+`); `TopicMatcher` then drops what neither asked for.
    """
    kept: set[str] = set()
    tree: _Tree = {}
    for text in sorted(set(filters)):
        levels = _levels(text)
        while (other := _take_overlapping(tree, levels)) is not None:
            kept.remove("/".join(other))
            levels = _widen(levels, other)
        kept.add("/".join(levels))
        node = tree
        for level in (*levels, _END):
            node = node.setdefault(level, {})
    return sorted(kept)


def check_filter(text: str) -> None:
    _levels(text)


def overlap(first: str, second: str) -> bool:
    """Whether some topic matches both."""
    return len(disjoint_filters([first, second])) == 1


def check_share(share: str | None) -> None:
    if share is not None and (not share or set(share) & set("/+#")):
        raise InputError(f"{share!r} cannot name a shared subscription; use a word without /, + or #")


def _levels(text: str) -> list[str]:
    levels = text.split("/")
    misplaced = any(len(level) > 1 and ("+" in level or "#" in level) for level in levels) or "#" in levels[:-1]
    if misplaced or not 0 < len(text.encode(errors="replace")) <= 1000 or "\0" in text or len(levels) > 100:
        raise InputError(
            f"{text[:80]!r} is not a topic filter; write up to 1,000 bytes like plant/+/power or plant/#, "
            "with + and # as whole levels, and # only last"
        )
    return levels


def _take_overlapping(tree: _Tree, levels: list[str]) -> list[str] | None:
    """Remove from the tree, and return, one filter that shares a topic with `levels`."""
    pending: list[tuple[_Tree, list[str], list[str]]] = [(tree, [], levels)]
    while pending:
        node, path, rest = pending.pop()
        head = rest[0] if rest else _END
        if _END in node and (head in ("#", _END) or path[-1] == "#"):
            del node[_END]
            return path
        for level in node if head in ("+", "#") else {head, "#", "+" if rest else "#"}:
            # At the first level, wildcards don't match topics that start with $.
            apart = not path and level != head and "$" in (level[:1], head[:1])
            if level in node and level != _END and not apart:
                pending.append((node[level], [*path, level], rest if head == "#" else rest[1:]))
    return None


def _widen(first: list[str], second: list[str]) -> list[str]:
    levels: list[str] = []
    for one, other in zip_longest(first, second):
        if "#" in (one, other):
            return [*levels, "#"]
        levels.append(one if one == other else "+")
    return levels
