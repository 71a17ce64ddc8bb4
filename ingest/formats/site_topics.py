"""Which of Wattprint's own topics are a site's. Inside a site, they are known without `sites/ID/`."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from calc.plant.schema import DEFAULT_SITE_ID
from ingest.formats.native import FILTERS, MACHINES, METERS, ROOT
from ingest.mqtt.packets import Message

SITES = ROOT + "sites/"


def site_of(topic: str) -> str | None:
    return topic[len(SITES) :].partition("/")[0] if topic.startswith(SITES) else None


def for_site(topic: str, id_: str) -> str:
    """`wattprint/meters/main` as a device of that site sends it. Any other topic stays."""
    return f"{SITES}{id_}/{topic[len(ROOT) :]}" if topic.startswith((METERS, MACHINES)) else topic


@dataclass(frozen=True)
class SiteTopics:
    own_id: str | None = None
    is_default: bool = True
    others: Collection[str] = ()  # the further sites, as the default site knows them

    @property
    def own_filters(self) -> list[str]:
        return [*FILTERS] if self.is_default else [f"{SITES}{self.own_id}/#"]

    def at_broker(self, filters: Iterable[str]) -> list[str]:
        return [*filters] if self.is_default else [for_site(text, self.own_id or "") for text in filters]

    def own_messages(self, messages: Iterable[Message], has_source: Callable[[str, int], bool]) -> list[Message]:
        """Leaves out other sites' messages, whatever a source of this site's plant asks for.

        The default site keeps those for an unknown site, so that a mistyped id shows as an unclaimed topic.
        """
        kept = []
        for message in messages:
            topic = message.topic
            site = site_of(topic)
            if site is not None and (site == self.own_id or (self.is_default and site == DEFAULT_SITE_ID)):
                local = ROOT + topic[len(SITES) + len(site) + 1 :]
                is_native = local.startswith((METERS, MACHINES)) and not has_source(topic, message.received)
                kept.append(message._replace(topic=local) if is_native else message)
            elif site not in self.others and (self.is_default or not topic.startswith(ROOT)):
                kept.append(message)
        return kept
