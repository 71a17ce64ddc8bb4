"""What must hold for every GET route. A new route is included by itself, and fails here until it can be called."""

import re
from copy import deepcopy

import pytest

from tests.fixtures import month
from tests.fixtures.month import DECLARATION, MARCH

LOGISTICS = {"legs": {"haulier": {"type": "road", "rate": {"value": "105 g/tkm", "source": "Haulier"}}}}
# For path parameters, and for query parameters that are required.
VALUES = {
    **dict.fromkeys(("meter", "machine"), "press1"),
    "product": "bracket",
    "process": "stamping",
    "period": "2026-03",
    "name": "spring",
    "version": "1",
    "file": "prices.csv",
    "at": "2026-03-02T08:00:00Z",
}
ENDLESS = "/v1/live/stream"  # it sends the answer of /v1/live

# Functions of these names come before PostgreSQL's own in the search path. A read-only transaction allows those.
FORBID_WRITES_AND_EXCLUSIVE_LOCKS = """
DO $$ DECLARE name text; arguments text; BEGIN
    FOREACH name IN ARRAY '{advisory_lock, advisory_xact_lock, try_advisory_lock, try_advisory_xact_lock}'::text[] LOOP
        FOREACH arguments IN ARRAY ARRAY['bigint', 'int, int'] LOOP
            EXECUTE format(
                'CREATE FUNCTION public.pg_%s(%s) RETURNS boolean LANGUAGE plpgsql AS %L',
                name, arguments, 'BEGIN RAISE ''exclusive lock''; END'
            );
        END LOOP;
    END LOOP;
    EXECUTE format('ALTER DATABASE %I SET search_path = public, pg_catalog', current_database());
    EXECUTE format('ALTER DATABASE %I SET default_transaction_read_only = on', current_database());
END $$
"""


@pytest.fixture
async def service(start_month):
    """A closed month with a baseline, a shared footprint, a later correction and a machine that turns on and off."""
    service = await start_month(deepcopy(month.PLANT) | {"logistics": LOGISTICS, "shifts": {"day": "06:00-18:00"}})
    await service.post("/v1/periods/2026-03/close", None)
    baseline = {"name": "spring", "from": MARCH[0], "to": "2026-03-20", "step": "day", "drivers": ["product:bracket"]}
    await service.post("/v1/baselines", baseline)
    login = "acme", (await service.client.put("/v1/pact/partners/acme")).json()["client_secret"]
    token = await service.client.post("/auth/token", auth=login, data={"grant_type": "client_credentials"})
    service.partner_token = token.json()["access_token"]
    issue = {"product": "bracket", "period": "2026-03", "declaration": DECLARATION, "share": "acme"}
    service.footprint_id = (await service.post("/v1/pact/footprints", issue))["id"]
    await service.client.put("/v1/plant/side-file?file=prices.csv", content=b"time,price")
    await service.readings("boiler", [("2026-03-10T00:00:00Z", 9)])
    await service.post(
        "/v1/corrections", {"meter": "boiler", "from": "2026-03-10", "to": "2026-03-11", "reason": "Typo"}
    )
    on_and_off = [(f"2026-03-{day:02}T{hour}:00Z", kw) for day in range(4, 31) for hour, kw in (("06", 10), ("18", 1))]
    await service.readings("press1", on_and_off)
    await service.calculator.catch_up()
    return service


def get_routes(service):
    """Each path with its query parameters, by name."""
    found = {
        path: {each["name"]: each for each in operations["get"].get("parameters", ()) if each["in"] == "query"}
        for path, operations in service.app.openapi()["paths"].items()
        if "get" in operations and path != ENDLESS
    }
    assert len(found) > 40
    return found.items()


async def get(service, path, parameters, **more):
    values = VALUES | {"id": service.footprint_id if "footprints" in path else "1"}
    query = {name: values[name] for name, parameter in parameters.items() if parameter.get("required")}
    if "from" in parameters:
        query |= {"from": MARCH[0], "to": MARCH[1]}
    headers = {"Authorization": f"Bearer {service.partner_token}"} if path.startswith("/3/") else {}
    url = re.sub(r"\{(\w+)\}", lambda match: values[match[1]], path)
    return await service.client.get(url, params=query | more, headers=headers)


async def test_a_get_changes_nothing_and_takes_no_exclusive_lock(service):
    pool = service.store.pool
    await pool.execute(FORBID_WRITES_AND_EXCLUSIVE_LOCKS)
    await pool.expire_connections()
    for forbidden in ("DELETE FROM keys", "SELECT FROM keys FOR UPDATE", "SELECT pg_advisory_xact_lock(1, 0)"):
        with pytest.raises(Exception, match=r"read-only transaction|exclusive lock"):
            await pool.execute(forbidden)

    answers = {path: await get(service, path, parameters) for path, parameters in get_routes(service)}
    assert {path: answer.text for path, answer in answers.items() if answer.status_code != 200} == {}
    assert "wattprint_database_up 1" in answers["/metrics"].text


async def test_a_parameter_that_a_route_lacks_is_refused_or_warned_of(service):
    silent = []
    for path, parameters in get_routes(service):
        for name in {"step", "colour"} - parameters.keys() if path.startswith("/v1/") else ():
            answer = await get(service, path, parameters, **{name: "day"})
            if answer.headers["content-type"].endswith("json"):
                message = answer.json()["detail"] if answer.status_code == 422 else str(answer.json().get("warnings"))
                silent += [f"{path}?{name}"] * (name not in message)
    assert silent == []


async def test_every_download_is_safe_to_open_and_csv_has_a_header_and_a_mark_on_request(service):
    faults, downloads = [], 0
    for path, parameters in get_routes(service):
        schema = parameters.get("format", {}).get("schema", {})
        for name in [name for option in schema.get("anyOf", [schema]) for name in option.get("enum", ())] or [None]:
            answer = await get(service, path, parameters, **({"format": name} if name else {}))
            checks = {"status": answer.status_code == 200}
            if not answer.headers["content-type"].endswith("json"):
                downloads += 1
                checks["nosniff"] = answer.headers.get("x-content-type-options") == "nosniff"
            if name == "csv":
                marked = await get(service, path, parameters, format="csv", bom="true")
                checks["header"] = b"," in answer.content.partition(b"\r\n")[0]
                checks["mark"] = marked.content == b"\xef\xbb\xbf" + answer.content.removeprefix(b"\xef\xbb\xbf")
            faults += [f"{path} as {name}: {check}" for check, passed in checks.items() if not passed]
    assert faults == []
    assert downloads > 40
