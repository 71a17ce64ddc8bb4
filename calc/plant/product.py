"""A product of the plant: the steps that it goes through and what it is made of."""

from typing import Annotated, Any

from pydantic import model_validator

from calc.schema import Model, measured_in


class Step(Model):
    """One operation of a routing. A bare name is short for `{process: name}`."""

    process: str
    theoretical_energy: Annotated[float, measured_in("kWh")] | None = None  # per part

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"process": data} if isinstance(data, str) else data


class Product(Model):
    routing: tuple[Step, ...] = ()
