"""Projects and their verified savings."""

from typing import Annotated

from fastapi import APIRouter, Path, Response

from calc.core.schema import validate
from service.features.projects import service
from service.features.projects.schemas import ProjectDefinition, ProjectList, StoredProject
from service.http.access import READ, PlantCaller, StoreDep
from service.http.answers import json_answer
from service.http.bodies import JsonDep
from service.http.openapi import request_body
from service.http.params import REFUSE_UNKNOWN_PARAMETERS

router = APIRouter(prefix="/v1", tags=["projects"])

ProjectId = Annotated[int, Path(ge=1, lt=2**31, description="The project's number.")]

_BODY = request_body(
    ProjectDefinition, {"name": "Fix the air leaks", "owner": "Maintenance", "date": "2026-03-02", "investment": 1200}
)


@router.get(
    "/projects",
    summary="Each project, with its verified saving and payback",
    dependencies=[READ, REFUSE_UNKNOWN_PARAMETERS],
    response_model=ProjectList,
)
async def list_projects(store: StoreDep) -> Response:
    return json_answer(await service.list_projects(store))


@router.post("/projects", summary="Add a project", response_model=StoredProject, openapi_extra=_BODY)
async def add_project(caller: PlantCaller, store: StoreDep, sent: JsonDep) -> Response:
    return json_answer(await service.set_project(store, None, validate(ProjectDefinition, sent), caller.name))


@router.put("/projects/{id}", summary="Change a project", response_model=StoredProject, openapi_extra=_BODY)
async def change_project(caller: PlantCaller, store: StoreDep, id: ProjectId, sent: JsonDep) -> Response:
    return json_answer(await service.set_project(store, id, validate(ProjectDefinition, sent), caller.name))


@router.delete("/projects/{id}", summary="Remove a project; the audit trail keeps it", status_code=204)
async def remove_project(caller: PlantCaller, store: StoreDep, id: ProjectId) -> None:
    await service.remove_project(store, id, caller.name)
