"""Targets as the API takes and sends them."""

from typing import Annotated, Literal

from pydantic import Field
from typing_extensions import TypedDict

from calc.accounting.targets import ForecastMethod, TargetStatus
from calc.core.fields import Count, Time, Warnings, described
from calc.core.schema import FileSection
from calc.tariffs.bill import Status

TargetQuantity = Literal["energy", "cost", "carbon", "carbon_per_unit"]

_Amount = Annotated[float | None, described("In the target's `unit`. Null if unknown.")]
_Limit = Annotated[float, described("The most that is aimed for, in the target's `unit`.")]


class TargetDefinition(FileSection):
    """An upper limit for the whole site over twelve months."""

    quantity: TargetQuantity
    product: Annotated[str | None, Field(description="For `carbon_per_unit`.")] = None
    year: Annotated[int, Field(ge=2001, le=2198, description="The year in which it starts.")]
    first_month: Annotated[int, Field(ge=1, le=12, description="For a financial year: 4 is April.")] = 1
    value: Annotated[
        float, Field(gt=0, le=1e15, description="In kWh, the site's currency, kg CO2e or kg CO2e per unit.")
    ]


class StoredTarget(TypedDict):
    id: Annotated[int, described("The target's number.")]
    quantity: TargetQuantity
    product: str | None
    year: Annotated[int, described("The year in which it starts.")]
    first_month: Annotated[int, described("The month in which it starts, from 1 to 12.")]
    value: _Limit


class TargetMonth(TypedDict):
    month: str
    status: Status
    actual: Annotated[float | None, described("What is known, in the target's `unit`. Gaps are left out.")]
    target: _Limit
    forecast: Annotated[float | None, described("The whole month with its gaps filled, in the target's `unit`.")]


class TargetSummary(StoredTarget):
    name: str
    starts: Time
    ends: Time
    unit: str
    status: TargetStatus
    so_far: _Amount
    forecast: _Amount
    method: ForecastMethod | None
    complete_months: Count
    summary: Annotated[str, described("The state of the target in one sentence.")]
    warnings: Warnings


class TargetProgress(TargetSummary):
    months: list[TargetMonth]


class TargetList(TypedDict):
    rows: list[TargetProgress]
    warnings: Warnings
