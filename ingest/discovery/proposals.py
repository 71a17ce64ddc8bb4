"""Plant-file entries for the devices that a survey has found.

An entry whose unit or kind is in doubt is commented out, for someone who knows the device. One with a unit that is
usual for its device, but that no message gives, has a comment above it.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import orjson

from calc.core.errors import InputError
from calc.core.schema import validate
from calc.core.times import LATEST
from calc.plant.model import STANDARD_STATUSES, Plant
from calc.plant.source import Source
from calc.plant.vocabularies import VOCABULARIES
from ingest.config.plant_entries import comment, entry, sections
from ingest.discovery.candidates import PLACEHOLDER, MeterCandidate, identify
from ingest.discovery.own_topics import is_meant_for_us
from ingest.discovery.survey import Signal, Survey
from ingest.formats.bindings import bindings
from ingest.formats.model import excerpt
from ingest.formats.values import as_word


@dataclass
class _Device:
    name: str
    topic: str
    candidates: list[MeterCandidate] = field(default_factory=list)
    status: Signal | None = None


class Proposal(NamedTuple):
    """One entry for the plant, with the comments above it."""

    name: str
    keys: dict[str, Any]
    notes: list[str]
    is_certain: bool

    def lines(self) -> list[str]:
        lines = entry(self.name, self.keys)
        return [*map(comment, self.notes), *(lines if self.is_certain else (f"  # {line[2:]}" for line in lines))]


class DeviceEntries(NamedTuple):
    """The entries for one device, and the first of its topics."""

    topic: str
    machines: list[Proposal]
    meters: list[Proposal]


def propose_entries(survey: Survey, plant: Plant | None = None) -> list[DeviceEntries]:
    """For each device that the plant doesn't read, under names that it doesn't use."""
    sources = [binding.source for binding in bindings(plant) if binding.end == LATEST] if plant else []
    claimed = {identify(signal, survey).device for source in sources for signal in _as_signals(source)}
    devices: dict[object, _Device] = {}
    # The remedy for a mistyped topic of our own is to correct it. A meter for it would be a second one.
    topics = [seen for topic, seen in sorted(survey.topics.items()) if not is_meant_for_us(topic)]
    for signal in (signal for seen in topics for signal in seen.signals.values()):
        identity, name, candidate, status = identify(signal, survey)
        if identity not in claimed and (used := candidate.signal if candidate else status) and _is_valid(used):
            device = devices.setdefault(identity, _Device(name, signal.source["topic"]))
            if candidate:
                device.candidates.append(candidate)
            else:
                device.status = device.status or status
    names = {*plant.meters, *plant.machines} if plant else set()
    found = []
    for device in sorted(devices.values(), key=lambda device: device.name.lower()):
        name = _unique(device.name, names)
        machine = [_machine(name, device.status)] if device.status else []
        found.append(DeviceEntries(device.topic, machine, list(_meters(name, device, names))))
    return found


def as_text(devices: Collection[DeviceEntries]) -> str:
    machines = [line for device in devices for machine in device.machines for line in machine.lines()]
    meters = [line for device in devices for meter in device.meters for line in meter.lines()]
    return sections({"machines": machines, "meters": meters})


def _as_signals(source: Source) -> Iterator[Signal]:
    keys = source.model_dump(include={"format", "records", "measurement", "tags", "device"}, exclude_defaults=True)
    for topic in source.topics:
        for name in source.fields or ("",):
            yield Signal({"topic": topic, "field": name, **keys}, 0, name)


def _is_valid(signal: Signal) -> bool:
    try:
        validate(Source, signal.source)
        orjson.dumps(signal.source)  # no file can hold half a surrogate pair
    except (InputError, TypeError):
        return False
    return True


def _unique(wanted: str, names: set[str]) -> str:
    stem = name = re.sub(r"[^\w-]+", "-", wanted.lower()).strip("-")[:80] or "meter"
    number = 1
    while name in names or f"{name}-power" in names:
        name = f"{stem}-{(number := number + 1)}"
    names.update([name, f"{name}-power"])
    return name


def _meters(name: str, device: _Device, names: set[str]) -> Iterator[Proposal]:
    """One device is counted once: by its counter, shaped by its power, if there is no doubt which those are."""
    candidates = _without_twins(_merge_shelly_topics(device.candidates))
    certain = [candidate for candidate in candidates if PLACEHOLDER not in candidate[:2]]
    counters, powers = ([candidate for candidate in certain if candidate.kind == kind] for kind in ("counter", "power"))
    is_clear = len(counters) <= 1 and len(powers) <= 1
    counted = [candidate for candidate in (*counters, *powers) if is_clear and not candidate.caveat]
    machine = {"machine": name} if device.status and _status_vocabulary(device.status) is not None else {}
    for candidate, label in zip(counted, (name, f"{name}-power"), strict=False):
        shaped = {"shaped_by": f"{name}-power"} if len(counted) == 2 and label == name else {}
        notes = [candidate.note] if candidate.note else []
        if isinstance(value := candidate.signal.value, list):
            notes.insert(0, f"{excerpt(value)} are added as phases. For separate loads, make one entry each.")
        yield Proposal(label, _keys(candidate, machine | shaped), notes, is_certain=True)
    for candidate in candidates:
        if candidate not in counted:
            why = _why_commented_out(candidate, bool(counted))
            is_first = not counted and candidate is candidates[0]
            label = name if is_first else _unique(f"{name}-{candidate.signal.name}", names)
            note = f"{candidate.signal.name} = {excerpt(candidate.signal.value)}: {why}"
            yield Proposal(label, _keys(candidate, machine), [note], is_certain=False)


def _without_twins(candidates: list[MeterCandidate]) -> list[MeterCandidate]:
    """mbmd sends each value by Homie too, and many devices send today's energy beside their total."""
    own = [candidate for candidate in candidates if str(candidate.signal.source["topic"]).startswith("mbmd/")]
    has_total = any(c.kind == "counter" and c.unit != PLACEHOLDER and not (c.resets or c.caveat) for c in candidates)
    return own or [candidate for candidate in candidates if not (has_total and candidate.resets)]


