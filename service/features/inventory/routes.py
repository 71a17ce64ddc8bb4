"""The site's inventory, and the records that it needs beside the meters."""

from typing import Annotated

from fastapi import APIRouter, Path, Response

from service.db.record_store import UploadResult
from service.features.inventory import service
from service.features.inventory.schemas import InventoryWithBills, inventory_and_bill_tables
from service.http.access import READ, BooksCaller, StoreDep, WriteCaller
from service.http.answers import json_answer, table_answer, tables_answer
from service.http.bodies import UploadDep
from service.http.openapi import request_body
from service.http.params import REFUSE_UNKNOWN_PARAMETERS, FormatDep, Reason, WindowDep

router = APIRouter(prefix="/v1", tags=["inventory"])

_YEAR = {"first_day": "2026-01-01", "last_day": "2026-12-31"}
_EXAMPLES: dict[str, dict[str, object]] = {
    "bills": {"id": "R-1", "meter": "main", **_YEAR, "amount": "125000 kWh", "cost": 27500},
    "certificates": {"id": "GO-1", **_YEAR, "amount": "120 MWh"},
    "refrigerants": {"id": "job-7", "date": "2026-03-02", "refrigerant": "R410A", "amount": "2.5 kg"},
}


@router.get(
    "/inventory",
    summary="Scope 1, scope 2 both ways, bills against meters, and the sum of the parts",
    dependencies=[READ, REFUSE_UNKNOWN_PARAMETERS],
    response_model=InventoryWithBills,
)
async def site_inventory(store: StoreDep, window: WindowDep, form: FormatDep) -> Response:
    report = await service.site_inventory(store, window)
    return tables_answer(report, form, "inventory", inventory_and_bill_tables(report))


def _add_routes(kind: str) -> None:
    types = service.KINDS[kind]

    @router.post(
        f"/{kind}",
        name=f"add_{kind}",
        summary=f"Store or correct {kind}, from JSON, CSV or a workbook",
        response_model=UploadResult,
        openapi_extra=request_body(types.input_type, [_EXAMPLES[kind]], files=True),
    )
    async def add(caller: WriteCaller, store: StoreDep, upload: UploadDep) -> Response:
        return json_answer(await service.add_records(store, kind, upload, caller.name))

    @router.get(
        f"/{kind}", name=f"list_{kind}", summary=f"All {kind}", dependencies=[READ], response_model=types.list_type
    )
    async def listed(store: StoreDep, form: FormatDep) -> Response:
        return table_answer(await service.list_records(store, kind), form, kind, types.row_type)

    @router.delete(f"/{kind}/{{id:path}}", name=f"remove_{kind}", summary=f"Remove one of the {kind}", status_code=204)
    async def remove(
        caller: BooksCaller,
        store: StoreDep,
        id: Annotated[str, Path(description="The record's id.")],
        reason: Reason = None,
    ) -> None:
        await service.remove_record(store, kind, id, caller.name, reason)


for _kind in service.KINDS:
    _add_routes(_kind)
