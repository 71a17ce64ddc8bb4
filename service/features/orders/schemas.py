"""Bookings and orders as the API takes and sends them."""

from typing import Annotated, NotRequired

from typing_extensions import TypedDict

from calc.accounting.orders.figures import OrderFigures
from calc.core.fields import Kwh, Time, Warnings, described
from calc.kpis.energy import EnergyRow
from service.db.record_store import UploadResult
from service.ledger.booking_store import BookingCounts
from service.queries.reports import ReportHeading

_Parts = Annotated[float | None, described("A number of units (parts). Null if the ERP does not state it.")]
_Share = Annotated[float, described("A weight with no unit, by which overlapping bookings share a machine's energy.")]
_SentTime = Annotated[str, described("An ISO 8601 time. With no offset, it is the site's local time.")]


class BookingInput(TypedDict, total=False):
    """A booking needs all from `id` to `end`. A reversal needs `reverses`, or `id` and `reversed`."""

    id: str
    order: str
    product: str
    machine: str
    start: _SentTime
    end: _SentTime
    good: _Parts
    scrap: _Parts
    rework: _Parts
    share: _Share
    reverses: Annotated[str, described("The id of the booking to reverse.")]
    reversed: bool


class BookingRow(TypedDict):
    id: str
    order: str
    product: str
    machine: str
    start: Time
    end: Time
    good: _Parts
    scrap: _Parts
    rework: _Parts
    share: Annotated[float | None, described("A weight with no unit. If none was stated, 1, or null with `as_stated`.")]
    reversed: bool


class BookingPage(TypedDict):
    rows: list[BookingRow]
    cursor: str
    more: bool
    warnings: NotRequired[Warnings]


class _OrderHeading(TypedDict):
    order: str
    start: Time | None
    end: Time | None


class OrderRow(_OrderHeading, OrderFigures):
    pass


class OrderPage(TypedDict):
    rows: list[OrderRow]
    cursor: Annotated[str, described("Send it with the next request to get only the orders that change after these.")]
    more: bool
    currency: str | None
    warnings: Warnings


class UnbookedTotal(TypedDict):
    kwh: Kwh
    share: Annotated[float | None, described("The share of all the machines' energy, from 0 to 1.")]


class UnbookedReport(ReportHeading):
    rows: list[EnergyRow]
    total: UnbookedTotal


class BookingUploadResult(BookingCounts, UploadResult):
    pass
