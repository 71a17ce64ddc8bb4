"""Gateways' logins, closing the broker, and the certificate of our own CA."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Response

from calc.core.errors import NotFoundError
from calc.core.schema import validate
from service.auth.scopes import Caller
from service.features.gateways import service, store
from service.features.gateways.schemas import (
    BrokerChange,
    BrokerStatus,
    GatewayList,
    GatewayRights,
    GatewayTopics,
    MadeGateway,
    NewGateway,
)
from service.http.access import ACCOUNTS, AdminCaller, SitesDep, StoreDep
from service.http.answers import json_answer
from service.http.bodies import JsonDep
from service.http.openapi import request_body

Name = Annotated[str, Path(description="The gateway's name.")]

router = APIRouter(tags=["gateways"])


@router.get("/v1/gateways", summary="The site's gateways", dependencies=[ACCOUNTS], response_model=GatewayList)
async def list_gateways(sites: SitesDep, own: StoreDep) -> Response:
    return json_answer(await service.list_gateways(sites, own.site))


@router.post(
    "/v1/gateways",
    summary="Make a login to the broker. Its password is shown only in this answer",
    response_model=MadeGateway,
    openapi_extra=request_body(NewGateway, {"name": "hall-2", "meters": ["main"]}),
)
async def add_gateway(caller: AdminCaller, sites: SitesDep, own: StoreDep, sent: JsonDep) -> Response:
    return json_answer(await service.add(sites, own.site, validate(NewGateway, sent), caller.name))


@router.put(
    "/v1/gateways/{name}",
    summary="Replace a gateway's topics. Its password stays",
    response_model=GatewayTopics,
    openapi_extra=request_body(GatewayRights, {"topics": ["tele/press1/#"]}),
)
async def change_gateway(caller: AdminCaller, sites: SitesDep, own: StoreDep, name: Name, sent: JsonDep) -> Response:
    return json_answer(await service.change(sites, own.site, name, validate(GatewayRights, sent), caller.name))


@router.delete("/v1/gateways/{name}", summary="Revoke a gateway's login, and cut it off", status_code=204)
async def revoke_gateway(caller: AdminCaller, sites: SitesDep, own: StoreDep, name: Name) -> None:
    await service.revoke(sites, own.site, name, caller.name)


@router.get("/v1/broker", summary="How the broker is reached, and who uses it", response_model=BrokerStatus)
async def broker_status(caller: Annotated[Caller, ACCOUNTS], sites: SitesDep) -> Response:
    return json_answer(await service.status(sites, all_sites=caller.all_sites))


@router.put(
    "/v1/broker",
    summary="Close the broker to all but the gateways, or open it again",
    response_model=BrokerStatus,
    openapi_extra=request_body(BrokerChange, {"is_closed": True}),
)
async def change_broker(caller: AdminCaller, sites: SitesDep, sent: JsonDep) -> Response:
    if not caller.all_sites:
        raise HTTPException(403, "all sites share the broker, so only an administrator of the first site can do this")
    await service.set_closed(sites, validate(BrokerChange, sent).is_closed, caller.name)
    return json_answer(await service.status(sites, all_sites=True))


@router.get("/ca.crt", include_in_schema=False)
async def ca_certificate(sites: SitesDep) -> Response:
    """It is no secret, and a browser needs it before anyone signs in."""
    async with sites.default.connect() as db:
        if not (ca := (await store.listeners(db))["own_ca"]):
            raise NotFoundError("Wattprint is not using a certificate of its own; `wattprint up --tls` makes one")
    saved_as = {"Content-Disposition": 'attachment; filename="wattprint-ca.crt"'}
    return Response(ca["certificate"], headers=saved_as, media_type="application/x-pem-file")