def _merge_shelly_topics(candidates: list[MeterCandidate]) -> list[MeterCandidate]:
    """A Shelly can send one value on two topics, of which one has a time, and sends a 3EM's phases on three."""
    if not candidates or candidates[0].signal.source["format"] != "shelly":
        return candidates
    merged = []
    for kind in ("counter", "power"):
        if same := sorted((r for r in candidates if r.kind == kind), key=lambda r: r.signal.source["topic"]):
            topic, signal = same[0].signal.source["topic"], same[0].signal
            if topic.startswith("shellies/shellyem3"):  # all three, even if fewer were received
                phases = [re.sub(r"/emeter/\d/", f"/emeter/{phase}/", topic) for phase in range(3)]
                signal = signal._replace(source=signal.source | {"topic": phases})
            merged.append(same[0]._replace(signal=signal))
    return merged


def _keys(candidate: MeterCandidate, more: dict[str, str]) -> dict[str, Any]:
    keys = {"kind": candidate.kind, "unit": candidate.unit, "resets": candidate.resets, "max_gap": candidate.max_gap}
    return {key: value for key, value in keys.items() if value} | more | {"source": candidate.signal.source}


def _why_commented_out(candidate: MeterCandidate, is_counted: bool) -> str:
    kinds = "kind is counter for a running total, or interval for an amount per message (then add, say, interval: 15m)"
    doubts = [kinds] * (candidate.kind == PLACEHOLDER)
    doubts += ["the message doesn't give its unit"] * (candidate.unit == PLACEHOLDER)
    doubts += [candidate.caveat] * bool(candidate.caveat)
    if is_counted or not doubts:
        doubts.append("the same energy may be in another entry of this device")
    return "; ".join(doubts)


def _status_vocabulary(status: Signal) -> dict[str, str] | None:
    """A number means different things in each vocabulary, so only a word can show which one it is."""
    word = as_word(status.value).lower()
    if word in STANDARD_STATUSES:
        return {}
    fitting = [name for name, states in VOCABULARIES.items() if word in states and not word.isdigit()]
    return {"states": fitting[0]} if len(fitting) == 1 else None


def _machine(name: str, status: Signal) -> Proposal:
    if (states := _status_vocabulary(status)) is not None:
        return Proposal(name, {**states, "source": status.source}, [], is_certain=True)
    hint = f"{status.name} = {excerpt(status.value)}: states is {', '.join(VOCABULARIES)} or a map like {{1: working}}"
    return Proposal(name, {"states": PLACEHOLDER, "source": status.source}, [hint], is_certain=False)
