"""A test read: a device's values now, and what looks wrong about them."""

from calc.core.errors import InputError
from calc.core.units import compatible, conversion
from calc.plant.modbus import ModbusSpec
from calc.plant.modbus_profiles import PROFILES, UNITS, ModbusRegister
from calc.plant.schema import MeterSpec
from ingest.modbus.decoding import decode, in_other_order, is_likely, looks_swapped
from ingest.modbus.line import ModbusLine, NoAnswerError, ReadError, open_line
from service.features.modbus.schemas import TestedValue, TestRead


async def read_once(meter: MeterSpec) -> TestRead:
    """The meter's own value first, then its profile's others. Nothing is stored."""
    if not (spec := meter.modbus):
        raise InputError("the meter has no `modbus`; add it, like {host: 192.0.2.10, profile: eastron-sdm630}")
    wanted: dict[str, tuple[str, tuple[ModbusRegister, ...]]] = {
        spec.quantity or "register": (meter.unit, spec.registers(meter.unit))
    }
    if spec.profile:
        others = (quantity for quantity in UNITS if quantity not in (spec.quantity, "net"))
        wanted |= {quantity: (UNITS[quantity], PROFILES[spec.profile].registers(quantity)) for quantity in others}
    result = TestRead(rows=[], warnings=[])
    with open_line(spec.line) as line:
        for quantity, (unit, registers) in wanted.items():
            is_used = not result["rows"]
            row = TestedValue(quantity=quantity, value=None, unit=unit, is_used=is_used, words="", problem=None)
            result["rows"].append(row)
            signed = meter.kind == "power" or meter.signed if spec.own else quantity == "power"
            try:
                result["warnings"] += await _fill(row, line, spec, registers, can_be_negative=signed)
            except ReadError as error:
                row["problem"] = str(error)
                if isinstance(error, NoAnswerError):
                    break
    result["warnings"] += _power_warnings(meter, result["rows"][0]["value"])
    return result


async def _fill(
    row: TestedValue,
    line: ModbusLine,
    spec: ModbusSpec,
    registers: tuple[ModbusRegister, ...],
    *,
    can_be_negative: bool,
) -> list[str]:
    """Gives the row its words and value, and returns the warnings about them."""
    answers = [(register, await line.read(spec, register)) for register in registers]
    row["words"] = " ".join(f"{word:04X}" for _, words in answers for word in words)
    total, warnings = 0.0, []
    for register, words in answers:
        if (value := decode(register, words)) is None:
            raise ReadError(f"address {register.address} holds the marker for no value")
        total += value
        start = f"Address {register.address} gives {value:.10g} {row['unit']}"
        if looks_swapped(register, words, can_be_negative=can_be_negative):
            other = in_other_order(register)
            fix = "Change the word order" if spec.own else "Check the model, or enter the register yourself,"
            warnings.append(
                f"{start}, which looks like the wrong word order. With {other.word_order} it is "
                f"{decode(other, words):.10g} {row['unit']}. {fix} if the meter's display shows that."
            )
        elif not is_likely(value if register.scale > 0 else -value, can_be_negative=can_be_negative):
            fix = "the type, and the address, which counts from 0" if spec.own else "the model"
            warnings.append(f"{start}, which is unlikely. Check {fix}.")
    row["value"] = total
    return warnings


def _power_warnings(meter: MeterSpec, value: float | None) -> list[str]:
    most = meter.max_power
    if meter.kind != "power" or value is None or not most or not compatible(most.unit, meter.unit):
        return []
    if abs(value * meter.scale) <= most.value * conversion(most.unit, meter.unit):
        return []
    return [f"{value * meter.scale:.10g} {meter.unit} is over the highest possible power, {most}. Check the scale."]
