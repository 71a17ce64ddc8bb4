"""Asking for a complete backup now."""

from fastapi import APIRouter, Response

from calc.core.errors import ConflictError
from service.db import audit_store
from service.features.backup import store as status_store
from service.features.backup.schemas import BackupRequested
from service.http.access import AdminCaller, StoreDep
from service.http.answers import json_answer

router = APIRouter(prefix="/v1", tags=["service"])


@router.post(
    "/backups", summary="Start a complete backup of all sites", response_model=BackupRequested, status_code=202
)
async def back_up_now(caller: AdminCaller, store: StoreDep) -> Response:
    if store.site:
        raise ConflictError("a backup holds all sites, so ask for it at the first site")
    async with store.transaction() as db:
        status = await status_store.load(db)
        if not (status and status.is_attended):
            raise ConflictError("no process is making backups; start `wattprint serve` with --backup-folder")
        if status.is_running:
            raise ConflictError("a backup is being made; wait until it is done")
        await status_store.set_requested(db, is_requested=True)
        await audit_store.record(db, caller.name, "backup.requested", "all sites")
    return json_answer(BackupRequested(folder=str(status.settings.folder)), 202)
