import gc
import os
import re
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from service.memory import GC_THRESHOLD

pytest_plugins = [
    "tests.fixtures.clock",
    "tests.fixtures.servers",
    "tests.fixtures.service",
    "tests.fixtures.month",
    "tests.fixtures.people",
    "tests.fixtures.processes",
    "tests.fixtures.receivers",
]

# The tests start hundreds of processes, and each would otherwise compile the sources again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
os.environ["WATTPRINT_FONTS"] = "installed"  # or a Korean name in a report would fetch 180 MB
gc.set_threshold(GC_THRESHOLD)  # as in the service

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Public data and cases that are kept beside the checkout, not in it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the reference data in ../shared, which is not part of the repository")
    return folder


@pytest.fixture(scope="session")
def pact_schema(shared):
    """Checks a document against the named schema of PACT's OpenAPI description."""
    import jsonschema
    import yaml

    components = yaml.safe_load((shared / "data/pact/openapi_v3_0.yaml").read_text(encoding="utf-8"))["components"]
    formats = jsonschema.FormatChecker(["uuid"])
    formats.checks("decimal")(lambda text: re.fullmatch(r"-?\d+(\.\d+)?", str(text)))
    formats.checks("date-time")(lambda text: re.fullmatch(r"[\d-]{10}T[\d:.]{8,}(Z|[+-]\d\d:\d\d)", str(text)))

    def check(name, document):
        schema = {"$ref": f"#/components/schemas/{name}", "components": components}
        jsonschema.Draft202012Validator(schema, format_checker=formats).validate(document)

    return check
