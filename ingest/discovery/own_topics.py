"""Topics that were probably meant to be one of Wattprint's own."""

from collections.abc import Collection
from difflib import SequenceMatcher, get_close_matches

from calc.plant.model import Plant
from calc.plant.schema import DEFAULT_SITE_ID
from ingest.formats.native import MACHINES, METERS, ROOT
from ingest.formats.site_topics import SITES, for_site, site_of


def is_own_topic(topic: str, plant: Plant | None) -> bool:
    """Without a plant, any name is taken to be right."""
    if (site := site_of(topic)) and (plant is None or site == plant.spec.site.id):
        topic = topic.replace(f"{SITES}{site}/", ROOT, 1)
    if plant is None:
        return topic.startswith((METERS, MACHINES))
    known = [*_names(plant), (METERS, plant.former_names["meters"]), (MACHINES, plant.former_names["machines"])]
    return any(topic.startswith(prefix) and topic[len(prefix) :] in names for prefix, names in known)


def is_meant_for_us(topic: str) -> bool:
    first = topic.lstrip("/ ").partition("/")[0][:40].lower()
    return SequenceMatcher(None, first, ROOT[:-1]).ratio() > 0.85


def topic_hint(topic: str, plant: Plant | None) -> str:
    """Names the own topic whose meter or machine is nearest to a level of `topic`."""
    if (site := site_of(topic)) is not None:
        if site not in (plant and plant.spec.site.id, DEFAULT_SITE_ID):  # this site's topic would be wrong advice
            return f"It is for the site '{site[:40]}'. If there is none, add it, or correct the id in the device."
        topic = topic.replace(f"{SITES}{site}/", ROOT, 1)
    levels = [level.strip().lower()[:100] for level in topic.strip("/").split("/")[1:6]] or [""]
    is_machine = get_close_matches(levels[0], ["meters", "readings", "machines", "events"], n=1)[:1] in (
        ["machines"],
        ["events"],
    )
    best, nearest = 0.0, None
    for prefix, names in _names(plant)[:: -1 if is_machine else 1] if plant else ():
        by_lower = {name.lower(): name for name in names}
        for level in levels[1:] or levels:
            for name in [level] if level in by_lower else get_close_matches(level, by_lower, n=1):
                if (ratio := SequenceMatcher(None, level, name).ratio()) > best:
                    best, nearest = ratio, prefix + by_lower[name]
    if nearest:
        return f"Did you mean '{_as_sent(nearest, plant)}'? Correct the topic in the device."
    forms = f"{_as_sent(METERS, plant)}METER and {_as_sent(MACHINES, plant)}MACHINE"
    return f"Wattprint's own topics are {forms}, with a name from the plant file."


def _as_sent(topic: str, plant: Plant | None) -> str:
    return for_site(topic, plant.spec.site.id) if plant and plant.spec.site.id else topic


def _names(plant: Plant) -> list[tuple[str, Collection[str]]]:
    return [(METERS, plant.meters), (MACHINES, plant.machines)]
