"""Wattprint's own payloads, over MQTT or HTTP: one item or a list, in which only the bad items are rejected."""

import json
from collections.abc import Callable, Mapping
from datetime import UTC
from operator import itemgetter
from typing import Any

import orjson

from calc.core.times import EARLIEST, from_epoch, parse_instant
from calc.plant.schema import MACHINE_COUNTS, MACHINE_FIELDS, MACHINE_STATES, PART_KINDS
from ingest.batch import Batch, Event, Reject
from ingest.formats.model import RejectError, excerpt
from ingest.formats.reading_lists import NUMBERS, ReadingList, instant_with_offset, reading_list
from ingest.formats.repeated_hour import LIVE_TOLERANCE, resolve_repeated_time
from ingest.formats.validation import ReadingValidator
from ingest.formats.values import as_number, as_state, read_json
from ingest.mqtt.packets import MAX_PAYLOAD_BYTES, Message

ROOT = "wattprint/"
METERS, MACHINES = ROOT + "meters/", ROOT + "machines/"
NAMED_FILTERS = (METERS + "#", MACHINES + "#")
FILTERS = (ROOT + "#", *NAMED_FILTERS)  # the first finds mistyped topics, and the others serve if a broker refuses it
MAX_ITEMS = 100_000

# A time under one of these keys would be overlooked, and old readings would be stored at the present time.
_OTHER_TIME_KEYS = ("ts", "t", "time", "timestamp", "date", "datetime", "start", "end")  # in any case, and with any _
_TS_AND_VALUE = itemgetter("ts", "value")


class NativeDecoder:
    def __init__(self, validator: ReadingValidator, lists: Mapping[bytes, ReadingList] | None = None) -> None:
        """`lists` are the results of `read_list` for some of the payloads to come."""
        self._validator, self._plant, self._lists = validator, validator.plant, lists or {}
        self._previous_ts = 0  # the time that this message's items have reached
        self._has_untimed_item = False  # whether an item of this message has taken the time of receipt

    def decode(self, message: Message, batch: Batch) -> bool:
        """Adds the message to the batch, as readings, events or rejects. False if the topic is not Wattprint's own."""
        topic = message.topic
        add: Callable[[str, Any, Message, Batch], None]
        if is_meter := topic.startswith(METERS):
            name, check, add = topic[len(METERS) :], self._validator.check_meter, self._add_reading
            name = self._plant.former_names["meters"].get(name, name)
        elif topic.startswith(MACHINES):
            name, check, add = topic[len(MACHINES) :], self._validator.check_machine, self._add_events
            name = self._plant.former_names["machines"].get(name, name)
        else:
            return False
        try:
            check(name)
            if (
                self._lists
                and is_meter
                and self._add_list(name, self._lists.get(message.payload), message.received, batch)
            ):
                return True
            document = _read(message.payload)
        except RejectError as error:
            batch.rejects.append(Reject(message.received, topic, message.payload, error.reason, str(error)))
            return True
        self._previous_ts, self._has_untimed_item = 0, False
        is_list = type(document) is list
        if is_meter and (
            self._add_list(name, reading_list(document), message.received, batch)
            if is_list
            else self._add_plain_reading(name, document, message.received, batch)
        ):
            return True
        for number, item in enumerate(document if is_list else (document,), 1):
            try:
                add(name, item, message, batch)
            except RejectError as error:
                payload, place = (_item_as_json(item), f"item {number}: ") if is_list else (message.payload, "")
                batch.rejects.append(Reject(message.received, topic, payload, error.reason, f"{place}{error}"))
        return True

    def _add_plain_reading(self, name: str, item: Any, received: int, batch: Batch) -> bool:
        """The usual message, with fewer steps. False, with nothing added, if it is unusual."""
        try:
            sent, value = _TS_AND_VALUE(item)
            if type(value) not in NUMBERS or self._plant.meters[name].measures == "interval":
                return False
            ts = from_epoch(sent) if type(sent) in NUMBERS else instant_with_offset(sent)
            self._validator.check_time(ts, received)
            self._validator.check_value(name, value := float(value))
        except (RejectError, KeyError, TypeError, ValueError):
            return False
        batch.meters.append(name)
        batch.ts.append(ts)
        batch.values.append(value)
        return True

    def _add_list(self, name: str, found: ReadingList | None, received: int, batch: Batch) -> bool:
        """False, with nothing added, if any item must be looked at by itself."""
        if not found or self._plant.meters[name].measures == "interval":
            return False
        try:
            for ts in found.extreme_instants:
                self._validator.check_time(ts, received)
            for value in found.values if self._plant.invalid.get(name) else found.extreme_values:
                self._validator.check_value(name, value)
        except RejectError:
            return False
        batch.meters += [name] * len(found.values)
        batch.ts += found.instants
        batch.values += found.values
        return True

    def _add_reading(self, name: str, item: Any, message: Message, batch: Batch) -> None:
        if type(item) is not dict:
            item = {"value": item}
        elif "value" not in item:
            fix = f"for a device's own format, give the meter a `source`{_example_source(item, message.topic)}"
            raise RejectError("malformed", f"there is no `value`; {fix}")
        value = as_number(item["value"])
        self._validator.check_value(name, value)
        meter = self._plant.meters[name]
        if meter.measures != "interval":
            ts = self._time(item, message)
        elif "start" in item or "end" in item:
            start, end = (self._instant(item.get(key), message.received) for key in ("start", "end"))
            if start >= end:
                raise RejectError("bad_time", "the interval's `start` must be before its `end`")
            ts, batch.spans[len(batch.ts)] = (start, end - start) if meter.stamp == "start" else (end, start - end)
        elif meter.interval:
            ts = self._time(item, message)
        else:
            raise RejectError("bad_time", "send `start` and `end`, or give the meter an `interval` in the plant file")
        self._previous_ts += (
            "ts" in item
        )  # the next reading is later, whereas the next interval starts where this one ends
        batch.meters.append(name)
        batch.ts.append(ts)
        batch.values.append(value)

    def _add_events(self, name: str, item: Any, message: Message, batch: Batch) -> None:
        if type(item) is not dict or item.keys().isdisjoint(MACHINE_FIELDS):
            raise RejectError("malformed", f"an event is an object with any of {', '.join(MACHINE_FIELDS)}")
        for count in PART_KINDS:
            if item.get(count) is not None and item.get(f"{count}_total") is not None:
                raise RejectError("malformed", f"`{count}` and `{count}_total` would add up; send one")
        ts = self._time(item, message)
        events = [Event(name, field, ts, as_state(item[field])) for field in MACHINE_STATES if field in item]
        for field in MACHINE_COUNTS:
            if item.get(field) is not None:
                self._validator.check_count(field, number := as_number(item[field]))
                events.append(Event(name, field, ts, None, number))
        batch.events += events

    def _time(self, item: dict[str, Any], message: Message) -> int:
        if (sent := item.get("ts")) is not None:
            return self._instant(sent, message.received)
        if len(item) > 1 and (key := next(filter(_is_other_time_key, item), None)):
            fix = "or give the machine `sources` that name it as `time`"
            if message.topic.startswith(METERS):
                fix = f"or give the meter a `source`{_example_source(item, message.topic)}"
            raise RejectError("bad_time", f"the time must be under `ts`, not `{key[:40]}`; {fix}")
        if message.retained:
            raise RejectError("retained", "a retained or delayed message with no `ts` could be of any age")
        if self._has_untimed_item:
            raise RejectError("bad_time", "only one item of a list can go without `ts`")
        self._has_untimed_item = True
        return message.received

    def _instant(self, sent: object, received: int) -> int:
        try:
            ts = parse_instant(sent, self._plant.timezone)
        except (ValueError, OverflowError):
            raise RejectError(
                "bad_time", f"{excerpt(sent)} is not a time; write it like 2026-03-02T08:00:00Z"
            ) from None
        self._validator.check_time(ts, received)
        is_local = type(sent) is str and ":" in sent and sent[-1] != "Z"
        if is_local and (ts < self._previous_ts or ts < received - LIVE_TOLERANCE):
            ts = resolve_repeated_time(str(sent), ts, self._plant.timezone, received, self._previous_ts) or ts
        self._previous_ts = ts
        return ts


