"""Suppliers' bills."""

import re
from typing import Any

from calc.accounting.inventory.bills import billed_amount
from calc.accounting.inventory.records import BILL_COSTS, Bill
from calc.core.errors import InputError, suggest
from calc.core.units import conversion
from calc.plant.currency import is_money, money_scale, with_dollar_sign
from calc.plant.model import Plant
from ingest.files.tabular.headers import as_unit
from ingest.files.tabular.options import quoted
from ingest.records.amounts import DAYS, UNIT, find_amount, read_days, read_quantity
from ingest.records.columns import RecordColumns
from ingest.records.parsing import ConvertedRecords, InputRecord, convert_records, read_records

_FIELDS = {
    "id": ("bill", "invoice", "invoice number", "invoice no", "bill number", "rechnung", "rechnungsnummer"),
    "meter": ("zähler",),
    **DAYS,
    "amount": ("usage", "consumption", "quantity", "energy", "verbrauch", "menge"),
    **UNIT,
    "cost": ("total cost", "kosten", "betrag"),
    "cost currency": ("currency", "währung"),
    "energy_cost": ("energy charge", "energy charges", "arbeitskosten", "arbeitsentgelt"),
    "demand_cost": ("demand charge", "demand charges", "capacity charge", "leistungskosten", "leistungsentgelt"),
    "reactive_cost": ("reactive charge", "reactive charges", "blindarbeitskosten"),
    "fixed_cost": ("fixed charge", "fixed charges", "standing charge", "grundpreis"),
    "tax": ("taxes", "vat", "mwst", "umsatzsteuer"),
    "peak_kw": ("peak demand", "maximum demand", "max demand", "höchstleistung"),
}


def read_bills(content: bytes, name: str, plant: Plant, **options: Any) -> ConvertedRecords[Bill]:
    def bill(record: InputRecord) -> Bill:
        if (meter := record.need("meter", record.text)) not in plant.meters:
            raise record.error(f"there is no meter '{meter}'; {suggest(meter, plant.meters)}", "meter")
        id_, days = record.need("id", record.text), read_days(record)
        amount, unit = read_quantity(record)
        costs = {field: _cost(record, field, plant.currency) for field in BILL_COSTS}
        found = Bill(id_, meter, days[0], days[1], amount, unit, **costs, peak_kw=_peak_kw(record))
        try:
            billed_amount(plant, found)
        except InputError as error:
            raise record.error(str(error), "amount") from None
        return found

    required = ["id", "meter", *DAYS, "amount"]
    records = read_records(content, name, _FIELDS, required, plant.timezone, find_more=_usage_and_cost, **options)
    return convert_records(records, bill, lambda each: each.id)


def _usage_and_cost(columns: RecordColumns) -> None:
    find_amount(columns, "kWh", "m3", "Nm3", "kg")
    money = [
        column
        for column in columns.unassigned()
        if re.fullmatch("amount(due)?|total", column.bare_header) and is_money(columns.unit(column) or "EUR")
    ]
    if len(money) == 1 and columns.holds_numbers(money[0]):
        columns.assign_one("cost", money)


def _peak_kw(record: InputRecord) -> float | None:
    if not (found := record.amount("peak_kw")):
        return None
    if "VA" in (found[1] or ""):
        record.warn("a peak in kVA cannot be held against the meter's kW, so it is left out")
        return None
    try:
        return found[0] * conversion(found[1] or "kW", "kW")
    except InputError as error:
        raise record.error(f"{error}; write the peak in kW", "peak_kw") from None


def _cost(record: InputRecord, field: str, currency: str | None) -> float | None:
    """In the site's currency."""
    if not (found := record.amount(field)):
        return None
    cost, beside = found
    apart = record.optional_text("cost currency") or ""
    if not (unit := beside or as_unit(apart) or apart):
        return cost
    if unit == "%" and field == "tax":
        record.warn("the tax is a rate and no sum of money, so it is left out")
        return None
    leave_out = f"set `column` to {quoted(record.header(field) + '=')} to leave the costs out"
    try:
        if "/" in unit or (beside and not is_money(unit)):
            raise InputError(f"this is in {unit}, but a cost is the bill's sum of money; correct it")
        scale = money_scale(with_dollar_sign(unit, f"{record.header(field)} {record.text(field)} {apart}"), currency)
        if beside and apart:
            money_scale(apart, currency)
    except InputError as error:
        raise record.error(f"{error}, or {leave_out}" if record.header(field) else str(error), field) from None
    return cost * scale
