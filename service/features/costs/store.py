"""The suppliers' bills."""

from calc.accounting.inventory.records import BILL_COSTS, Bill
from service.db.record_store import RecordTable

BILLS = RecordTable("bill", "bills", ("id", "meter", "starts", "ends", "amount", "unit", *BILL_COSTS, "peak_kw"), Bill)
