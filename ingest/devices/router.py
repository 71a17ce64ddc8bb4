"""Hands each message to the feeds that name its topic."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import lru_cache
from typing import Any

from calc.plant.source import has_wildcard
from ingest.devices import sparkplug
from ingest.devices.availability import availability_topics, read_notice, says_offline
from ingest.devices.feed import Feed, Parts
from ingest.devices.formats import READERS
from ingest.devices.influx import UNREAD
from ingest.devices.model import Binding, Decoded, Delivery, Points, Refusal, RefusedError
from ingest.devices.paths import JsonFields
from ingest.devices.sparkplug import Address
from ingest.devices.topics import matches, without_overlap
from ingest.devices.values import MAX_BYTES, read_json

MAX_REFUSALS = 20  # told per message

_Takers = dict[str, list[tuple[Feed, int]]]  # by field: the feeds, each with the index of its phase


@dataclass
class _Route:
    """All that listens to one topic filter."""

    by_format: dict[str, _Takers] = field(default_factory=dict)
    json: list[tuple[Feed, int, JsonFields]] = field(default_factory=list)
    watching: list[Feed] = field(default_factory=list)


class Devices:
    """Decodes the messages of a plant's devices.

    Store each result's `memory` in the commit that stores its samples, and pass it all back in after a restart.
    After a commit call `committed`; to decode the same messages again instead, call `roll_back` first.
    """

    def __init__(self, bindings: Iterable[Binding], zone: tzinfo, memory: Mapping[str, Any]) -> None:
        self._memory = dict(memory)
        self._undo: dict[str, Any] = {}
        self._routes: dict[str, _Route] = {}
        self._nodes: dict[Address, dict[str, _Takers]] = {}  # by edge node, then by device
        may_ask: set[Address] = set()
        for binding in bindings:
            self._bind(Feed(binding, zone), may_ask)
        self._host = sparkplug.Host(may_ask)
        self._wildcards = [topic for topic in self._routes if has_wildcard(topic)]
        self._routes_of = lru_cache(maxsize=50_000)(self._find_routes)
        self.filters = without_overlap(self._routes)
        # All of a node's messages, since they share one sequence.
        self.sparkplug_filters = sorted(edge.topic("+") + "/#" for edge in self._nodes)

    def _bind(self, feed: Feed, may_ask: set[Address]) -> None:
        source = feed.binding.source
        for topic_index, topic in enumerate(source.topics):
            if source.format == "json":
                self._routes.setdefault(topic, _Route()).json.append((feed, topic_index, JsonFields(source)))
                continue
            if address := Address.of(topic):
                takers = self._nodes.setdefault(address.edge, {}).setdefault(address.device, {})
                may_ask.update([address.edge] if source.rebirth else [])
            else:
                takers = self._routes.setdefault(topic, _Route()).by_format.setdefault(source.format, {})
            for field_index, name in enumerate(source.fields or ("",)):
                takers.setdefault(name, []).append((feed, topic_index + field_index))
        for topic in availability_topics(source):
            self._routes.setdefault(topic, _Route()).watching.append(feed)

    def _find_routes(self, topic: str) -> list[_Route]:
        filters = [topic, *(wildcard for wildcard in self._wildcards if matches(wildcard, topic))]
        return [self._routes[name] for name in filters if name in self._routes]

    def claims(self, topic: str) -> bool:
        if address := Address.of(topic):
            devices = self._nodes.get(address.edge, {})
            return address.device in devices
        return bool(self._routes_of(topic))

    def decode(self, topic: str, payload: bytes, retained: bool, received: int) -> Decoded | None:
        """None if no binding listens to the topic."""
        address = Address.of(topic) if self._nodes and topic.startswith(sparkplug.NAMESPACE) else None
        routes = self._routes_of(topic)
        if not routes and not (address and address.edge in self._nodes):
            return None
        delivery = Delivery(topic, retained, received, self._memory)
        try:
            if len(payload) > MAX_BYTES:
                raise RefusedError("too_large", f"the payload has {len(payload):,} bytes; {MAX_BYTES:,} is the limit")
            if address and address.edge in self._nodes:
                self._decode_sparkplug(address, payload, delivery)
            elif payload:  # an empty one clears what the broker has retained
                _decode_routes(routes, payload, delivery)
        except RefusedError as error:
            delivery.result.refuse(error)
        except Exception as error:  # a fault of ours must not stop the other devices; the message can be replayed
            return Decoded(refusals=[Refusal("internal", f"Wattprint failed to decode this: {error!r:.200}")])
        result = delivery.result
        if result.refusals:
            result.refusals = list(dict.fromkeys(result.refusals))[:MAX_REFUSALS]
        for key, value in result.memory.items():
            self._undo.setdefault(key, self._memory.get(key))
            self._memory[key] = value
        return result

    def committed(self) -> None:
        self._undo.clear()

    def roll_back(self) -> None:
        self._memory.update(self._undo)
        self._undo.clear()

    def rebirth_requests(self, now: int) -> list[tuple[str, bytes]]:
        return self._host.rebirth_requests(now)

    def _decode_sparkplug(self, address: Address, payload: bytes, delivery: Delivery) -> None:
        devices = self._nodes[address.edge]
        heard = self._host.hear(address, payload, delivery)
        if heard.died is not None:
            dead = [devices.get(address.device, {})] if address.device else devices.values()
            for feed in dict.fromkeys(feed for takers in dead for feeds in takers.values() for feed, _ in feeds):
                feed.end(heard.died, delivery)
        elif takers := devices.get(address.device):
            _hand_out(heard.points, takers, delivery)
            if heard.unnamed:
                raise heard.unnamed


def _decode_routes(routes: list[_Route], payload: bytes, delivery: Delivery) -> None:
    parsed: dict[str, Any] = {}

    def read(name: str) -> Any:
        """The message in one format: parsed once, and refused once."""
        if name not in parsed:
            try:
                parsed[name] = read_json(payload) if name == "json" else READERS[name](delivery.topic, payload)
            except RefusedError as error:
                parsed[name] = {}
                delivery.result.refuse(error)
        return parsed[name]

    for route in routes:
        for name, takers in route.by_format.items():
            _hand_out(read(name), takers, delivery)
        for feed, phase, fields in route.json:
            try:
                feed.take([(phase + index, point) for index, point in fields.points(read("json"))], delivery)
            except RefusedError as error:
                delivery.result.refuse(error, feed.binding)
        if route.watching:
            notice = read_notice(payload)
            for feed in route.watching:
                if says_offline(feed.binding.source, delivery.topic, notice):
                    feed.end(delivery.received, delivery)


def _hand_out(points: Points, takers: _Takers, delivery: Delivery) -> None:
    taken: dict[Feed, Parts] = {}
    for name in takers if len(takers) < len(points) else points:
        for feed, phase in takers.get(name, ()):
            taken.setdefault(feed, []).extend((phase, point) for point in points.get(name, ()))
    for feed, parts in taken.items():
        feed.take(parts, delivery)
    for point in points.get(UNREAD, ()):
        if point.fault:
            delivery.result.refuse(point.fault)