def _is_other_time_key(key: str) -> bool:
    return key != "ts" and key.lower().replace("_", "") in _OTHER_TIME_KEYS


def _example_source(item: dict[str, Any], topic: str) -> str:
    """A source that reads the item, as the end of a sentence. It names the field only if there is no choice."""
    keys = [key for key in item if len(key) <= 40 and key.isidentifier() and key.isascii()]
    times = [key for key in keys if key == "ts" or _is_other_time_key(key)]
    numbers = [key for key in keys if key not in times and type(item[key]) in NUMBERS]
    field = "value" if "value" in item else numbers[0] if len(numbers) == 1 else "FIELD"
    if len(times) > 1 or (times and not _looks_like_a_time(item[times[0]])):
        times = ["TIME_FIELD"]
    return f" like {{topic: {json.dumps(topic)}, field: {field}{''.join(f', time: {key}' for key in times)}}}"


def _looks_like_a_time(sent: object) -> bool:
    try:
        return parse_instant(sent, UTC) > EARLIEST
    except (ValueError, OverflowError):
        return False


def read_list(message: Message) -> ReadingList | None:
    """The message's readings, if it is the usual list for a meter. They are not yet checked against the plant."""
    try:
        return reading_list(_read(message.payload)) if message.topic.startswith(METERS) else None
    except RejectError:
        return None


def _read(payload: bytes) -> Any:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise RejectError("too_large", f"a message can have {MAX_PAYLOAD_BYTES:,} bytes at most")
    try:
        document = read_json(payload)
    except RejectError as error:
        if error.reason != "malformed":
            raise
        text = payload[:60].decode(errors="replace")
        raise RejectError("malformed", f"{text!r} is neither JSON nor a number with a decimal point") from None
    if type(document) is list and len(document) > MAX_ITEMS:
        raise RejectError("too_large", f"a list can have {MAX_ITEMS:,} items at most")
    return document


def _item_as_json(item: object) -> bytes:
    try:
        return orjson.dumps(item)
    except TypeError:  # a lone surrogate, or an integer past 64 bits
        return ascii(item).encode()
