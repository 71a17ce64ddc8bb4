"""Prices and quantities as a price sheet gives them: `12 EUR/kW/month`, `4.5 p/kVA/day`, `300 kWh/kW`."""

import math
import re
from dataclasses import dataclass

from calc.core.errors import InputError

PERIODS = ("day", "month", "year")
_PERIODS = {"d": "day", "a": "year", "yr": "year", "annum": "year", "mo": "month"} | {each: each for each in PERIODS}
_UNITS = {
    f"{prefix}{unit}".lower(): (f"k{unit}", size)
    for unit in ("Wh", "W", "VA", "varh")
    for prefix, size in (("k", 1.0), ("M", 1e3), ("G", 1e6))
}
_CENTS = ("ct", "c", "cent", "cents", "p")
_AMOUNT = re.compile(r"([€£$¥₹₩]?)\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(.*)", re.IGNORECASE)


def _split(text: object, example: str) -> tuple[float, list[str]]:
    match = _AMOUNT.fullmatch(str(text).strip()[:100])
    if match and match[3].startswith(","):
        raise InputError(f"'{match[0]}' has a comma; write a decimal point and no thousands separator")
    if not match or not (match[1] or match[3]) or not math.isfinite(number := float(match[2])) or abs(number) > 1e12:
        raise InputError(f"write a number and its unit, like {example}, and not '{str(text)[:60]}'")
    return number, [part.strip() for part in re.split(r"/|\bper\b", match[1] + match[3])]


@dataclass(frozen=True)
class TariffPrice:
    value: float  # in whole money for each `unit` and `period`; for `%`, a fraction
    money: str  # as it was written, or `%`
    unit: str = ""  # kWh, kW, kVA, kvarh or none
    period: str = ""  # day, month, year or none

    @classmethod
    def parse(cls, text: object) -> "TariffPrice":
        example = "0.21 EUR/kWh, 12 EUR/kW/month or 19 %"
        value, (money, *rest) = _split(text, example)
        period = _PERIODS[rest.pop().lower()] if rest and rest[-1].lower() in _PERIODS else ""
        unit, size = _UNITS[rest.pop().lower()] if rest and rest[-1].lower() in _UNITS else ("", 1.0)
        is_small = money == "%" or money.lower() in _CENTS
        if rest or money.lower() in _UNITS or not (is_small or re.fullmatch(r"[A-Za-z]{3}|[€£$¥₹₩]", money)):
            raise InputError(f"'{str(text)[:60]}' is not a price; write it like {example}")
        return cls(value / size / (100 if is_small else 1), money, unit, period)


@dataclass(frozen=True)
class TariffAmount:
    value: float  # in `unit`; for `%`, a fraction
    unit: str  # kWh, kW, kVA or `%`
    per: str = ""  # kW, day, month, year or none

    @classmethod
    def parse(cls, text: object) -> "TariffAmount":
        example = "500 kW, 600 kVA, 1000 kWh or 75 %"
        value, (first, *rest) = _split(text, example)
        unit, size = ("%", 0.01) if first == "%" else _UNITS.get(first.lower(), ("", 1.0))
        per = (_PERIODS | {"kw": "kW"}).get(rest.pop().lower(), "?") if rest else ""
        if rest or not unit or per == "?" or value < 0:
            raise InputError(f"'{str(text)[:60]}' does not fit here; write it like {example}")
        return cls(value * size, unit, per)


def parse_share(text: object) -> float:
    """Return the fraction that `90 %` stands for. A bare number is refused, since 0.9 and 90 are both in use."""
    value, units = _split(text, "90 %")
    if units != ["%"] or not 0 <= value <= 100:
        raise InputError(f"write a share from 0 % to 100 %, like 90 %, and not '{str(text)[:60]}'")
    return value / 100
