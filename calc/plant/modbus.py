"""A meter's `modbus` key: where the device is, and which of its registers give the meter's value."""

import ipaddress
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from calc.core.errors import suggest
from calc.core.schema import Duration, FileSection
from calc.core.times import HOUR, SECOND
from calc.core.units import compatible, conversion
from calc.plant.modbus_profiles import (
    HOLDING,
    INPUT,
    PROFILES,
    UNITS,
    ModbusRegister,
    Quantity,
    RegisterType,
    WordOrder,
)

_HOST = re.compile(r"[a-z0-9][\w-]{0,62}(\.[a-z0-9][\w-]{0,62}){0,9}", re.ASCII)
_SERIAL_PORT = re.compile(r"/dev(/\w[\w.:+-]{0,200}){1,4}|COM\d{1,3}", re.ASCII)  # pyserial would open URLs too
_ONLY_WITH = {
    "host": ("port", "framing"),
    "serial": ("baud", "parity", "stop_bits"),
    "profile": ("quantity",),
}


def _number(written: object) -> float:
    """Manuals give addresses and markers in hexadecimal. Integers stay exact, as a 64-bit marker must."""
    text = str(written).strip().lower()
    with suppress(ValueError):
        return int(text, 16 if text.startswith("0x") else 10)
    with suppress(ValueError):
        return float(text)
    raise ValueError(f"'{text[:60]}' is not a number; write it like 72, or 0x0048 in hexadecimal")


def _check_host(host: str) -> str:
    with suppress(ValueError):
        return str(ipaddress.ip_address(host))
    if not _HOST.fullmatch(host.lower()) or re.fullmatch(r"[\d.]+", host):
        raise ValueError(f"'{host[:60]}' is not a host; write it like 192.0.2.10 or meter1, and the port under `port`")
    return host.lower()


def _check_serial_port(path: str) -> str:
    if not _SERIAL_PORT.fullmatch(path):
        raise ValueError(f"'{path[:60]}' is not a serial port; write it like /dev/ttyUSB0")
    return path


def _check_profile(name: str) -> str:
    if name.lower() not in PROFILES:
        raise ValueError(f"'{name[:60]}' is not a profile; {suggest(name.lower(), PROFILES)}")
    return name.lower()


def _check_function(code: int) -> int:
    if code not in (HOLDING, INPUT):
        raise ValueError("Wattprint only reads; write 3 for a holding register, or 4 for an input register")
    return code


def _check_scale(scale: float) -> float:
    if not scale:
        raise ValueError("every value would be 0; write what one step of the register is in the meter's unit, like 0.1")
    return scale


def _between(least: float, most: float, words: str) -> AfterValidator:
    def check(duration: int) -> int:
        if not least <= duration <= most:
            raise ValueError(f"this must be from {words}")
        return duration

    return AfterValidator(check)


_Integer = Annotated[int, BeforeValidator(_number)]
_OneOrMore = BeforeValidator(lambda value: [value] if isinstance(value, str | int | float) else value)


class RegisterSpec(FileSection):
    address: _Integer = Field(ge=0, le=0xFFFF)
    function: Annotated[_Integer, AfterValidator(_check_function)]
    type: RegisterType
    word_order: WordOrder = "high first"
    scale: Annotated[float, AfterValidator(_check_scale)] = 1.0
    no_value: Annotated[tuple[Annotated[float, PlainValidator(_number)], ...], _OneOrMore] = ()


class ModbusSpec(FileSection):
    host: Annotated[str, AfterValidator(_check_host)] | None = None
    port: int = Field(502, ge=1, le=0xFFFF)
    framing: Literal["tcp", "rtu"] = "tcp"  # `rtu` for a converter that passes a serial line's bytes on unchanged
    serial: Annotated[str, AfterValidator(_check_serial_port)] | None = None
    baud: int = Field(9600, ge=300, le=1_000_000)
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: int = Field(1, ge=1, le=2)
    device_id: _Integer = Field(1, ge=0, le=255)

    profile: Annotated[str, AfterValidator(_check_profile)] | None = None
    quantity: Quantity | None = None
    own: RegisterSpec | None = Field(None, alias="register")

    every: Annotated[Duration, _between(SECOND, HOUR, "1s to 1h")] = 10 * SECOND
    timeout: Annotated[Duration, _between(SECOND / 10, 10 * SECOND, "0.1s to 10s")] = 2 * SECOND
    poller: str | None = Field(None, min_length=1)  # the `wattprint poll` that reads it, in place of the service

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if bool(self.host) == bool(self.serial):
            raise ValueError("give either `host`, like 192.0.2.10, or `serial`, like /dev/ttyUSB0")
        if bool(self.profile) == bool(self.own):
            raise ValueError("give either a `profile`, like eastron-sdm630, or a `register` from the meter's manual")
        for needed, keys in _ONLY_WITH.items():
            if not getattr(self, needed) and (extra := sorted(self.model_fields_set.intersection(keys))):
                raise ValueError(f"`{extra[0]}` belongs to `{needed}`; remove it")
        if self.is_rtu and not 1 <= self.device_id <= 247:
            raise ValueError("on a serial line, `device_id` is from 1 to 247; see the meter's display")
        return self

    @property
    def is_rtu(self) -> bool:
        return bool(self.serial) or self.framing == "rtu"

    @property
    def line(self) -> str:
        """Meters with the same line share one connection."""
        return self.serial or (f"[{self.host}]:{self.port}" if ":" in str(self.host) else f"{self.host}:{self.port}")

    def registers(self, unit: str) -> tuple[ModbusRegister, ...]:
        """Their sum is the value in `unit`, which is the meter's."""
        if self.own:
            return (ModbusRegister(**dict(self.own)),)
        assert self.profile and self.quantity
        factor = conversion(UNITS[self.quantity], unit)
        return tuple(each.times(factor) for each in PROFILES[self.profile].registers(self.quantity))

    def for_meter(self, meter: Mapping[str, Any]) -> Self:
        """With its quantity filled in. Raises ValueError unless it suits the meter's other keys."""
        if meter["source"]:
            raise ValueError("the meter would get its values twice; remove `source` or `modbus`")
        if meter["kind"] == "interval":
            raise ValueError("a register holds a running total or a power; write `kind: counter` or `kind: power`")
        if meter["max_gap"] and self.every >= meter["max_gap"]:
            raise ValueError("the time between two readings would count as a gap; make `every` shorter than `max_gap`")
        if self.own:
            return self
        quantity = self.quantity or _usual_quantity(meter)
        kind, unit = "power" if quantity == "power" else "counter", UNITS[quantity]
        is_reactive = "var" in meter["unit"].lower()
        if meter["kind"] != kind or is_reactive != ("var" in unit) or not compatible(unit, meter["unit"]):
            fix = "for another value, give its `register` in place of the profile"
            raise ValueError(f"the profile's {quantity} needs `kind: {kind}` and a unit like {unit}; {fix}")
        if quantity == "net" and not meter["signed"]:
            raise ValueError("import less export can run backwards; add `signed: true`")
        return self.model_copy(update={"quantity": quantity})


def _usual_quantity(meter: Mapping[str, Any]) -> Quantity:
    if meter["kind"] == "power":
        if meter["export"]:
            raise ValueError("a profile's power is positive for import; for export, write `kind: counter` and kWh")
        return "power"
    if "var" in meter["unit"].lower():
        return "reactive_import"
    if meter["solar"] or meter["output_of"] or meter["recovered"]:
        raise ValueError("which counter rises depends on how the meter is wired; set `quantity` to import or export")
    return "export" if meter["export"] else "net" if meter["signed"] or meter["storage"] else "import"
