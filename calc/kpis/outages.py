"""Silent meters, grouped by the outage that they share."""

from collections.abc import Collection, Mapping

from calc.core.times import Span


def outages(silences: Mapping[str, Span], known: Mapping[str, Collection[str]]) -> dict[str, list[str]]:
    """Return the meters of each outage. Those of `known` keep their key, and a new one is keyed by a meter and a time.

    `silences` has, for each silent meter, its last reading and the time by which the next was due. It failed between
    the two. Meters share an outage if one instant lies in the spans of them all.
    """
    groups = {key: own for key, names in known.items() if (own := [name for name in names if name in silences])}
    shared = {key: _overlap([silences[name] for name in names]) for key, names in groups.items()}
    placed = {name for names in groups.values() for name in names}
    for name in sorted(silences.keys() - placed, key=lambda name: (silences[name][1], name)):
        first, last = span = silences[name]
        fitting = (key for key, (start, end) in shared.items() if max(first, start) <= min(last, end))
        key = next(fitting, f"{first} {name}")
        groups.setdefault(key, []).append(name)
        shared[key] = _overlap([shared.get(key, span), span])
    return {key: sorted(names) for key, names in groups.items()}


def _overlap(spans: list[Span]) -> Span:
    return max(start for start, _ in spans), min(end for _, end in spans)
