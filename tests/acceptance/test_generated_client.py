"""What an ERP team does: generate a Python client from /openapi.json, and use it."""

import re
import subprocess
import sys
from importlib import import_module
from inspect import signature

import pytest

from tests.fixtures.processes import Running, wait_for
from tests.fixtures.service import ADMIN_KEY
from tests.fixtures.worked_case import HOUR, MESSAGES, PLANT_FILE

STARTS_AT = "2026-03-03T10:00Z"
PACKAGE = "wattprint_client"


@pytest.fixture(scope="module")
def server(new_database, tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    with (
        new_database() as url,
        Running(folder / "api.log", "serve", "--database", url, "--plant", PLANT_FILE) as api,
        Running(folder / "calculator.log", "calculate", "--database", url),
    ):
        yield api


@pytest.fixture(scope="module")
def generator_output(server, tmp_path_factory):
    """Generates the client, and makes it importable."""
    folder = tmp_path_factory.mktemp("client")
    (folder / "openapi.json").write_bytes(server.client.get("/openapi.json").content)
    (folder / "config.yaml").write_text("post_hooks: []", encoding="utf-8")  # they only format the code
    flags = "--path", "openapi.json", "--config", "config.yaml", "--meta", "none", "--output-path", PACKAGE
    command = [sys.executable, "-m", "openapi_python_client", "generate", *flags]
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == 0, done.stdout
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield done.stdout


def generated(name):
    return import_module(f"{PACKAGE}.{name}")


def calculated(route, **arguments):
    """The route's answer, once it no longer warns that it is still being calculated."""

    def final_answer():
        answer = generated(f"api.{route}").sync(**arguments)
        return None if "still being calculated" in str(answer.warnings) else answer

    return wait_for(final_answer)


def test_no_route_answer_or_model_is_left_out(server, generator_output):
    for by_method in server.client.get("/openapi.json").json()["paths"].values():
        for operation in by_method.values():
            tag = operation["tags"][0].lower().replace(" ", "_")
            call = generated(f"api.{tag}.{operation['operationId']}").sync_detailed
            assert ("body" in signature(call).parameters) == ("requestBody" in operation), operation["operationId"]
    # The generator knows no CSV, xlsx or YAML bodies. Those routes take JSON or plain bytes as well.
    warnings = [
        text.split("\n\n")[:2] for text in re.split(r"^(?:WARNING|ERROR|Unable)", generator_output, flags=re.M)[1:]
    ]
    assert [warning for warning in warnings if not warning[1].startswith("Unsupported content type")] == []


def test_the_client_sends_readings_and_gets_typed_figures(server, generator_output):
    client = generated("client").AuthenticatedClient(server.url, ADMIN_KEY, raise_on_unexpected_status=True)
    models, window = generated("models"), {"from_": HOUR[0], "to": HOUR[1]}
    query = {"from": HOUR[0], "to": HOUR[1]}
    for topic, items in MESSAGES.items():
        _, kind, name = topic.split("/")
        route, model = ("add_readings", models.SentReading) if kind == "meters" else ("add_events", models.SentEvent)
        body = [model.from_dict(item) for item in items]
        assert generated(f"api.data.{route}").sync(name, client=client, body=body).rejected == 0

    energy = calculated("figures.energy", client=client, by="machine", machine=["press1"], **window)
    assert [(row.machine, row.kwh, row.kg_co2e, row.cost) for row in energy.rows] == [("press1", 16, 6.4, None)]
    [bracket] = generated("api.figures.products").sync(client=client, **window).rows
    assert bracket.kg_co2e_per_unit == pytest.approx(0.07 + 7.6 / 90 * 50 / 40)
    assert [step.carriers["electricity"].kwh for step in bracket.steps] == [19, 7]
    assert generated("api.service.plant").sync(client=client).timezone == "Europe/Berlin"
    assert [row.machine for row in generated("api.live.live").sync(client=client).machines] == ["press1", "welder1"]

    booking = {"id": "1", "order": "A", "product": "bracket", "machine": "press1", "start": HOUR[0], "end": HOUR[1]}
    counts = generated("api.orders.add_bookings").sync(client=client, body=[models.BookingInput.from_dict(booking)])
    assert counts.new == 1
    [order] = calculated("orders.list_orders", client=client, **window).rows
    assert (order.order, order.kwh) == ("A", 15)  # the last kWh is of an idle time that has lasted ever since
    footprint = generated("api.studies.footprint").sync("bracket", client=client, **window)
    assert footprint.to_dict() == server.client.get("/v1/products/bracket/footprint", params=query).json()
    inventory = generated("api.inventory.site_inventory").sync(client=client, **window)
    assert inventory.to_dict() == server.client.get("/v1/inventory", params=query).json()

    problem = generated("api.figures.energy").sync(client=client, machine=["pres1"])
    assert isinstance(problem, models.ProblemDetail) and "did you mean 'press1'?" in problem.detail
