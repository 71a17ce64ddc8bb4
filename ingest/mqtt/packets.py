"""The incoming bytes of a connection, split into packets (MQTT 5.0, sections 2.1 and 3.3; 3.1.1 lacks the properties).

paho reads a header byte by byte and builds a `Properties` object for each message, which costs more than decoding and
storing it. So messages are taken from whole blocks here, and only the rare other packets go to paho.
"""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ingest.mqtt.filters import TopicMatcher

MAX_PAYLOAD_BYTES = 4 << 20
_MAX_PACKET_BYTES = MAX_PAYLOAD_BYTES + (1 << 17)  # with room for the topic and the properties
_PUBLISH, _DUPLICATE, _QOS, _RETAINED = 0x30, 0x08, 0x06, 0x01

_last_received = 0


class Message(NamedTuple):
    topic: str
    payload: bytes  # a huge one is cut short, but stays longer than MAX_PAYLOAD_BYTES so that it can be refused
    retained: bool
    received: int  # µs; no two messages of a process have the same, so it can stand for a missing time stamp


@dataclass
class SessionState:
    """What is kept from one connection to the next."""

    topics: TopicMatcher
    # By packet id, a hash of each message that was taken and not yet acknowledged. The broker sends these again after
    # a lost connection, and one without a time stamp would then count twice.
    unacknowledged: dict[int, int] = field(default_factory=dict)
    caught_up_at: int | None = None  # µs; the last time at which no message was waiting at the broker, if known
    lost_since: int | None = None  # µs; `caught_up_at` as it was when the broker turned out to have no session for us


class Packets(NamedTuple):
    messages: list[Message]
    ids: list[int]  # to acknowledge, in order; also those of messages that were repeated or not asked for
    others: list[tuple[int, bytes]]  # the first byte and the body
    size: int


class PacketReader:
    def __init__(self, session: SessionState, *, mqtt5: bool) -> None:
        self._session = session
        self._mqtt5 = mqtt5
        self._pieces: list[bytes] = []  # of an unfinished packet
        self._missing = 0  # bytes that it still needs
        self._surplus = 0  # bytes of an oversized packet that are still to be thrown away

    def feed(self, block: bytes) -> Packets:
        """The packets that `block` completes. Raises ValueError if the bytes are not MQTT."""
        if self._surplus:
            block, self._surplus = block[self._surplus :], max(0, self._surplus - len(block))
        self._pieces.append(block)
        self._missing -= len(block)
        if self._missing > 0:
            return Packets([], [], [], 0)
        try:
            return self._parse(b"".join(self._pieces))
        except IndexError:
            raise ValueError("a packet ends too early") from None

    def _parse(self, data: bytes) -> Packets:
        global _last_received
        received = max(_last_received, time.time_ns() // 1000)
        topics, unacknowledged, mqtt5 = self._session.topics, self._session.unacknowledged, self._mqtt5
        messages: list[Message] = []
        ids: list[int] = []
        others: list[tuple[int, bytes]] = []
        taken: dict[int, int] = {}
        start, size, self._missing = 0, len(data), 0
        while start + 1 < size:
            first, length, at = data[start], data[start + 1], start + 2
            if length > 127:
                try:
                    length, at = _variable_integer(data, start + 1)
                except IndexError:
                    break
            end = at + min(length, _MAX_PACKET_BYTES) if length > 127 else at + length
            if end > size:
                self._missing = end - size
                break
            start = at + length
            if first & 0xF0 != _PUBLISH:
                others.append((first, data[at:end]))
                continue
            topic_end = at + 2 + (data[at] << 8 | data[at + 1])
            topic = topics[data[at + 2 : topic_end]]
            at = topic_end + 2 if first & _QOS else topic_end
            if mqtt5:
                skipped, at = _variable_integer(data, at) if data[at] else (0, at + 1)
                at += skipped
            if at > start:
                raise IndexError
            payload = data[at:end]
            if first & _QOS:
                packet_id = data[topic_end] << 8 | data[topic_end + 1]
                ids.append(packet_id)
                taken[packet_id] = digest = hash((topic, payload))
                if first & _DUPLICATE and unacknowledged.get(packet_id) == digest:
                    continue
            if topic is not None:
                received += 1
                messages.append(Message(topic, payload, first & _RETAINED == 1, received))
        # Only now: had the block been malformed, its messages would not have been taken.
        unacknowledged.update(taken)
        _last_received = received
        self._pieces = [data[start:]] if start < size else []
        self._surplus += max(0, start - size)
        return Packets(messages, ids, others, min(start, size))


def acknowledgements(ids: Iterable[int]) -> bytes:
    """A PUBACK for each id. MQTT 5 allows the short form of 3.1.1 for success."""
    return b"".join([(0x4002_0000 | packet_id).to_bytes(4) for packet_id in ids])


def _variable_integer(data: bytes, at: int) -> tuple[int, int]:
    """Its value, and where it ends."""
    value = 0
    for place in range(4):
        byte = data[at + place]
        value |= (byte & 127) << 7 * place
        if byte < 128:
            return value, at + place + 1
    raise ValueError("a length has more than four bytes")
