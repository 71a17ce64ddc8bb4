"""The routes under /v1/imports and /v1/import-mappings."""

import asyncio
import tempfile
from typing import Annotated, BinaryIO

from fastapi import APIRouter, FastAPI, HTTPException, Path, Query, Request, Response

from calc.core.errors import ConflictError, LimitError, require_known
from ingest.files.tabular.options import AmbiguityError
from ingest.files.tabular.source import MAX_BYTES
from service.features.imports import history, mappings
from service.features.imports.schemas import (
    ImportList,
    ImportMapping,
    ImportMappingList,
    ImportRequest,
    ImportResult,
    UndoRequest,
    UndoResult,
)
from service.features.imports.service import run_import
from service.http.access import READ, StoreDep, WriteCaller
from service.http.answers import json_answer
from service.http.bodies import body_chunks
from service.http.errors import problem

IMPORTS_AT_ONCE = 2

router = APIRouter(prefix="/v1", tags=["files"])

_FILE = {"schema": {"type": "string", "format": "binary"}, "example": "time,kWh\n2026-03-02 08:15,12.5\n"}


@router.post(
    "/imports",
    summary="Import a file of readings, events, factors or prices",
    description=f"The body is the file, of up to {MAX_BYTES // 10**9} GB. `replace` needs the scope 'admin'.",
    response_model=ImportResult,
    openapi_extra={"requestBody": {"required": True, "content": {"application/octet-stream": _FILE}}},
)
async def import_file(
    options: Annotated[ImportRequest, Query()], request: Request, store: StoreDep, caller: WriteCaller
) -> Response:
    if options.replace and not caller.allows("books"):
        raise HTTPException(403, f"replacing stored values is a correction, and {caller.refusal('books')}")
    plant = (await store.plant_version()).plant
    for what, name, known in (("meter", options.meter, plant.meters), ("machine", options.machine, plant.machines)):
        if name is not None:
            require_known(what, name, known)
    with tempfile.TemporaryFile() as file:
        await _receive(request, file)
        try:
            async with _import_slots(request.app):
                return json_answer(await run_import(store, file, options, caller.name))
        except AmbiguityError as error:
            return problem(422, str(error), option=error.option, choices=error.choices)
        except ConflictError as error:
            return problem(409, str(error), option="replace", choices=["true"])


@router.get("/imports", summary="Past imports, the newest first", dependencies=[READ], response_model=ImportList)
async def list_imports(
    store: StoreDep,
    limit: Annotated[int, Query(ge=1, le=1000, description="Rows on a page.")] = 100,
    before: Annotated[int | None, Query(ge=0, lt=2**31, description="For the next page: the last row's `id`.")] = None,
) -> Response:
    return json_answer(await history.list_imports(store, limit, before))


@router.delete(
    "/imports/{id}",
    summary="Undo one import, and put back what it replaced",
    description="Somebody else's import, or one with `replace`, needs the scope 'books'.",
    response_model=UndoResult,
)
async def undo_import(
    id: Annotated[int, Path(description="The import's id.")],
    options: Annotated[UndoRequest, Query()],
    store: StoreDep,
    caller: WriteCaller,
) -> Response:
    async with store.connect() as db:
        stored = await history.find_import(db, id)
    if (stored.replaces or stored.author != caller.name) and not caller.allows("books"):
        raise HTTPException(403, f"undoing this import is a correction, and {caller.refusal('books')}")
    return json_answer(await history.undo_import(store, id, options, caller.name))


@router.get(
    "/import-mappings",
    summary="The options that are remembered for later files with the same header",
    dependencies=[READ],
    response_model=ImportMappingList,
)
async def list_import_mappings(store: StoreDep) -> Response:
    return json_answer(await mappings.list_mappings(store))


@router.delete("/import-mappings/{id}", summary="Forget the options of one mapping", response_model=ImportMapping)
async def forget_import_mapping(
    id: Annotated[int, Path(description="The mapping's id.")], store: StoreDep, caller: WriteCaller
) -> Response:
    return json_answer(await mappings.forget_mapping(store, id, caller.name))


def _import_slots(app: FastAPI) -> asyncio.Semaphore:
    """Limits how many imports run at once, so that they leave connections and threads to the other routes."""
    slots: asyncio.Semaphore = getattr(app.state, "import_slots", None) or asyncio.Semaphore(IMPORTS_AT_ONCE)
    app.state.import_slots = slots
    return slots


async def _receive(request: Request, file: BinaryIO) -> None:
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HTTPException(415, "send the file itself as the body, not a form: `curl --data-binary @FILE`")
    too_large = LimitError(f"a file can have {MAX_BYTES // 10**9} GB at most; split it")
    async for chunk in body_chunks(request, MAX_BYTES, too_large):
        await asyncio.to_thread(file.write, chunk)
