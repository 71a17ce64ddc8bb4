"""The plant: its names for screens and other programs, and its file for those who edit it."""

import re
from collections.abc import Awaitable
from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Path, Query, Request, Response

from calc.core.errors import DocumentError, Problem
from calc.plant.outline import Outline, outline
from ingest.config import spreadsheets, yaml_file
from ingest.records.parsing import read_json
from service.features.plant import conflict, service, side_files
from service.features.plant.edit_request import MAX_NOTE, read_edits
from service.features.plant.schemas import (
    ConflictChoice,
    PlantChange,
    PlantDocument,
    PlantEdits,
    PlantFileStatus,
    PlantVersionDetail,
    PlantVersions,
    SideFiles,
)
from service.features.plant.service import ChangeOptions
from service.http.access import READ, PlantCaller, StoreDep
from service.http.answers import headers, json_answer
from service.http.bodies import read_body
from service.http.errors import problem
from service.http.openapi import file_content, request_body

router = APIRouter(prefix="/v1", tags=["service"], dependencies=[READ])

_YAML = "application/yaml"
_BINARY = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
_EXAMPLE = {"edits": [{"op": "set", "path": ["meters", "main", "max_power"], "value": "600 kW"}], "from": "2026-07-01"}

VersionNumber = Annotated[int, Path(ge=1, description="The number of a plant version.")]
FileName = Annotated[str, Query(max_length=400, description="The side file's name, as the plant gives it.")]


async def _options(
    caller: PlantCaller,
    if_match: Annotated[str | None, Header(description="The `ETag` that the change rests on; 412 if stale.")] = None,
    dry_run: Annotated[bool, Query(description="Show the effect, and store nothing.")] = False,
    note: Annotated[str | None, Query(max_length=MAX_NOTE, description="Why, for the list of versions.")] = None,
) -> ChangeOptions:
    return ChangeOptions(caller.name, if_match, dry_run, note)


OptionsDep = Annotated[ChangeOptions, Depends(_options)]


async def _change_answer(change: Awaitable[PlantChange]) -> Response:
    try:
        result = await change
    except service.StaleVersionError as error:
        return problem(412, str(error))
    except (spreadsheets.LocatedError, DocumentError) as error:
        return problem(422, str(error), errors=[_field_error(each) for each in error.problems])
    return json_answer(result, etag=result["etag"])


def _field_error(found: Problem) -> dict[str, Any]:
    """The path is that of the edit: without the dated change that it went into, and with a key that is missing."""
    path = found.path[2:] if found.path[:1] == ("changes",) and found.path[2:] else found.path
    missing = re.fullmatch(r"'(\w+)' is missing; add it", found.message)
    return {"path": [*path, *(missing.groups() if missing else ())], "message": found.message}


@router.get(
    "/plant", summary="The plant as it is now: its meters, machines, processes and products", response_model=Outline
)
async def plant(store: StoreDep) -> Response:
    plant_version = await store.plant_version()
    return json_answer(outline(plant_version.plant, plant_version.version, store.now()))


@router.get(
    "/plant/file",
    summary="The plant as YAML, with an ETag",
    response_class=Response,
    responses={200: {"content": {_YAML: {"schema": {"type": "object"}}} | _BINARY}},
)
async def plant_file(store: StoreDep) -> Response:
    current = await store.plant_version()
    tag = {"ETag": service.etag(current.version, current.text)}
    return Response(current.text, headers=headers() | tag, media_type=f"{_YAML}; charset=utf-8")


@router.put(
    "/plant/file",
    summary="Replace the plant with this YAML",
    response_model=PlantChange,
    openapi_extra={"requestBody": {"required": True, "content": {_YAML: {"schema": {"type": "string"}}} | _BINARY}},
)
async def replace_plant_file(
    store: StoreDep,
    options: OptionsDep,
    request: Request,
    start: Annotated[str | None, Query(alias="from", description="What differs applies from this date.")] = None,
) -> Response:
    content = await read_body(request, yaml_file.MAX_BYTES)
    return await _change_answer(service.replace_text(store, content, start, options))


@router.get("/plant/document", summary="The plant file as JSON", response_model=PlantDocument)
async def plant_document(store: StoreDep) -> Response:
    document = await service.document(store)
    return json_answer(document, etag=document["etag"])


@router.post(
    "/plant/edits",
    summary="Set, remove, append or rename at paths of the plant, for all time or from a date",
    response_model=PlantChange,
    openapi_extra=request_body(PlantEdits, _EXAMPLE),
)
async def edit_plant(store: StoreDep, options: OptionsDep, request: Request) -> Response:
    edits = read_edits(read_json(await read_body(request, yaml_file.MAX_BYTES) or b"{}", "the request"))
    return await _change_answer(service.edit(store, edits, replace(options, note=edits.note or options.note)))


@router.get("/plant/versions", summary="The plant's versions, newest first", response_model=PlantVersions)
async def plant_versions(
    store: StoreDep,
    before: Annotated[int | None, Query(ge=1, le=2**31 - 1, description="Only versions below this number.")] = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="How many at most.")] = 50,
) -> Response:
    return json_answer(await service.versions(store, before, limit))


@router.get("/plant/versions/{version}", summary="One version, and what it changed", response_model=PlantVersionDetail)
async def plant_version(
    store: StoreDep,
    version: VersionNumber,
    against: Annotated[int | None, Query(ge=1, description="Compare with this one. Default: the one before.")] = None,
) -> Response:
    return json_answer(await service.version_detail(store, version, against))


@router.post("/plant/versions/{version}/rollback", summary="Apply an earlier version again", response_model=PlantChange)
async def roll_plant_back(store: StoreDep, options: OptionsDep, version: VersionNumber) -> Response:
    return await _change_answer(service.roll_back(store, version, options))


@router.get("/plant/status", summary="Whether the plant file on disk is in force", response_model=PlantFileStatus)
async def plant_status(store: StoreDep) -> Response:
    return json_answer(await conflict.status(store))


@router.post("/plant/conflict", summary="Keep the file's plant or the page's", response_model=PlantChange)
async def resolve_plant_conflict(store: StoreDep, options: OptionsDep, choice: ConflictChoice) -> Response:
    return await _change_answer(conflict.resolve(store, choice, options))


@router.get("/plant/side-files", summary="The files that the plant names or can name", response_model=SideFiles)
async def list_side_files(store: StoreDep) -> Response:
    return json_answer(await side_files.listing(store))


@router.get(
    "/plant/side-file", summary="Download a side file", response_class=Response, responses={200: {"content": _BINARY}}
)
async def download_side_file(store: StoreDep, file: FileName) -> Response:
    return Response(await side_files.content(store, file), 200, headers("side-file"), "application/octet-stream")


@router.put(
    "/plant/side-file",
    summary="Upload a side file. If the plant names it, that is a new version",
    response_model=PlantChange,
    openapi_extra={"requestBody": {"required": True, "content": file_content()}},
)
async def upload_side_file(store: StoreDep, options: OptionsDep, file: FileName, request: Request) -> Response:
    content = await read_body(request, spreadsheets.MAX_BYTES)
    return await _change_answer(side_files.upload(store, file, content, options))


@router.delete("/plant/side-file", summary="Remove an upload that the plant does not name", response_model=SideFiles)
async def remove_side_file(store: StoreDep, caller: PlantCaller, file: FileName) -> Response:
    return json_answer(await side_files.remove(store, file, caller.name))
