"""The answers about a meter's load."""

from typing import Annotated, Literal

from typing_extensions import TypedDict

from calc.core.fields import Cost, Count, Coverage, KgCo2e, Kw, Kwh, Time, Warnings, described
from service.exports.tables import ReportTable
from service.queries.reports import ReportHeading

_Kw = Annotated[float, described("Power in kW.")]
_Hours = Annotated[float, described("Time in hours.")]
_Minutes = Annotated[int, described("The length of a demand interval in minutes.")]
_Share = Annotated[float | None, described("From 0 to 1. Null if unknown.")]
_Saving = Annotated[float | None, described("In the site's currency, before tax. Null with no demand charge.")]


class PeakShare(TypedDict):
    meter: Annotated[str, described("Without its sub-meters. The load's own meter stands for its remainder.")]
    machine: str | None
    kw: Annotated[float, described("Mean power in kW. Negative for solar power and a discharging battery.")]


class Peak(TypedDict):
    start: Time
    kw: _Kw
    drawn_by: Annotated[list[PeakShare], described("Adds up to `kw`, highest first. Empty with no sub-meters.")]


class LoadFigures(TypedDict):
    kwh: Annotated[float | None, described("Energy drawn through the meter, in kWh. Null with no readings.")]
    coverage: Coverage
    peak_kw: Kw
    peak_start: Time | None
    peak_is_lower_bound: Annotated[bool, described("There are gaps, or the readings are too far apart.")]
    drawn_by: Annotated[list[PeakShare], described("Who drew the peak.")]
    base_kw: Annotated[float | None, described("The 5th percentile of quarter-hour use, in kW. Null if unknown.")]
    load_factor: Annotated[float | None, described("Mean power / peak, from 0 to 1.")]


class LoadMonth(LoadFigures):
    month: Annotated[str, described("Only its days within the window count.")]


class BaseWeek(TypedDict):
    week: Annotated[str, described("The date of its Monday.")]
    base_kw: Kw


class BaseLoadYear(TypedDict):
    kwh: Annotated[float, described("`base_kw` × 8,760 hours, in kWh.")]
    cost: Cost
    kg_co2e: KgCo2e
    share: Annotated[float | None, described("Base load / mean use, from 0 to 1.")]


class OutOfHours(TypedDict):
    source: Annotated[Literal["shifts", "load"], described("What the working hours are taken from.")]
    working_hours: Annotated[str | None, described("Those that the load shows, in words.")]
    hours: _Hours
    kwh: Kwh
    share: _Share
    mean_kw: Kw
    cost: Cost


class DurationPoint(TypedDict):
    hours: Annotated[float, described("For how many hours the load was at least `kw`.")]
    kw: _Kw


class HeatMap(TypedDict):
    dates: list[str]
    times: list[str]
    kw: Annotated[list[list[float | None]], described("Mean power in kW, by date and then by local time.")]


class LoadReport(ReportHeading, LoadFigures):
    meter: str
    demand_interval_minutes: _Minutes
    rows: list[LoadMonth]
    peaks: Annotated[list[Peak], described("The ten highest, each of another day.")]
    weeks: list[BaseWeek]
    base_per_year: BaseLoadYear | None
    out_of_hours: OutOfHours | None
    duration_curve: list[DurationPoint]
    heat_map: HeatMap


class CapRow(TypedDict):
    cap_kw: _Kw
    cut_kw: Annotated[float, described("The peak less the cap, in kW.")]
    hours: Annotated[float, described("The length of the demand intervals above the cap, in hours.")]
    days: Count
    moved_kwh: Annotated[float, described("The energy above the cap, in kWh.")]
    saving: _Saving
    saving_per_year: _Saving


class CapReport(ReportHeading):
    meter: str
    peak_kw: Kw
    rows: list[CapRow]


class PeakOutlook(TypedDict):
    meter: str
    time: Time
    start: Annotated[str, described("Of the running demand interval.")]
    end: Time
    power_kw: Annotated[float | None, described("The present power in kW. Null without fresh readings.")]
    expected_kw: Annotated[float | None, described("The interval's mean in kW if the present power holds.")]
    peak_period: Annotated[Literal["month", "year"], described("Year if the tariff bills the year's peak.")]
    peak_kw: Annotated[float | None, described("That period's peak before this interval, in kW.")]
    peak_start: Time | None
    allowed_kw: Annotated[
        float | None,
        described("The mean kW for the rest of the interval that just keeps the peak; 0 if it is too late."),
    ]
    sets_peak: Annotated[bool, described("Whether `expected_kw` is above `peak_kw`.")]
    warnings: Warnings


def load_tables(report: LoadReport) -> list[ReportTable]:
    def flat(rows: list[LoadMonth] | list[Peak]) -> list[dict[str, object]]:
        return [{key: value for key, value in row.items() if key != "drawn_by"} for row in rows]

    return [
        ReportTable("months", flat(report["rows"]), LoadMonth, ["month"]),
        ReportTable("peaks", flat(report["peaks"]), Peak),
        ReportTable("weeks", report["weeks"], BaseWeek),
        ReportTable("duration curve", report["duration_curve"], DurationPoint),
    ]
