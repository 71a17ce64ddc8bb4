"""What people use today to get readings from MQTT into PostgreSQL, each set up to do well."""

import json
import shutil
import subprocess
import sys
from contextlib import AbstractContextManager
from pathlib import Path

from benchmarks.harness import Bench, check
from benchmarks.processes import Child, Servers, child

# As lean as Wattprint's own table, with a number for the meter, and the same key to keep repeats out.
TABLE = "CREATE TABLE readings (ts timestamptz, value float8 NOT NULL, meter integer, PRIMARY KEY (meter, ts))"

_NODE_RED = Path(__file__).with_name("node_red")


def naive(bench: Bench, on: Servers) -> AbstractContextManager[Child]:
    script = Path(__file__).with_name("naive.py")
    return child(bench, "naive", [sys.executable, script, on.database_url, on.broker.port])


def install_node_red(bench: Bench) -> bool:
    """False if this machine has no Node.js."""
    if not (shutil.which("node") and shutil.which("npm")):
        return False
    pinned = json.loads((_NODE_RED / "package.json").read_text())["dependencies"]
    if any(_installed_version(name) != version for name, version in pinned.items()):
        bench.say("installing Node-RED from npm (only this once)")
        command = ["npm", "install", "--no-package-lock", "--no-audit", "--no-fund", "--ignore-scripts"]
        result = subprocess.run(command, cwd=_NODE_RED, capture_output=True, text=True)
        check(result.returncode == 0, f"npm could not install Node-RED: {result.stderr[-1000:]}")
    return True


def _installed_version(package: str) -> str | None:
    path = _NODE_RED / "node_modules" / package / "package.json"
    return json.loads(path.read_text())["version"] if path.exists() else None


def node_red(bench: Bench, on: Servers) -> AbstractContextManager[Child]:
    (home := bench.folder / "node-red").mkdir(exist_ok=True)
    shutil.copy(_NODE_RED / "flows.json", home)
    command = ["node", _NODE_RED / "node_modules/node-red/red.js", "-s", _NODE_RED / "settings.js", "-u", home]
    return child(bench, "node-red", command, {"DATABASE_URL": on.database_url, "MQTT_PORT": str(on.broker.port)})
