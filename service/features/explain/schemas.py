"""Explanations as the API sends them."""

from typing import Annotated, NotRequired

from typing_extensions import TypedDict

from calc.accounting.closing.allocation_steps import AllocationStep
from calc.accounting.closing.explain import (
    ExplainedInterval,
    ExplainedLine,
    ExplainedStep,
    FactorInForce,
    SharedEnergy,
    StepOrder,
)
from calc.core.fields import Time, Warnings, described
from calc.kpis.products import ProductRow
from calc.studies.footprint.boundary import FootprintLine
from service.exports.tables import ReportTable
from service.features.footprints.period import PeriodFootprint
from service.features.orders.schemas import BookingRow
from service.results.schemas import EmissionFactor

_ExplainedSpan = TypedDict("_ExplainedSpan", {"from": Time, "to": Time})


class ProductExplanation(_ExplainedSpan, ProductRow):
    plant_version: Annotated[int, described("The number of the plant version.")]
    steps: list[ExplainedStep]  # type: ignore[misc]  # a product's steps, with more keys
    factors: list[FactorInForce]
    footprint: Annotated[PeriodFootprint | None, described("Null if the product has no materials.")]


class IntervalPage(TypedDict):
    rows: list[ExplainedInterval]
    cursor: str | None
    more: bool
    warnings: NotRequired[Warnings]


class ExplainedMeterSettings(TypedDict):
    kind: str
    unit: str
    machine: str | None
    method: str
    scale: Annotated[float, described("The factor, with no unit, by which each reading is multiplied.")]


class ExplainedReading(TypedDict):
    ts: Time
    value: Annotated[float | None, described("As it was sent, in the meter's unit. Null if the meter went offline.")]


class ExplainedEvent(TypedDict):
    ts: Time
    field: str
    value: Annotated[str | float | None, described("A name, or a number of parts.")]


class ReadingsExplanation(_ExplainedSpan):
    meter: str
    settings: ExplainedMeterSettings
    sub_meters: list[str]
    unit: str
    stated_amount: Annotated[float, described("What the ledger holds for the quarter-hour, in `unit`.")]
    recomputed_amount: Annotated[float, described("What today's readings give, in `unit`.")]
    reproduced: bool
    coverage: Annotated[float, described("The share of the quarter-hour that is known. At 0 the amount is unknown.")]
    count: Annotated[int, described("The number of readings, including any that `rows` leaves out.")]
    rows: list[ExplainedReading]
    events: list[ExplainedEvent]
    bookings: list[BookingRow]
    allocation: list[AllocationStep]
    lines: list[ExplainedLine]
    warnings: Warnings


def product_tables(found: ProductExplanation) -> list[ReportTable]:
    steps = found["steps"]
    orders = [{"process": step["process"], **order} for step in steps for order in step["orders"]]
    return [
        ReportTable("steps", steps, ExplainedStep, ["process"]),
        ReportTable("orders", orders, StepOrder, ["process"]),
        ReportTable("shared energy", [{"process": step["process"], **step["shared"]} for step in steps], SharedEnergy),
        ReportTable("factors", found["factors"], FactorInForce),
        ReportTable("footprint", found["footprint"].get("lines", []) if found["footprint"] else [], FootprintLine),
        ReportTable(
            "factors of the footprint", found["footprint"]["factors"] if found["footprint"] else [], EmissionFactor
        ),
    ]


def readings_tables(found: ReadingsExplanation) -> list[ReportTable]:
    return [
        ReportTable("readings", found["rows"], ExplainedReading),
        ReportTable("events", found["events"], ExplainedEvent),
        ReportTable("bookings", found["bookings"], BookingRow),
        ReportTable("allocation", found["allocation"], AllocationStep),
        ReportTable("ledger lines", found["lines"], ExplainedLine),
    ]
