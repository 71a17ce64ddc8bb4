"""MQTT topic filters."""

from collections.abc import Iterable
from itertools import zip_longest

from calc.plant.source import has_wildcard


def matches(topic_filter: str, topic: str) -> bool:
    if topic.startswith("$") and topic_filter[0] in "+#":
        return False
    for wanted, level in zip_longest(topic_filter.split("/"), topic.split("/")):
        if wanted == "#":
            return True
        if level is None or wanted not in ("+", level):
            return False
    return True


def without_overlap(filters: Iterable[str]) -> list[str]:
    """Filters for the same topics, or a few more, of which no two match one topic.

    A broker may deliver a message once per matching filter, and one with no time of its own would then count twice.
    """
    distinct = set(filters)
    wild: list[str] = []
    pending = sorted(filter(has_wildcard, distinct))
    while pending:
        candidate = pending.pop()
        for other in wild:
            if merged := _cover(candidate, other):
                wild.remove(other)
                pending.append(merged)
                break
        else:
            wild.append(candidate)
    exact = [topic for topic in distinct if not has_wildcard(topic) and not any(matches(w, topic) for w in wild)]
    return sorted(wild + exact)


def _cover(first: str, second: str) -> str | None:
    """One filter that covers both, if they overlap."""
    levels: list[str] = []
    for one, other in zip_longest(first.split("/"), second.split("/")):
        if "#" in (one, other):
            return "/".join([*levels, "#"])
        if None in (one, other) or (one != other and "+" not in (one, other)):
            return None
        levels.append(one if one == other else "+")
    return "/".join(levels)
