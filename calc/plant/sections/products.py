"""A product of the plant: the steps that it goes through and what it is made of."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from calc.core.errors import KeyPath, suggest
from calc.core.schema import FileSection, Unit
from calc.core.units import compatible, conversion
from calc.factors.factor import FactorSpec
from calc.plant.sections.activities import GateStage, Life, OperationSpec, any_spelling
from calc.plant.sections.flows import Entries, FlowSpec, Kilograms, Material, Recycling, TransportFlow
from calc.plant.sections.former_names import Formerly


class RoutingStep(OperationSpec):
    """One operation of a routing, with its amounts per part. A bare name is short for `{process: name}`."""

    process: str
    stage: Annotated[GateStage, any_spelling] = "processing"
    takes: float = Field(1.0, ge=1e-9, le=1e9)  # units of the step before, for one unit of this step
    rework_to: str | None = None  # the process at which its rework starts again; by default, its own

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"process": data} if isinstance(data, str) else data


class StepFlow(FlowSpec):
    """An amount per finished unit, which enters or leaves at one step of the routing: by default, the first."""

    step: str | None = None


class StepMaterial(Material, StepFlow):
    pass


class StepTransport(TransportFlow, StepFlow):
    pass


class StepRecycling(Recycling, StepFlow):
    pass


class ProductSpec(FileSection):
    formerly: Formerly = ()
    routing: tuple[RoutingStep, ...] = ()
    unit: Annotated[Unit, Field(min_length=1)] = "piece"  # what the last step counts
    mass: Annotated[Kilograms, Field(gt=0)] | None = None  # of one unit
    materials: Entries[StepMaterial] = Field(default_factory=dict)
    transport: Entries[StepTransport] = Field(default_factory=dict)
    waste: Entries[StepFlow] = Field(default_factory=dict)
    recycling: Entries[StepRecycling] = Field(default_factory=dict)
    scrap: FactorSpec | None = None  # the disposal of rejected parts
    life: Life = Field(default_factory=dict)

    @property
    def unit_mass_kg(self) -> float | None:
        return conversion(self.unit, "kg") if compatible(self.unit, "kg") else self.mass

    @property
    def step_units(self) -> list[float]:
        """For each step, its units in one finished unit: the product of the later steps' `takes`."""
        takes = [step.takes for step in self.routing]
        return [math.prod(takes[after:]) for after in range(1, len(takes) + 1)]

    def rework_position(self, position: int) -> int:
        """The place on the routing at which the rework of this step starts again."""
        target = self.routing[position].rework_to
        return [step.process for step in self.routing].index(target) if target else position

    def flows(self) -> Iterator[tuple[str, KeyPath, StepFlow]]:
        """Each with its section and its place in the product."""
        for section in ("materials", "transport", "waste", "recycling"):
            yield from ((section, (section, key), flow) for key, flow in getattr(self, section).items())

    @model_validator(mode="after")
    def _on_the_routing(self) -> Self:
        steps = [step.process for step in self.routing]
        for _, _, flow in self.flows():
            if flow.step is not None and flow.step not in steps:
                raise ValueError(
                    f"'{flow.name}' names '{flow.step}', which is not on the routing; {suggest(flow.step, steps)}"
                )
        for position, step in enumerate(self.routing):
            if step.rework_to not in (None, *steps[: position + 1]):
                fix = suggest(step.rework_to or "", steps[: position + 1])
                raise ValueError(f"`rework_to` of {step.process} must be that step or one before it; {fix}")
        if self.routing and self.routing[0].takes != 1:
            fix = "put it on the step that takes them, and write materials per finished unit"
            raise ValueError(f"`takes` counts units of the step before, and {steps[0]} is the first; {fix}")
        return self

    @model_validator(mode="after")
    def _mass_fits_unit(self) -> Self:
        if self.mass and not math.isclose(self.mass, self.unit_mass_kg or 0.0):
            raise ValueError(f"`mass` is that of one unit, and this product is counted in {self.unit}; remove `mass`")
        return self
