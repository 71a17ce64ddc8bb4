"""An emission factor, and the ways in which a file gives one."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from calc.errors import InputError
from calc.schema import Model
from calc.units import Quantity, compatible, conversion

NO_SOURCE = "typed in, no source given"


@dataclass(frozen=True)
class Factor:
    """CO2e per unit of something. `low` and `high` bound it, in the same unit, where its range is known."""

    name: str
    value: float
    unit: str
    source: str
    year: str = ""
    boundary: str = ""
    region: str = ""
    category: str = ""
    description: str = ""
    low: float | None = None
    high: float | None = None

    def per(self, unit: str) -> float:
        """kg CO2e per one `unit`."""
        scale = _kg_per(self.unit, unit)
        if scale is None:
            raise InputError(
                f"the factor '{self.name}' is in {self.unit}, which doesn't fit an amount in "
                f"{unit or 'no unit'}; change the amount's unit or take another factor"
            )
        return self.value * scale

    def kg_co2e(self, quantity: Quantity) -> float:
        return quantity.value * self.per(quantity.unit)


@lru_cache(maxsize=1024)
def _kg_per(factor_unit: str, unit: str) -> float | None:
    # The two sides are converted apart: as a whole, kg/kg has no dimension and would fit a bare number.
    mass, per = split_unit(factor_unit)
    unit = unit or "piece"
    return conversion(mass, "kg") * conversion(unit, per) if compatible(unit, per) else None


def split_unit(unit: str) -> tuple[str, str]:
    """`kg/kWh` as its mass of CO2e and what that is per. All after the first slash divides: `kg/t/km`."""
    mass, _, per = unit.replace(" per ", "/").partition("/")
    per = per.replace("/", "*").strip(" ()")
    if not per or not compatible(mass.strip(), "kg"):
        raise InputError(f"'{unit}' is not a factor's unit; write a mass of CO2e per unit, like kg/kWh or kg/kg")
    compatible(per, per)
    return mass.strip(), per


class TypedFactor(Model):
    """`{value: 2.0 kg/kg, source: Mill certificate, year: 2025}`; the unit may also have a key of its own."""

    value: float
    unit: str
    source: str = NO_SOURCE
    year: str = ""
    boundary: str = ""
    region: str = ""
    description: str = ""
    low: float | None = None
    high: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _take_unit_from_value(cls, data: Any) -> Any:
        data = {"value": data} if isinstance(data, str) else data
        if not isinstance(data, dict) or "value" not in data or data.get("unit"):
            return data
        quantity = Quantity.parse(data["value"])
        if not quantity.unit:
            raise ValueError(f"'{quantity}' needs its unit, like '{quantity} kg/kg' or '{quantity} kg/kWh'")
        bounds = {key: Quantity.parse(data[key]) for key in ("low", "high") if data.get(key) is not None}
        numbers = {key: bound.to(quantity.unit) if bound.unit else bound.value for key, bound in bounds.items()}
        return data | numbers | {"value": quantity.value, "unit": quantity.unit}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        split_unit(self.unit)
        if (self.low is None) != (self.high is None):
            raise ValueError("give both 'low' and 'high', or neither")
        if self.low is not None and self.high is not None and not self.low <= self.value <= self.high:
            raise ValueError("the value must lie between 'low' and 'high'")
        return self

    def named(self, name: str, category: str = "") -> Factor:
        return Factor(name=name, category=category, **self.model_dump())


def _parse_spec(data: Any) -> "str | TypedFactor":
    if isinstance(data, str) and data.strip() and data.strip()[0] not in "0123456789.+-":
        return data.strip()
    return TypedFactor.model_validate(data)


FactorSpec = Annotated[str | TypedFactor, PlainValidator(_parse_spec)]
"""A factor's name, or the factor itself."""
