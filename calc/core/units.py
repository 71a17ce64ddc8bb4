"""Units as plant people write them, resolved by Pint. Convert once per meter or factor, never per reading."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

from calc.core.errors import InputError

if TYPE_CHECKING:
    import pint

ELECTRICITY = "electricity"  # the default carrier, and the name of its emission factor in a study

_QUANTITY = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_CARBON = re.compile(r"\s*CO[2₂][\s-]*(?:eq?\b)?", re.IGNORECASE)
# Pint evaluates arithmetic, so it is only given names, small powers, products and ratios.
_TERM = r"\(? *(?:[^\W\d]+|%|1)(?:\*\*-?\d)? *\)?"
_UNIT = re.compile(rf"{_TERM}(?: *[*/ ] *{_TERM}){{0,5}}")
# In any case, as ERP systems print them. Pint would read T as tesla and G as gauss.
_CASELESS = "kWh MWh GWh Wh kW MW W g kg t tonne tonnes lb lbs km tkm pc pcs piece pieces Wmin kWmin"
_CASELESS += " therm therms Dth MMBtu ccf hcf Mcf MMcf kvar kvarh"
_RESPELLED = {unit.lower(): unit for unit in _CASELESS.split()} | {"kgs": "kg", "ea": "piece", "each": "piece"}
# Pint knows each of these, in a size that the writer may well not mean.
_AMBIGUOUS = {
    **dict.fromkeys(("ton", "tons"), "t (1,000 kg) or short_ton (907.185 kg)"),
    **dict.fromkeys(("barrel", "barrels", "bbl"), "L or oil_barrel (159 L)"),
    "mt": "t (1,000 kg) or megatonne",
    "gr": "g or grain",
    "mbtu": "kBtu or MMBtu",
}
_DEFINITIONS = [
    "piece = [piece] = pc = pcs = part = unit",
    "normal_cubic_meter = [gas_volume] = Ncbm",  # not a volume: that takes a pressure and a temperature
    "MMBtu = 1e6 * Btu",
    "ccf = 100 * foot ** 3 = hcf",
    "Mcf = 1000 * foot ** 3",  # the gas trade's M is the Roman thousand
    "MMcf = 1000 * Mcf",
    "dekatherm = 10 * therm = Dth = decatherm",
    "watt_minute = watt * minute = Wmin",
    "cfm = foot ** 3 / minute",
    "var = [reactive_power]",  # no power: it must never convert to kW
    "var_hour = var * hour = varh",
    "tkm = tonne * kilometer",
]


class UnknownUnitError(InputError):
    """A misspelling, or a unit of the writer's own, such as a box."""


@cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    registry: pint.UnitRegistry[Any] = pint.UnitRegistry(on_redefinition="ignore")
    for definition in _DEFINITIONS:
        registry.define(definition)
    return registry


def _respell(word: re.Match[str]) -> str:
    text = word[0]
    if text.lower() in _AMBIGUOUS:
        raise InputError(f"'{text}' can mean two things; write {_AMBIGUOUS[text.lower()]}")
    if text in ("bag", "bags"):  # to Pint, 94 lb of cement
        raise UnknownUnitError("a bag has no fixed size; write its mass, or count it in pieces")
    if text == "nm":
        raise InputError("'nm' can mean two things; write nautical_mile (1.852 km) or nanometer")
    if text in ("mW", "mWh"):
        return text
    if text in ("mw", "mwh"):
        raise InputError(f"'{text}' can mean milli or mega; write M{text[1:].capitalize()} for mega")
    return _RESPELLED.get(text.lower(), text)


@lru_cache(maxsize=1024)
def _parse(unit: str) -> "pint.Unit":
    text = _CARBON.sub("", unicodedata.normalize("NFKC", unit[:80])).replace("·", "*").replace(" per ", "/").strip()
    text = re.sub(r"\b[Nn]m3\b", "Ncbm", text).replace("^", "**")
    text = re.sub(r"\bM(?=[23]\b)", "m", text)
    text = re.sub(r"(?<=[a-z])([23])\b", r"**\1", text)
    text = re.sub(r"[A-Za-z_]+", _respell, text)
    if len(unit) <= 80 and (not text or _UNIT.fullmatch(text)):
        try:
            return _registry().parse_units(text)
        except Exception:  # Pint's tokeniser raises many unrelated types
            pass
    raise UnknownUnitError(f"'{unit[:80]}' is not a unit; write it like kWh, kW, m3, L, kg or kg/kWh")


def check_unit(unit: str) -> str:
    _parse(unit)
    return unit


@lru_cache(maxsize=4096)
def compatible(unit: str, other: str) -> bool:
    return bool(_parse(unit).dimensionality == _parse(other).dimensionality)


@lru_cache(maxsize=4096)
def conversion(unit: str, to: str) -> float:
    """What a number in `unit` is multiplied by to be in `to`."""
    if not compatible(unit, to):
        raise InputError(f"{unit or 'a bare number'} cannot be converted to {to or 'a bare number'}")
    return float(_registry().Quantity(1.0, _parse(unit)).to(_parse(to)).magnitude)


def same_unit(unit: str, other: str) -> bool:
    return compatible(unit, other) and math.isclose(conversion(unit, other), 1)


@dataclass(frozen=True)
class Quantity:
    value: float
    unit: str

    @classmethod
    def parse(cls, text: object) -> "Quantity":
        """A number and its unit: `500 kW`, `2.0 kg/kg`."""
        if isinstance(text, Quantity):
            return text
        match = _QUANTITY.fullmatch(str(text)[:200])
        if not match or not math.isfinite(float(match[1])):
            raise InputError(f"{repr(text)[:60]} is not a quantity; write a number and its unit, like 500 kW")
        if match[2].startswith(","):
            raise InputError(f"'{match[0]}' has a comma; write a decimal point and no thousands separator")
        return cls(float(match[1]), check_unit(match[2]))

    def to(self, unit: str) -> float:
        return self.value * conversion(self.unit, unit)

    def __str__(self) -> str:
        return f"{self.value:.12g} {self.unit}".strip()


def to_celsius(degrees: float, unit: str) -> float:
    """Return a temperature in °C, from one in `°C`, `°F` or `K`: (°F − 32) × 5/9, or K − 273.15."""
    return {"°C": degrees, "°F": (degrees - 32) * 5 / 9, "K": degrees - 273.15}[unit]
