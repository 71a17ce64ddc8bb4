"""Turns MQTT messages, in Wattprint's own format or a device's, into a batch."""

import math
from collections.abc import Mapping
from typing import Any

from calc.plant.schema import MACHINE_STATES
from ingest.batch import Batch, Event, ReasonCode, Reject
from ingest.formats.device_decoder import DeviceDecoder
from ingest.formats.model import Binding, DecodedValue, RejectError
from ingest.formats.native import METERS, ROOT, NativeDecoder
from ingest.formats.reading_lists import ReadingList
from ingest.formats.validation import ReadingValidator
from ingest.mqtt import Message


class Batcher:
    """Besides the batch, it collects the device memory to store with it and the messages to publish after it.

    If `decoder` has only some of the plant's sources, `all_sources` has them all. `lists` are as for `NativeDecoder`.
    """

    def __init__(
        self,
        decoder: DeviceDecoder,
        validator: ReadingValidator,
        all_sources: DeviceDecoder | None = None,
        lists: Mapping[bytes, ReadingList] | None = None,
    ) -> None:
        self._decoder, self._validator, self._native = decoder, validator, NativeDecoder(validator, lists)
        sources = all_sources or decoder
        self._claims = sources.claims if sources.reads_own_topics else None
        self.batch = Batch()
        self.memory: dict[str, Any] = {}
        self.publish: list[tuple[str, bytes]] = []

    def add(self, message: Message) -> bool:
        """Adds the message to the batch. Returns whether the topic is one of Wattprint's own."""
        before = len(self.batch.rejects) if (retained := message.retained) else 0
        if self._claims and message.topic.startswith(ROOT) and self._claims(message.topic, message.received):
            is_native = self._add_own_topic_with_source(message)
        elif not (is_native := self._native.decode(message, self.batch)):
            self._add_device_message(message)
        if retained:  # or a replay would treat it as a new message
            self.batch.rejects[before:] = [reject._replace(retained=True) for reject in self.batch.rejects[before:]]
        return is_native

    def _add_own_topic_with_source(self, message: Message) -> bool:
        """The source comes first. What it does not read still counts, if it is in Wattprint's own format."""
        batch, own = self.batch, Batch()
        readings, events, rejects = len(batch.ts), len(batch.events), len(batch.rejects)
        self._add_device_message(message)
        if not self._native.decode(message, own):
            return False
        if not (own.ts or own.events) or message.topic.removeprefix(METERS) in batch.meters[readings:]:
            return True
        if (len(batch.ts), len(batch.events)) == (readings, events):
            if any(reject.reason not in ("no_field", "malformed", "bad_value") for reject in batch.rejects[rejects:]):
                return True  # the source has read it, and found its time or its quality bad
            batch.rejects[rejects:] = own.rejects
        given = {event[:2] for event in batch.events[events:]}
        batch.events += [event for event in own.events if event[:2] not in given]
        batch.spans |= {len(batch.ts) + row: span for row, span in own.spans.items()}
        batch.meters += own.meters
        batch.ts += own.ts
        batch.values += own.values
        return True

    def _add_device_message(self, message: Message) -> None:
        result = self._decoder.decode(*message)
        self.memory |= result.memory
        self.publish += result.publish
        details: dict[ReasonCode, list[str]] = {}
        for reason, detail in result.reject_reasons:
            details.setdefault(reason, []).append(detail)
        for decoded in result.values:
            try:
                self._add_value(decoded, message.received)
            except RejectError as error:
                details.setdefault(error.reason, []).append(f"{decoded.binding}: {error}")
        for binding, ts in result.offline:
            if ts >= self._validator.horizon:
                self._put(binding, ts, math.nan if binding.kind == "meter" else None)
        for reason, found in details.items():
            detail = ". ".join(found[:3]) + (f". And {len(found) - 3} more" if len(found) > 3 else "")
            self.batch.rejects.append(Reject(message.received, message.topic, message.payload, reason, detail))

    def _add_value(self, decoded: DecodedValue, received: int) -> None:
        binding, ts, value = decoded
        self._validator.check_time(ts := ts or received, received)
        if isinstance(value, float):
            if binding.kind == "meter":
                self._validator.check_value(binding.name, value)
            else:
                self._validator.check_count(binding.field, value)
        self._put(binding, ts, value)

    def _put(self, binding: Binding, ts: int, value: Any) -> None:
        batch = self.batch
        if binding.kind == "meter":
            batch.meters.append(binding.name)
            batch.ts.append(ts)
            batch.values.append(value)
        elif binding.field in MACHINE_STATES:
            batch.events.append(Event(binding.name, binding.field, ts, text=value))
        else:
            batch.events.append(Event(binding.name, binding.field, ts, number=value))
