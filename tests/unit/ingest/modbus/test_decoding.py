"""Words to numbers. The words are worked out by hand: 123,456 is 0x1E240, and 1,234.5 is 1.2055664 × 2¹⁰."""

import pytest

from calc.plant.modbus_profiles import ModbusRegister
from ingest.modbus.decoding import decode, looks_swapped

LOW = {"word_order": "low first"}


@pytest.mark.parametrize(
    ("type_", "words", "keys", "expected"),
    [
        ("uint16", [0xFFFE], {}, 65534),
        ("int16", [0xFFFE], {"scale": 0.5}, -1),
        ("uint32", [0x0001, 0xE240], {}, 123456),
        ("int32", [0x1DC0, 0xFFFE], LOW, -123456),
        ("int32", [0xFFFF, 0xFFFF], {}, -1),
        ("uint64", [0, 1, 0, 2], {}, 2**32 + 2),
        ("int64", [2, 0, 1, 0], LOW, 2**32 + 2),
        ("float32", [0x449A, 0x5000], {}, 1234.5),
        ("float64", [0, 0, 0x4A00, 0x4093], LOW, 1234.5),
        ("float32", [0x7FC0, 0], {}, None),
        ("uint64", [0xFFFF] * 4, {}, None),
        ("int32", [0xFFFF, 0x7FFF], LOW, None),
        ("int64", [0x8000, 0, 0, 0], {}, None),
        ("int16", [0xFFFF], {"no_value": (0xFFFF,)}, None),
        ("int16", [0xFFFF], {"no_value": (-1,), "scale": 0.1}, None),
        ("float32", [0x3DCC, 0xCCCD], {"no_value": (0.1,)}, None),
    ],
)
def test_decoding(type_, words, keys, expected):
    assert decode(ModbusRegister(0, 3, type_, **keys), words) == expected


@pytest.mark.parametrize(
    ("type_", "words"),
    [("uint32", [0, 500]), ("int32", [1, 0xE240]), ("uint64", [0, 0, 0x1234, 0x5678]), ("float32", [0x449A, 0x0123])],
)
def test_only_the_wrong_word_order_looks_wrong(type_, words):
    register = ModbusRegister(0, 3, type_)
    assert not looks_swapped(register, words, can_be_negative=False)
    assert looks_swapped(register, words[::-1], can_be_negative=False)
