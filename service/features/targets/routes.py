"""Targets and their progress."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Response

from calc.core.schema import validate
from service.features.targets import service
from service.features.targets.schemas import StoredTarget, TargetDefinition, TargetList, TargetSummary
from service.http.access import READ, PlantCaller, StoreDep
from service.http.answers import json_answer, table_answer
from service.http.bodies import JsonDep
from service.http.openapi import request_body
from service.http.params import REFUSE_UNKNOWN_PARAMETERS, FormatDep

router = APIRouter(prefix="/v1", tags=["targets"])

TargetId = Annotated[int, Path(ge=1, lt=2**31, description="The target's number.")]

_BODY = request_body(TargetDefinition, {"quantity": "energy", "year": 2026, "value": 900_000})


@router.get(
    "/targets",
    summary="Each target's progress and forecast",
    dependencies=[READ, REFUSE_UNKNOWN_PARAMETERS],
    response_model=TargetList,
)
async def list_targets(
    store: StoreDep,
    form: FormatDep,
    current: Annotated[bool, Query(description="Only those whose year is running.")] = False,
) -> Response:
    return table_answer(await service.list_targets(store, current=current), form, "targets", TargetSummary)


@router.post("/targets", summary="Set a target", response_model=StoredTarget, openapi_extra=_BODY)
async def add_target(caller: PlantCaller, store: StoreDep, sent: JsonDep) -> Response:
    return json_answer(await service.set_target(store, None, validate(TargetDefinition, sent), caller.name))


@router.put("/targets/{id}", summary="Change a target", response_model=StoredTarget, openapi_extra=_BODY)
async def change_target(caller: PlantCaller, store: StoreDep, id: TargetId, sent: JsonDep) -> Response:
    return json_answer(await service.set_target(store, id, validate(TargetDefinition, sent), caller.name))


@router.delete("/targets/{id}", summary="Remove a target; the audit trail keeps it", status_code=204)
async def remove_target(caller: PlantCaller, store: StoreDep, id: TargetId) -> None:
    await service.remove_target(store, id, caller.name)
