"""The checks of the installation."""

from fastapi import APIRouter, Response

from service.features.system import service
from service.features.system.schemas import SystemReport
from service.http.access import AdminCaller, SitesDep, StoreDep
from service.http.answers import json_answer

router = APIRouter(prefix="/v1", tags=["service"])


@router.get(
    "/system", summary="Versions, disks, backups, clocks, certificates and the lag", response_model=SystemReport
)
async def system(caller: AdminCaller, store: StoreDep, sites: SitesDep) -> Response:
    """At a further site, only that site's own checks."""
    return json_answer(await service.examine(store, sites if caller.all_sites and not store.site else None))
