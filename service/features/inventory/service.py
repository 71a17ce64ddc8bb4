"""The site's inventory, and storing, listing and removing its records."""

import asyncio
from collections.abc import Callable
from datetime import tzinfo
from typing import Any, NamedTuple

from calc.accounting.inventory.records import Bill, Certificate, TopUp
from calc.core.errors import NotFoundError
from calc.core.times import Span, iso
from ingest.records.bills import read_bills
from ingest.records.certificates import read_certificates
from ingest.records.parsing import ConvertedRecords, Upload
from ingest.records.refrigerants import read_top_ups
from service.db.record_store import RecordTable, UploadResult, record_fields, upload_result
from service.features.costs.store import BILLS
from service.features.inventory.figures import inventory, market_based, reconciliation, unmetered
from service.features.inventory.schemas import (
    BillInput,
    BillList,
    BillRow,
    CertificateInput,
    CertificateList,
    CertificateRow,
    InventoryWithBills,
    TopUpInput,
    TopUpList,
    TopUpRow,
)
from service.features.inventory.store import CERTIFICATES, refuse_overlapping_bills
from service.ledger.refrigerant_store import TOP_UPS
from service.queries import open_figures
from service.store import Store


class InventoryRecordKind(NamedTuple):
    table: RecordTable[Any]
    read: Callable[..., ConvertedRecords[Any]]
    input_type: type
    row_type: type
    list_type: type


KINDS = {
    "bills": InventoryRecordKind(BILLS, read_bills, BillInput, BillRow, BillList),
    "certificates": InventoryRecordKind(
        CERTIFICATES, read_certificates, CertificateInput, CertificateRow, CertificateList
    ),
    "refrigerants": InventoryRecordKind(TOP_UPS, read_top_ups, TopUpInput, TopUpRow, TopUpList),
}


async def site_inventory(store: Store, span: Span) -> InventoryWithBills:
    async with open_figures(store, *span) as figures:
        found = await inventory(figures, await market_based(figures), await unmetered(figures))
        bills = await reconciliation(figures)
        if months := ", ".join(dict.fromkeys(row["month"] for row in bills if row["cost_verdict"] == "differs")):
            found["warnings"].append(f"The billed cost of {months} differs from ours; check the invoices under Costs.")
        return {**found, "bills": bills}


async def add_records(store: Store, kind: str, upload: Upload, author: str) -> UploadResult:
    table, read = KINDS[kind].table, KINDS[kind].read
    sent = await asyncio.to_thread(
        read, upload.content, upload.name, (await store.plant_version()).plant, **upload.options
    )
    async with store.transaction(dry_run=upload.dry_run) as db:
        changes = await table.put(db, sent, author, upload.name)
        if table is BILLS:
            await refuse_overlapping_bills(db)
    return upload_result(changes.counts(), upload, sent.summary)


async def list_records(store: Store, kind: str) -> BillList | CertificateList | TopUpList:
    async with store.connect() as db:
        timezone = (await store.plants.current(db)).plant.timezone
        return {"rows": [_row(record, timezone) for record in await KINDS[kind].table.during(db)]}


def _row(record: Bill | Certificate | TopUp, timezone: tzinfo) -> Any:
    """A row of the record's kind, with its days as they were sent: the last one is included."""
    row = record_fields(record, timezone)
    if not isinstance(record, TopUp):
        del row["start"], row["end"]
        row |= {"first_day": iso(record.start, timezone)[:10], "last_day": iso(record.end - 1, timezone)[:10]}
    if isinstance(record, Bill):  # programs read the CSV file's columns by their position
        return {key: row[key] for key in BillRow.__annotations__}
    return row


async def remove_record(store: Store, kind: str, id_: str, author: str, reason: str | None) -> None:
    async with store.transaction() as db:
        if not await KINDS[kind].table.remove(db, (id_,), author, reason):
            raise NotFoundError(f"none of the {kind} has the id {id_[:100]!r}")
