"""Schemathesis sends what the OpenAPI description allows and what it forbids.

No answer may be a 5xx, and each must have the media type and the schema that the description gives.

WATTPRINT_TEST_EXAMPLES sets the number of requests for each route and each of the two.
"""

import os
import random
from contextlib import ExitStack

import pytest
import schemathesis
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode
from schemathesis.core.failures import FailureGroup
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.fixtures.processes import Running
from tests.fixtures.service import ADMIN_KEY
from tests.fixtures.worked_case import HOUR, MESSAGES, PLANT_FILE

STARTS_AT = "2026-04-02T10:00Z"
EXAMPLES = int(os.environ.get("WATTPRINT_TEST_EXAMPLES", 4))
CHECKS = [status_code_conformance, content_type_conformance, response_schema_conformance]
# Random text would seldom get past a route's first check, so each of these stands in for it most of the time.
VALID = {
    **dict.fromkeys(("meter", "machine"), "press1"),
    "product": "bracket",
    "process": "stamping",
    "period": "2026-03",
    "from": HOUR[0],
    "to": HOUR[1],
    "step": "15m",
}


@pytest.fixture(scope="module")
def server(new_database, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzzing")
    with ExitStack() as stack:
        url = stack.enter_context(new_database())
        api = stack.enter_context(Running(folder / "api.log", "serve", "--database", url, "--plant", PLANT_FILE))
        stack.enter_context(Running(folder / "calculator.log", "calculate", "--database", url))
        for topic, items in MESSAGES.items():
            if (path := topic.removeprefix("wattprint/")).startswith("meters"):
                assert api.client.post(f"/v1/{path}/readings", json=items).is_success
        yield api


def partner_token(server):
    """This partner has no callback address, so nothing that it sends makes the service call out."""
    login = "fuzzed", server.client.put("/v1/pact/partners/fuzzed").json()["client_secret"]
    return server.client.post("/auth/token", auth=login, data={"grant_type": "client_credentials"}).json()[
        "access_token"
    ]


@pytest.mark.timeout(100 * EXAMPLES)
def test_every_answer_matches_the_description_and_none_is_a_5xx(server):
    schema = schemathesis.openapi.from_dict(server.client.get("/openapi.json").json())
    token, rng, answers, mismatches = partner_token(server), random.Random(1), [], {}

    @settings(max_examples=EXAMPLES, phases=[Phase.generate])
    @given(st.data())
    def send(cases, data):
        case = data.draw(cases)
        for own in (case.path_parameters, case.query):
            for name in VALID.keys() & (own if isinstance(own, dict) else ()):
                own[name] = VALID[name] if rng.random() < 0.7 else own[name]
        key = token if case.path.startswith("/3/") else ADMIN_KEY
        response = case.call(server.url, headers={"Authorization": f"Bearer {key}"}, timeout=120)
        answers.append((response.status_code, case.operation.label, response.request.url, str(case.body)[:200]))
        try:
            case.validate_response(response, checks=CHECKS)
        except FailureGroup as failures:
            mismatches[case.operation.label] = [str(failure)[:400] for failure in failures.exceptions]

    for found in schema.get_all_operations():
        # The first never ends. The others would make the service call whatever address was generated.
        if (operation := found.ok()).label not in (
            "GET /v1/live/stream",
            "PUT /v1/single-sign-on",
            "POST /v1/channels",
            "POST /v1/modbus/test",
        ):
            for mode in GenerationMode:
                try:
                    send(operation.as_strategy(generation_mode=mode))
                except (Unsatisfiable, schemathesis.core.control.SkipTest):
                    assert mode is GenerationMode.NEGATIVE  # a route with no parameters forbids nothing

    assert [answer for answer in answers if answer[0] >= 500] == [], server.output[-6000:]
    assert mismatches == {}
    assert len({label for _, label, _, _ in answers}) > 70
    assert len({label for status, label, _, _ in answers if status < 300}) > 25
