"""Which topics a gateway gets. Wattprint's own are kept without `sites/ID/`, as inside a site."""

from collections.abc import Callable, Collection, Iterable

from calc.core.errors import InputError, LimitError, require_known
from calc.plant.model import Plant
from calc.plant.schema import DEFAULT_SITE_ID
from ingest.formats import Binding, DeviceDecoder, bindings
from ingest.formats.native import MACHINES, METERS, NAMED_FILTERS, ROOT
from ingest.formats.site_topics import SITES, for_site, site_of
from ingest.mqtt.filters import check_filter
from service.features.gateways.schemas import MAX_TOPICS, GatewayRights


def site_ids(site: str, default_site_id: str | None) -> list[str]:
    """What may follow `wattprint/sites/` in a site's topics."""
    return [site] if site else list(filter(None, (DEFAULT_SITE_ID, default_site_id)))


def source_topics(plant: Plant, wanted: Callable[[Binding], bool]) -> list[str]:
    """With those that say whether a device is online."""
    decoder = DeviceDecoder(filter(wanted, bindings(plant)), plant.timezone, {})
    return decoder.filters + decoder.sparkplug_filters


def granted(rights: GatewayRights, plant: Plant, now: int, site: str, ids: Collection[str]) -> list[str]:
    spec = plant.at(now).spec
    for name in rights.meters:
        require_known("meter", name, spec.meters)
    for name in rights.machines:
        require_known("machine", name, spec.machines)
    named = {("meter", name) for name in rights.meters} | {("machine", name) for name in rights.machines}
    topics = [
        *(NAMED_FILTERS if rights.whole_site else ()),
        *(METERS + name for name in rights.meters if not spec.meters[name].source),
        *(MACHINES + name for name in rights.machines),
        *source_topics(plant, lambda binding: binding[:2] in named and binding.end > now),
        *rights.topics,
    ]
    if not topics:
        raise InputError("name what the gateway sends: some meters, machines or topics, or the whole site")
    if len(found := sorted({_within_site(topic, site, ids) for topic in topics})) > MAX_TOPICS:
        raise LimitError(f"a gateway can have {MAX_TOPICS:,} topics at most; give it the whole site, or use + or #")
    return found


def as_sent(topics: Iterable[str], site: str) -> list[str]:
    return [for_site(topic, site) if site else topic for topic in topics]


def at_broker(topics: Collection[str], site: str, default_site_id: str | None) -> list[str]:
    """In every form that reaches the site."""
    with_ids = [for_site(topic, id_) for id_ in site_ids(site, default_site_id) for topic in topics]
    return sorted({*as_sent(topics, site), *with_ids})


def _within_site(topic: str, site: str, ids: Collection[str]) -> str:
    if not topic.isprintable() or topic != topic.strip():
        raise InputError(f"{topic[:80]!r} is not a topic filter; write it on one line, with no space at its ends")
    check_filter(topic)
    if (id_ := site_of(topic)) in ids:
        local = ROOT + topic.removeprefix(f"{SITES}{id_}/")
        return local if local.startswith((METERS, MACHINES)) else topic
    first, second, *_ = [*topic.split("/"), ""]
    if first in ("+", "#") or first.startswith("$"):
        raise InputError(f"'{topic}' reaches beyond this site; start it with a word, like tele/press1/#")
    if topic.startswith(ROOT) and not topic.startswith((METERS, MACHINES)) and (site or second in ("+", "#", "sites")):
        own = f"{SITES}{site}/" if site else f"{METERS} or {MACHINES}"
        raise InputError(f"'{topic}' reaches beyond this site, whose topics start with {own}")
    return topic
