"""The monthly report and its schedule, as the API takes and sends them."""

from typing import Annotated, Literal

from pydantic import Field
from typing_extensions import TypedDict

from calc.core.fields import Cost, Coverage, KgCo2e, Time, Units, described
from calc.core.schema import FileSection
from calc.tariffs.bill import Status
from service.features.projects.schemas import ProjectRow
from service.features.targets.schemas import TargetSummary
from service.features.targets.site_months import CostBasis
from service.queries.reports import ReportHeading

Certainty = Literal["whole", "approximate", "partial"]

_ChannelId = Annotated[int, described("The id of an email channel.")]
_Kwh = Annotated[float | None, described("Energy in kWh. Null if there are no readings.")]


class Figure(TypedDict):
    value: Annotated[float | None, described("In the row's `unit`. Null if unknown.")]
    certainty: Annotated[Certainty, described("`partial` if the month is running or has large gaps.")]


class ReferenceFigure(Figure):
    change: Annotated[
        float | None, described("The month's figure over this one, less 1. Null unless the two can be compared.")
    ]


class ComparedFigure(Figure):
    unit: str
    last_month: ReferenceFigure
    last_year: Annotated[ReferenceFigure, described("The same month, a year earlier.")]
    target: Annotated[ReferenceFigure, described("This month's share of the year's target.")]


class SiteFigure(ComparedFigure):
    quantity: Literal["energy", "cost", "carbon", "peak"]


class ProductCarbon(ComparedFigure):
    product: str
    good_units: Units


class MonthRow(TypedDict):
    month: str
    status: Status
    kwh: _Kwh
    cost: Cost
    kg_co2e: KgCo2e


class CostPart(TypedDict):
    name: str
    cost: Cost


class PeakUser(TypedDict):
    meter: str
    kw: Annotated[float, described("Its mean power in the peak's interval, in kW.")]


class MonthPeak(TypedDict):
    meter: str
    kw: Annotated[float, described("The highest mean power of a demand interval, in kW.")]
    start: Time
    is_lower_bound: Annotated[bool, described("Whether gaps or coarse readings may hide a higher one.")]
    demand_cost: Annotated[float, described("The month's demand charges, in the site's currency.")]
    drawn_by: list[PeakUser]


class TopFinding(TypedDict):
    title: str
    action: str
    kwh_per_year: Annotated[float | None, described("In kWh a year.")]
    cost_per_year: Annotated[float | None, described("In the site's currency, a year.")]
    kg_co2e_per_year: Annotated[float | None, described("In kg CO2e a year.")]


class MonthDataQuality(TypedDict):
    coverage: Coverage
    worst_meter: Annotated[str | None, described("The top meter that has this coverage, if it has gaps.")]
    estimated_share: Annotated[float | None, described("Of the month's energy, from 0 to 1.")]


class MonthlyReport(ReportHeading):
    site: str
    month: str
    made: Time
    status: Status
    closed_version: Annotated[int | None, described("The version of the month's closing. Null if it is open.")]
    cost_basis: CostBasis
    summary: Annotated[list[str], described("The month in a few sentences.")]
    rows: list[SiteFigure]
    months: Annotated[list[MonthRow], described("This month and the twelve before it.")]
    cost_parts: list[CostPart]
    peak: MonthPeak | None
    products: list[ProductCarbon]
    targets: list[TargetSummary]
    findings: list[TopFinding]
    projects: list[ProjectRow]
    data_quality: MonthDataQuality


class ReportMonths(TypedDict):
    months: Annotated[list[str], described("Those that have readings, the latest first.")]
    default: Annotated[str | None, described("The last finished month that has readings, or else the running one.")]


class ScheduleRequest(FileSection):
    channels: Annotated[list[_ChannelId], Field(max_length=50, description="An empty list switches it off.")]
    day: Annotated[int, Field(ge=1, le=28, description="The day of the following month.")] = 3


class ReportSchedule(TypedDict):
    channels: list[_ChannelId]
    day: Annotated[int, described("The day of the following month, from 1 to 28.")]
    next_month: str | None
    next_time: Time | None
