"""Alerts and their rules."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Response

from calc.core.schema import validate
from service.features.alerts import service
from service.features.alerts.rule import Rule
from service.features.alerts.schemas import Acknowledgement, AlertList, AlertRow, RuleList, RuleRow
from service.features.notifications.schemas import TestOutcomes
from service.http.access import READ, OperateCaller, PlantCaller, StoreDep
from service.http.answers import json_answer
from service.http.bodies import JsonDep
from service.http.openapi import request_body

router = APIRouter(prefix="/v1", tags=["alerts"])

RuleId = Annotated[int, Path(description="The rule's id.")]
_RULE = request_body(Rule, {"name": "Silent meters", "kind": "silent_meter", "delay_minutes": 10})


@router.get("/alerts", summary="Open alerts, and then past ones", dependencies=[READ], response_model=AlertList)
async def list_alerts(
    store: StoreDep,
    open: Annotated[bool | None, Query(description="Only those that are not over, or only those that are.")] = None,
    limit: Annotated[int, Query(ge=1, le=5000, description="How many.")] = 500,
    offset: Annotated[int, Query(ge=0, le=10**9, description="How many to pass over.")] = 0,
) -> Response:
    return json_answer(await service.list_alerts(store, open, limit, offset))


@router.post(
    "/alerts/{id}/acknowledgement",
    summary="Say that someone is seeing to an alert, which ends its reminders",
    response_model=AlertRow,
    openapi_extra=request_body(Acknowledgement, {"comment": "The electrician is on the way."}),
)
async def acknowledge_alert(
    caller: OperateCaller, store: StoreDep, id: Annotated[int, Path(description="The alert's id.")], sent: JsonDep
) -> Response:
    return json_answer(await service.acknowledge(store, id, caller.name, validate(Acknowledgement, sent).comment))


@router.get("/alert-rules", summary="The alert rules", dependencies=[READ], response_model=RuleList)
async def list_alert_rules(store: StoreDep) -> Response:
    return json_answer(RuleList(rows=await service.list_rules(store)))


@router.post("/alert-rules", summary="Add an alert rule", response_model=RuleRow, openapi_extra=_RULE)
async def add_alert_rule(caller: PlantCaller, store: StoreDep, sent: JsonDep) -> Response:
    return json_answer(await service.save_rule(store, validate(Rule, sent), caller.name))


@router.put("/alert-rules/{id}", summary="Replace an alert rule", response_model=RuleRow, openapi_extra=_RULE)
async def change_alert_rule(caller: PlantCaller, store: StoreDep, id: RuleId, sent: JsonDep) -> Response:
    return json_answer(await service.save_rule(store, validate(Rule, sent), caller.name, id))


@router.delete("/alert-rules/{id}", summary="Remove an alert rule, and withdraw its open alerts", status_code=204)
async def remove_alert_rule(caller: PlantCaller, store: StoreDep, id: RuleId) -> None:
    await service.remove_rule(store, id, caller.name)


@router.post("/alert-rules/{id}/test", summary="Send a test message to a rule's channels", response_model=TestOutcomes)
async def test_alert_rule(caller: PlantCaller, store: StoreDep, id: RuleId) -> Response:
    return json_answer(TestOutcomes(rows=await service.test_rule(store, id, caller.name)))
