"""The answers about costs and tariffs."""

from typing import Annotated, Any, NotRequired

from typing_extensions import TypedDict

from calc.accounting.inventory.bills import Verdict
from calc.accounting.inventory.invoices import CheckedLine
from calc.core.fields import Coverage, Kw, Time, Warnings, described
from calc.tariffs.bill import Status
from service.exports.tables import ReportTable
from service.queries.reports import ReportHeading

_Money = Annotated[float | None, described("In the site's currency. Null if there are no readings.")]
_Entry = Annotated[Any, described("A tariff, or a list of dated ones, as under `tariffs` in the plant file.")]


class CostLine(TypedDict):
    month: str
    charge: str
    kind: str
    group: Annotated[str, described("The field of the row that it adds to.")]
    quantity: Annotated[float, described("In `unit`.")]
    unit: str
    price: Annotated[float, described("For one `unit` over this period, in the site's currency.")]
    amount: Annotated[float, described("`quantity` × `price`, in the site's currency.")]
    detail: str
    peak_start: Annotated[str | None, described("The start of the demand interval that is billed.")]


class Costs(TypedDict):
    complete: Annotated[bool, described("Whether this is the whole bill. If not, `warnings` say why.")]
    lower_bound: Annotated[bool, described("It is not complete, and the whole bill is at least this much.")]
    kwh: Annotated[float | None, described("Energy bought, in kWh. Null if there are no readings.")]
    peak_kw: Kw
    energy: _Money
    demand: _Money
    reactive: _Money
    fixed: _Money
    export: _Money
    minimum: _Money
    tax: _Money
    total: _Money
    ledger_cost: Annotated[
        float | None,
        described("The cost of this carrier in the energy reports, in the site's currency: only its price per kWh."),
    ]


class CostRow(Costs):
    month: str
    start: Time
    end: Time
    tariff: str
    status: Status
    coverage: Coverage
    peak_start: str | None
    lines: list[CostLine]
    warnings: Warnings


class CostReport(ReportHeading):
    meter: str
    rows: list[CostRow]
    total: Costs


class ComparisonInput(TypedDict):
    other: _Entry
    current: NotRequired[Annotated[Any, described("Like `other`. Default: the meter's own tariffs.")]]


class ComparisonRow(TypedDict):
    month: str
    complete: Annotated[bool, described("Whether both bills are whole.")]
    current: _Money
    other: _Money
    difference: Annotated[float | None, described("`other` less `current`, in the site's currency.")]


class TariffComparison(ReportHeading):
    meter: str
    rows: list[ComparisonRow]
    total: ComparisonRow
    current: Costs
    other: Costs


class InvoiceCheck(TypedDict):
    id: str
    meter: str
    first_day: str
    last_day: str
    billed: Annotated[float | None, described("The bill's total in the site's currency. Null if it states none.")]
    calculated: _Money
    difference: Annotated[float | None, described("`billed` less `calculated`, in the site's currency.")]
    complete: Annotated[bool, described("Whether `calculated` is a whole bill.")]
    verdict: Annotated[Verdict, described("The worst of its lines.")]
    cost_verdict: Annotated[Verdict | None, described("The worst of its lines of money.")]
    lines: list[CheckedLine]
    calculated_lines: list[CostLine]
    warnings: Warnings


class InvoiceReport(ReportHeading):
    rows: list[InvoiceCheck]


class _InvoiceLine(CheckedLine):
    id: str


class MeterTariffs(TypedDict):
    meter: str
    carrier: str
    tariffs: Annotated[list[dict[str, Any]], described("As in the plant file, with URDB records written out.")]


class TariffList(TypedDict):
    currency: str | None
    rows: list[MeterTariffs]
    warnings: Warnings


class UrdbRecord(TypedDict, total=False):
    """A record as OpenEI's API gives it, with all its other fields."""

    name: str
    flatdemandstructure: list[list[dict[str, Any]]]
    flatdemandmonths: Annotated[list[int], described("The period of each month, from 0.")]


class ReadTariff(TypedDict):
    tariff: Annotated[dict[str, Any], described("In the form of the plant file.")]
    warnings: Warnings


def invoice_tables(report: InvoiceReport) -> list[ReportTable]:
    lines = [{"id": row["id"], **line} for row in report["rows"] for line in row["lines"]]
    return [ReportTable("bills", lines, _InvoiceLine, ["id"])]


def cost_tables(report: CostReport) -> list[ReportTable]:
    months = [{key: value for key, value in row.items() if key != "lines"} for row in report["rows"]]
    lines = [line for row in report["rows"] for line in row["lines"]]
    return [ReportTable("months", months, CostRow), ReportTable("lines", lines, CostLine)]
