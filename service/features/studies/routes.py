"""Running a study that is sent as a request's body."""

import asyncio
import base64
import json
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from fastapi import APIRouter, HTTPException, Request, Response

from calc.core.schema import validate
from ingest.config.yaml_file import MAX_BYTES
from ingest.records.parsing import read_json
from service.features.studies.schemas import StudyFiles, StudyRequest
from service.features.studies.service import fetch_ledger_data
from service.features.studies.worker import StudyJob, run_in_subprocess
from service.http.access import READ, StoreDep
from service.http.answers import file_answer
from service.http.bodies import read_body
from service.http.openapi import request_body
from service.http.params import REFUSE_UNKNOWN_PARAMETERS
from service.results.answers import ResultFormat, TableName
from service.results.schemas import StudyResult
from service.store import Store

MAX_RUNNING = 2
MAX_WAITING = 8
MAX_UPLOAD_BYTES = 20_000_000

router = APIRouter(prefix="/v1", tags=["studies"], dependencies=[READ, REFUSE_UNKNOWN_PARAMETERS])

_EXAMPLE = {"kind": "footprint", "goods": {"lid": {"materials": {"aluminium-2025": "0.1 kg"}}}}
_FILES_EXAMPLE = {"study": {"name": "lid.json", "base64": base64.b64encode(json.dumps(_EXAMPLE).encode()).decode()}}
_BODY = request_body(StudyRequest, _EXAMPLE)
_CONTENT = _BODY["requestBody"]["content"]
_CONTENT["application/yaml"] = {"schema": _CONTENT["application/json"]["schema"]}


class _ConcurrencyLimit:
    """Lets MAX_RUNNING studies run and MAX_WAITING wait, and refuses the rest."""

    def __init__(self) -> None:
        self._running = asyncio.Semaphore(MAX_RUNNING)
        self._admitted = 0

    @asynccontextmanager
    async def slot(self) -> AsyncIterator[None]:
        if self._admitted >= MAX_RUNNING + MAX_WAITING:
            raise HTTPException(429, f"{self._admitted} studies are under way; try again", {"Retry-After": "5"})
        self._admitted += 1
        try:
            async with self._running:
                yield
        finally:
            self._admitted -= 1


@router.post("/studies", summary="Run a study, and store nothing", response_model=StudyResult, openapi_extra=_BODY)
async def run_study(
    request: Request, store: StoreDep, form: ResultFormat = "json", table: TableName = None
) -> Response:
    return await _run(request, store, StudyJob(await read_body(request, MAX_BYTES), form, table))


@router.post(
    "/studies/files",
    summary="Run a study from its file and its tables, and store nothing",
    response_model=StudyResult,
    openapi_extra=request_body(StudyFiles, _FILES_EXAMPLE),
)
async def run_study_files(
    request: Request, store: StoreDep, form: ResultFormat = "json", table: TableName = None
) -> Response:
    body = await read_body(request, MAX_UPLOAD_BYTES)
    sent = await asyncio.to_thread(lambda: validate(StudyFiles, read_json(body, "the request")))
    tables = {each.name: each.base64 for each in sent.tables}
    return await _run(request, store, StudyJob(sent.study.base64, form, table, sent.study.name, tables))


async def _run(request: Request, store: Store, job: StudyJob) -> Response:
    if not request.query_params.keys().isdisjoint(("from", "to", "step")):
        raise HTTPException(422, "a study's period goes into its body, like 'period: {from: …, to: …}'")
    if not hasattr(request.app.state, "study_limit"):
        request.app.state.study_limit = _ConcurrencyLimit()
    async with request.app.state.study_limit.slot():
        return file_answer(await run_in_subprocess(job, partial(fetch_ledger_data, store)), job.form, "study")
