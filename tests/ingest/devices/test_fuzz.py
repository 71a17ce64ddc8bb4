"""Damaged payloads, from a fixed seed, give readings or clean refusals."""

import json
import random

from tests.ingest.devices.fuzz import SEEDS, check

ODD = [None, True, -1, 2**64, 1e308, float("nan"), "", "\0", "\ud800", "a'`\"\\\n", "9" * 400, [], {}, [[1]], [None, 1]]
ODD += [[1e308, 1e308], {"Value": {}}, "0001-01-01T00:00:00", "9999-12-31T23:59:59", "2026-03-02 8:0", [{"id": 1}]]


def with_bytes_changed(payload, chance):
    data = bytearray(payload)
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(data) + 1)
        data[start : start + chance.choice((0, 1, 1, 5, 500))] = chance.randbytes(chance.randint(0, 2))
    return bytes(data)


def with_values_changed(node, chance):
    if chance.random() < 0.1:
        return chance.choice(ODD)
    if isinstance(node, dict):
        return {
            str(chance.choice(ODD)) if chance.random() < 0.05 else key: with_values_changed(value, chance)
            for key, value in node.items()
        }
    return [with_values_changed(item, chance) for item in node * 2] if isinstance(node, list) else node


def test_damaged_payloads():
    chance, reasons = random.Random(1), set()
    for topic, payload in SEEDS * 100:
        reasons |= check(topic, with_bytes_changed(payload, chance))
        if payload.startswith(b"{"):
            reasons |= check(topic, json.dumps(with_values_changed(json.loads(payload), chance)).encode())
    assert reasons >= {"malformed", "bad_value", "bad_time", "bad_quality", "no_field", "no_birth", "missing_phase"}
