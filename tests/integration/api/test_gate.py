"""On every route the key and the size are checked before the body is read, and heavy requests take turns."""

import asyncio
import re

import pytest
from fastapi import APIRouter, Request
from pydantic import BaseModel

from service.http import gate, queues
from service.http.access import WRITE, WriteCaller
from service.http.bodies import JsonDep
from tests.fixtures.worked_case import PLANT

# They are open by design, as one signs in through them.
WITHOUT_KEY = re.compile(r"/auth/token")


class Note(BaseModel):
    text: str


careless = APIRouter(prefix="/v1/careless")


@careless.post("/declared", dependencies=[WRITE])
async def declared(note: Note): ...


@careless.post("/larger", dependencies=[WRITE], openapi_extra={gate.MAX_BYTES_KEY: 3_000_000})
async def larger(note: Note): ...


@careless.post("/key-last")
async def key_last(body: JsonDep, caller: WriteCaller): ...


@careless.post("/raw", dependencies=[WRITE])
async def raw(request: Request):
    await request.body()


class Body:
    """Counts how many of its 100 kB pieces were asked for."""

    def __init__(self, pieces):
        self.pieces, self.read = pieces, 0

    async def __aiter__(self):
        for _ in range(self.pieces):
            self.read += 1
            yield b" " * 100_000


@pytest.fixture
async def service(start_service):
    return await start_service(PLANT)


async def test_no_route_reads_a_body_before_the_key_or_past_its_limit(service):
    service.app.include_router(careless)
    paths = service.app.openapi()["paths"]
    assert paths.keys() >= queues.NEVER_QUEUED
    routes = [(method, path) for path, own in paths.items() for method in own if method != "get"]
    assert len(routes) > 25
    for method, path in routes:
        url = re.sub(r"\{\w+\}", "welder1", path)
        body = Body(30)
        answer = await service.client.request(method, url, content=body, headers={"Authorization": "Bearer wrong"})
        assert answer.headers["x-content-type-options"] == "nosniff"
        if WITHOUT_KEY.match(path):
            assert body.read <= 11, path
        else:
            assert (answer.status_code, body.read) == (401, 0), path
        body = Body(1)
        answer = await service.client.request(method, url, content=body, headers={"Content-Length": "3000000000"})
        assert body.read == 0, path
        operation = paths[path][method]
        lacks_a_parameter = any(each["in"] == "query" and each["required"] for each in operation.get("parameters", ()))
        if "requestBody" in operation and path.startswith("/v1/") and not lacks_a_parameter:
            assert answer.status_code == 413 and "at most" in answer.json()["detail"], path

    for path, pieces in {"corrections": 11, "careless/raw": 11, "careless/key-last": 11, "careless/larger": 31}.items():
        answer = await service.client.post(f"/v1/{path}", content=(body := Body(100)))  # with no Content-Length
        assert (answer.status_code, body.read) == (413, pieces), path
    for path in ("/healthz", "/openapi.json", "/nowhere", "/v1/status", "/v1/energy?from=never"):
        assert (await service.client.get(path)).headers.get_list("x-content-type-options") == ["nosniff"], path


async def test_a_burst_of_queries_waits_or_is_refused_and_leaves_room_for_the_rest(service, monkeypatch):
    monkeypatch.setattr(queues, "MAX_WAITING", 5)
    client, queue = service.client, service.app.state.queries
    async with service.store.transaction() as db:
        await db.execute("LOCK TABLE corrections")  # which makes each of these queries a slow one
        burst = [asyncio.create_task(client.get("/v1/corrections")) for _ in range(queues.QUERIES_AT_ONCE + 5)]
        await service.until(lambda: queue.waiting == 5)

        refused = await client.get("/v1/energy")
        assert (refused.status_code, refused.headers["retry-after"], refused.json()["busy"]) == (429, "5", True)
        assert (await client.get("/v1/energy", headers={"Authorization": "Bearer wrong"})).status_code == 401
        monkeypatch.setattr(queues, "MAX_WAITING", 6)
        monkeypatch.setattr(queues, "MAX_WAIT_S", 0.05)
        late = await client.get("/v1/energy")
        assert (late.status_code, late.headers["retry-after"]) == (503, "5")

        assert (await service.readings("welder1", [("2026-03-02T08:00:00Z", 1)]))["stored"] == 1
        assert (await client.post("/v1/rejects/replay")).is_success
        for path in ("/readyz", "/metrics", "/v1/status", "/v1/live", "/"):
            assert (await client.get(path)).is_success, path
    assert {answer.status_code for answer in await asyncio.gather(*burst)} == {200}
    assert not queue.is_busy and not queue.waiting
