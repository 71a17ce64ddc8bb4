"""Where common panel meters keep their values. No profile has been tried with a real meter.

Addresses count from 0, as they are sent. docs/reference/modbus.md says which facts rest on a single source.
"""

from dataclasses import dataclass, replace
from typing import Literal

RegisterType = Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
WordOrder = Literal["high first", "low first"]
Quantity = Literal["power", "import", "export", "net", "reactive_import", "reactive_export"]

HOLDING, INPUT = 3, 4  # the function codes that read each table
UNITS: dict[Quantity, str] = {
    "power": "kW",
    "import": "kWh",
    "export": "kWh",
    "net": "kWh",
    "reactive_import": "kvarh",
    "reactive_export": "kvarh",
}


@dataclass(frozen=True)
class ModbusRegister:
    """One number in one, two or four 16-bit words."""

    address: int
    function: int
    type: RegisterType
    word_order: WordOrder = "high first"
    scale: float = 1.0
    no_value: tuple[float, ...] = ()

    def times(self, factor: float) -> "ModbusRegister":
        return replace(self, scale=self.scale * factor)


@dataclass(frozen=True)
class Profile:
    title: str
    sources: str
    function: int
    power: tuple[int, RegisterType, float]  # address, type, and kW for each step
    energy: tuple[RegisterType, float]  # type, and kWh or kvarh for each step
    counters: tuple[int, int, int, int]  # import, export, reactive import and reactive export
    word_order: WordOrder = "high first"
    tariffs: tuple[int, ...] = (0,)  # each tariff's distance from a counter's address, where there is no total

    def registers(self, quantity: Quantity) -> tuple[ModbusRegister, ...]:
        """Their sum is the quantity, in its unit of `UNITS`."""
        if quantity == "power":
            address, type_, scale = self.power
            return (ModbusRegister(address, self.function, type_, self.word_order, scale),)
        if quantity == "net":
            return (*self.registers("import"), *(each.times(-1) for each in self.registers("export")))
        address = self.counters[("import", "export", "reactive_import", "reactive_export").index(quantity)]
        type_, scale = self.energy
        return tuple(
            ModbusRegister(address + each, self.function, type_, self.word_order, scale) for each in self.tariffs
        )


_IEM3000 = Profile(
    "Schneider iEM3000",
    "mbmd, pidgeon",
    HOLDING,
    power=(3059, "float32", 1),
    energy=("int64", 0.001),
    counters=(3203, 3207, 3219, 3223),
)
_PAC2200 = Profile(
    "Siemens PAC2200",
    "mbmd, OpenEMS, Tinkerforge, the PAC4200's manual",
    HOLDING,
    power=(65, "float32", 0.001),
    energy=("float64", 0.001),
    counters=(801, 809, 817, 825),
    tariffs=(0, 4),
)
_EM340 = Profile(
    "Carlo Gavazzi EM340 and EM300 series",
    "mbmd, OpenEMS, Tinkerforge",
    INPUT,
    power=(40, "int32", 0.0001),
    energy=("int32", 0.1),
    counters=(52, 78, 54, 80),
    word_order="low first",
)

PROFILES = {
    "abb-b23": Profile(
        "ABB B23",
        "mbmd, Victron, pidgeon",
        HOLDING,
        power=(23316, "int32", 0.00001),
        energy=("uint64", 0.01),
        counters=(20480, 20484, 20492, 20496),
    ),
    "carlo-gavazzi-em24": replace(
        _EM340, title="Carlo Gavazzi EM24 DIN (RS-485)", sources="Tinkerforge, AGG, mbmd", counters=(62, 92, 64, 94)
    ),
    "carlo-gavazzi-em24-e1": replace(
        _EM340, title="Carlo Gavazzi EM24 E1 (Ethernet)", sources="mbmd, Tinkerforge, Victron"
    ),
    "carlo-gavazzi-em340": _EM340,
    "eastron-sdm630": Profile(
        "Eastron SDM630",
        "mbmd, OpenEMS, nymea",
        INPUT,
        power=(52, "float32", 0.001),
        energy=("float32", 1),
        counters=(72, 74, 76, 78),
    ),
    "janitza-umg": Profile(
        "Janitza UMG (registers from 19000)",
        "OpenEMS, Tinkerforge, AGG, the UMG 96-S2's manual",
        HOLDING,
        power=(19026, "float32", 0.001),
        energy=("float32", 0.001),
        counters=(19068, 19076, 19100, 19108),
    ),
    "schneider-iem3000": _IEM3000,
    "schneider-pm5100": replace(_IEM3000, title="Schneider PM5100 and PM5000 series", sources="SolarNetwork"),
    "siemens-pac2200": _PAC2200,
    "siemens-pac3200": replace(
        _PAC2200, title="Siemens PAC3200", sources="Tinkerforge, AGG, the PAC4200's manual", function=INPUT
    ),
}
