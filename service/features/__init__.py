"""The features. Each is one folder, whose `routes.router` and `commands.register` are mounted if it has them."""

from collections.abc import Iterable, Iterator
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

# By the heading under which `wattprint --help` lists their commands.
FEATURES = {
    "Running": ["plant", "checklist", "sites", "monitoring", "notifications", "alerts"],
    "Getting data in": [
        "discovery",
        "modbus",
        "assets",
        "thresholds",
        "readings",
        "imports",
        "rejects",
        "meter_health",
        "corrections",
    ],
    "Figures": [
        "reports",
        "live",
        "overview",
        "studies",
        "footprints",
        "factors",
        "logistics",
        "value_stream",
        "baselines",
    ],
    "Saving": ["costs", "load", "findings", "targets", "projects", "monthly_report"],
    "Accounting": ["orders", "materials", "inventory", "closing", "explain", "pact", "audit"],
    "Access and maintenance": ["people", "keys", "gateways", "sql_views", "system", "backup", "verification"],
}


def modules(features: Iterable[str], name: str) -> Iterator[ModuleType]:
    """The module called `name` of each feature that has one."""
    paths = (f"{__name__}.{feature}.{name}" for feature in features)
    return (import_module(path) for path in paths if find_spec(path))
