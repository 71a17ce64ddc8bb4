"""From a register's 16-bit words to a number."""

import math
import struct
from collections.abc import Sequence
from dataclasses import replace

from calc.plant.modbus_profiles import ModbusRegister, RegisterType

_FORMATS: dict[RegisterType, str] = {
    "int16": ">h",
    "uint16": ">H",
    "int32": ">i",
    "uint32": ">I",
    "int64": ">q",
    "uint64": ">Q",
    "float32": ">f",
    "float64": ">d",
}
_LIKELY_SIZE = (1e-6, 1e12)  # of a float that is not zero
_SUSPICIOUS_RATIO = 100


def word_count(register: ModbusRegister) -> int:
    return struct.calcsize(_FORMATS[register.type]) // 2


def decode(register: ModbusRegister, words: Sequence[int]) -> float | None:
    """The scaled number, or None if the device says that it has no value.

    It says so with one of the register's markers, with NaN or infinity, or with the end of an integer's range.
    """
    packed = struct.pack(f">{len(words)}H", *(words if register.word_order == "high first" else reversed(words)))
    [number] = struct.unpack(form := _FORMATS[register.type], packed)
    bits, top = int.from_bytes(packed), 1 << 16 * len(words)
    if register.type.startswith("float"):
        markers = [struct.pack(form, marker) for marker in register.no_value if abs(marker) < 3.4e38]
        is_missing = not math.isfinite(number) or packed in markers
    else:
        is_missing = number in ((top - 1,) if register.type.startswith("u") else (top // 2 - 1, -top // 2))
    if is_missing or number in register.no_value or bits in register.no_value:
        return None
    return float(number * register.scale)


def in_other_order(register: ModbusRegister) -> ModbusRegister:
    return replace(register, word_order="low first" if register.word_order == "high first" else "high first")


def is_likely(value: float | None, *, can_be_negative: bool) -> bool:
    least, most = _LIKELY_SIZE
    return value is not None and (not value or least <= abs(value) <= most) and (can_be_negative or value >= 0)


def looks_swapped(register: ModbusRegister, words: Sequence[int], *, can_be_negative: bool) -> bool:
    """Whether the other word order gives the likelier number. A wrong order can still pass unnoticed.

    Swapping a float's words gives it a random exponent. Swapping an integer's moves its last digits to the top, so it
    is nearly always far larger than the true one.
    """
    plain = replace(register, scale=abs(register.scale))
    value, other = decode(plain, words), decode(in_other_order(plain), words)
    if value is None or not other or not is_likely(other, can_be_negative=can_be_negative):
        return False
    if not is_likely(value, can_be_negative=can_be_negative):
        return True
    return "int" in register.type and abs(value) > _SUSPICIOUS_RATIO * abs(other)
