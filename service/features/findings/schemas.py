"""The answer about findings."""

from typing import Annotated, Literal

from typing_extensions import TypedDict

from calc.core.fields import Warnings, described
from calc.savings.finding import Kind, Style
from service.exports.tables import ReportTable
from service.queries.reports import ReportHeading


class EvidenceSeries(TypedDict):
    name: str
    style: Annotated[Style, described("Bars are stacked. A level is a line to compare with.")]
    values: Annotated[list[float | None], described("In the evidence's `unit`, one for each date.")]


class EvidenceChart(TypedDict):
    title: str
    unit: str
    dates: list[str]
    series: list[EvidenceSeries]


class Savings(TypedDict):
    kwh_per_year: Annotated[float, described("Energy saved in a year, in kWh.")]
    cost_per_year: Annotated[float | None, described("In the site's currency. Null if some energy has no price.")]
    kg_co2e_per_year: Annotated[float | None, described("In kg CO2e. Null if some energy has no emission factor.")]


class FindingRow(Savings):
    id: Annotated[str, described("KIND:SUBJECT or KIND:SUBJECT:PRODUCT. It is the same in every period.")]
    kind: Kind
    subject: Annotated[str, described("The name of a machine or a meter.")]
    subject_kind: Literal["machine", "meter"]
    product: str | None
    title: str
    detail: Annotated[str, described("What was seen.")]
    action: Annotated[str, described("What to do.")]
    assumption: str
    days: Annotated[float, described("The days of data that it rests on.")]
    evidence: EvidenceChart
    warnings: Warnings


class FindingsReport(ReportHeading):
    rows: Annotated[list[FindingRow], described("By money, highest first.")]
    total: Annotated[Savings, described("No kWh is in two findings, so they add up.")]
    not_checked: Annotated[list[str], described("The kinds that the data does not allow, and what each needs.")]


def finding_tables(report: FindingsReport) -> list[ReportTable]:
    rows = [{key: value for key, value in row.items() if key != "evidence"} for row in report["rows"]]
    return [ReportTable("findings", rows, FindingRow, ["kind", "subject", "product"])]
