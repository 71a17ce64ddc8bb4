"""The inventory and its records as the API takes and sends them."""

from typing import Annotated, Any, NotRequired

from typing_extensions import TypedDict

from calc.accounting.inventory.bills import BillComparison
from calc.accounting.inventory.report import BalancePart, CertificateUse, EmissionSource, InventoryFigures, ScopeTotal
from calc.core.fields import Kw, Kwh, Time, described
from service.exports.tables import ReportTable
from service.queries.reports import ReportHeading

_Day = Annotated[str, described("A local date, like 2026-03-31. The first and the last day are included.")]
_Amount = Annotated[str | float, described("With its unit, like `120 MWh`, or a number in `unit`.")]
_Cost = Annotated[float | None, described("The billed cost, in the site's currency.")]
_Gwp = Annotated[float, described("The global warming potential, in kg CO2e per kg.")]


class InventoryReport(ReportHeading, InventoryFigures):
    pass


class InventoryWithBills(InventoryReport):
    bills: list[BillComparison]


class _RecordInput(TypedDict):
    id: str
    amount: _Amount
    unit: NotRequired[str]


class _BillLines(TypedDict, total=False):
    """The parts of `cost` that the bill states, and its peak."""

    energy_cost: _Cost
    demand_cost: _Cost
    reactive_cost: _Cost
    fixed_cost: _Cost
    tax: _Cost
    peak_kw: Kw


class BillInput(_RecordInput, _BillLines):
    meter: str
    first_day: _Day
    last_day: _Day
    cost: NotRequired[_Cost]


class CertificateInput(_RecordInput):
    first_day: _Day
    last_day: _Day
    factor: NotRequired[Annotated[str, described("With its unit, like `35 g/kWh`. Default: 0.")]]
    source: NotRequired[str]


class TopUpInput(_RecordInput):
    date: str
    refrigerant: str
    zone: NotRequired[str]
    gwp: NotRequired[_Gwp]
    source: NotRequired[Annotated[str, described("Who published the `gwp`.")]]


class BillRow(TypedDict):
    id: str
    meter: str
    amount: Annotated[float, described("The billed amount, in `unit`.")]
    unit: str
    cost: _Cost
    first_day: _Day
    last_day: _Day
    energy_cost: _Cost
    demand_cost: _Cost
    reactive_cost: _Cost
    fixed_cost: _Cost
    tax: _Cost
    peak_kw: Annotated[float | None, described("The billed peak, in kW.")]


class CertificateRow(TypedDict):
    id: str
    kwh: Kwh
    kg_per_kwh: Annotated[float, described("The emission factor, in kg CO2e per kWh.")]
    source: str
    first_day: _Day
    last_day: _Day


class TopUpRow(TypedDict):
    id: str
    ts: Time
    zone: str | None
    refrigerant: str
    kg: Annotated[float, described("The mass of refrigerant, in kg.")]
    gwp: _Gwp
    source: str


class BillList(TypedDict):
    rows: list[BillRow]


class CertificateList(TypedDict):
    rows: list[CertificateRow]


class TopUpList(TypedDict):
    rows: list[TopUpRow]


def inventory_tables(inventory: InventoryReport) -> list[ReportTable]:
    balance = inventory["balance"]
    totals = [{"part": "sum", **balance["sum"]}, {"part": "site", **balance["site"]}]
    scopes: dict[str, Any] = dict(inventory["scopes"])
    return [
        ReportTable("sources", inventory["rows"], EmissionSource),
        ReportTable("scopes", [{"scope": name, **figures} for name, figures in scopes.items()], ScopeTotal),
        ReportTable("certificates", inventory["certificates"], CertificateUse),
        ReportTable("balance", [*balance["rows"], *totals], BalancePart),
    ]


def inventory_and_bill_tables(inventory: InventoryWithBills) -> list[ReportTable]:
    return [*inventory_tables(inventory), ReportTable("bills", inventory["bills"], BillComparison)]
