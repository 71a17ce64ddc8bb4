"""docker-compose.yml as Compose reads it, and its commands as processes on loopback. No container is run."""

import asyncio
import json
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import asyncpg
import httpx
import pytest
import yaml

from ingest.mqtt import Broker
from service.embedded import conda_program, free_port
from service.embedded.programs import find_mosquitto
from service.embedded.system_user import SystemUser
from tests.fixtures.grafana import BOARDS, ROOT, as_role, firing, is_sql, new_role
from tests.fixtures.processes import COMMAND, environment, run, wait_for
from tests.fixtures.service import until

STARTS_AT = "2026-03-03T10:00Z"
ROLES = ("ingest", "calculate", "serve")

needs_promtool = pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")


def call(*command, **more):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=120, **more)


def promtool(*arguments, **more):
    done = call("promtool", *arguments, **more)
    assert done.returncode == 0, done.stdout + done.stderr


class Project:
    """A copy, since make-env.sh writes beside the Compose file."""

    def __init__(self, folder):
        self.folder = folder
        shutil.copytree(ROOT / "deploy", folder / "deploy")
        shutil.copy(ROOT / "docker-compose.yml", folder)
        (folder / "my plant").mkdir()
        shutil.copy(ROOT / "examples/plant.yaml", folder / "my plant")

    def make_env(self, argument):
        return call(self.folder / "deploy/make-env.sh", argument, cwd=self.folder)

    def config(self):
        compose = conda_program("docker-compose", "docker-compose")
        return call(compose, "config", "--format", "json", cwd=self.folder, env={"HOME": str(self.folder)})

    def services(self, argument):
        assert self.make_env(argument).returncode == 0
        done = self.config()
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)["services"]


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_nothing_starts_without_passwords_and_they_are_never_replaced(project):
    refused = project.config()
    assert refused.returncode != 0 and "run deploy/make-env.sh" in refused.stderr
    assert "There is no nowhere/plant.yaml" in project.make_env("nowhere").stderr
    assert project.make_env("my plant").returncode == 0
    env = project.folder / ".env"
    text = env.read_text(encoding="utf-8")
    assert len(set(re.findall(r"(?:KEY|PASSWORD)=([0-9a-f]{48})\n", text))) == 8
    assert env.stat().st_mode & 0o777 == 0o600
    assert project.make_env("demo").returncode == 2 and env.read_text(encoding="utf-8") == text


def test_images_are_pinned_ports_closed_and_all_that_lasts_is_checked(project):
    services = project.services("demo")
    assert set(services) == {*ROLES, "database", "broker", "prometheus", "grafana", "grant", "demo"}
    for name, service in services.items():
        assert "build" in service or re.search(r":v?\d+\.\d+\.\d+", service["image"]), name
        assert name == "grant" or service["healthcheck"]["test"], name
        assert all(port["host_ip"] == "127.0.0.1" for port in service.get("ports", [])), name
        for volume in (volume for volume in service.get("volumes", []) if volume["type"] == "bind"):
            assert volume["read_only"] and (ROOT / Path(volume["source"]).relative_to(project.folder)).exists()
    provisioned = "".join(p.read_text(encoding="utf-8") for p in ROOT.glob("deploy/grafana/provisioning/*/*.yaml"))
    assert set(re.findall(r"\$(\w+)", provisioned)) <= set(services["grafana"]["environment"])


@needs_promtool
def test_prometheus_rules_fire_when_they_should():
    promtool("check", "config", "--syntax-only", ROOT / "deploy/prometheus/prometheus.yml")
    promtool("check", "rules", ROOT / "deploy/prometheus/rules.yml")
    promtool("test", "rules", Path(__file__).with_name("rules_test.yml"))


@contextmanager
def process(log, command, variables):
    with log.open("wb") as output:
        started = subprocess.Popen(command, env=environment(**variables), stdout=output, stderr=subprocess.STDOUT)
    try:
        yield started
    finally:
        started.terminate()
        started.wait(60)


def unescaped(command, *pairs):
    """Compose's `$$`, and a container's paths and ports as they are here."""
    for old, new in (("$$", "$"), *pairs):
        command = [part.replace(old, str(new)) for part in command]
    return command


class Stack:
    """The services as processes. Only their addresses and paths differ from the file's, and the database's login."""

    def __init__(self, project, services, database, exits):
        self.folder, self.services, self.database, self._exits = project.folder, services, database, exits
        self.ports = {name: free_port() for name in (*services, "broker")}

    def variables(self, name):
        given = dict(self.services[name]["environment"])
        assert urlsplit(given["WATTPRINT_DATABASE"]).password == self.secret("database", "POSTGRES_PASSWORD")
        here = {"WATTPRINT_DATABASE": self.database, "WATTPRINT_HOST": "127.0.0.1", "WATTPRINT_PORT": self.ports[name]}
        if "WATTPRINT_BROKER" in given:
            here["WATTPRINT_BROKER"] = given["WATTPRINT_BROKER"].replace("@broker:1883", f"@{self.address('broker')}")
        if "WATTPRINT_DATA" in given:
            here["WATTPRINT_DATA"] = self.folder / "demo"
        for volume in self.services[name]["volumes"]:
            if volume["target"] == given["WATTPRINT_BACKUP_FOLDER"]:
                here["WATTPRINT_BACKUP_FOLDER"] = self.folder / volume["source"]
                continue
            source = volume["source"].replace(str(self.folder / "service"), str(ROOT / "service"))
            here["WATTPRINT_PLANT"] = given["WATTPRINT_PLANT"].replace(volume["target"], source, 1)
        assert set(here) <= set(given)
        return given | {key: str(value) for key, value in here.items()}

    def secret(self, name, variable):
        return self.services[name]["environment"][variable]

    def address(self, name):
        return f"127.0.0.1:{self.ports[name]}"

    def log(self, name):
        return self.folder / f"{name}.log"

    def _start(self, name, command, variables):
        return self._exits.enter_context(process(self.log(name), command, variables))

    def _wait_until_healthy(self, name, started, check, variables):
        def healthy():
            assert started.poll() is None, self.log(name).read_text(encoding="utf-8")
            time.sleep(0.3)
            return call(*check, env=environment(**variables)).returncode == 0

        wait_for(healthy)

    def start_broker(self):
        config, service = self.folder / "mosquitto", self.services["broker"]
        config.mkdir()
        text = (ROOT / "deploy/mosquitto/mosquitto.conf").read_text(encoding="utf-8")
        text = re.sub("/mosquitto/(config|data)", str(config), text)
        text = text.replace("listener 1883", f"user root\nlistener {self.ports['broker']} 127.0.0.1")
        (config / "mosquitto.conf").write_text(text, encoding="utf-8")
        program = find_mosquitto(SystemUser.choose("mosquitto", config))
        path = os.pathsep.join([str(program.parent), str(program.parents[1] / "bin"), os.environ["PATH"]])
        variables = service["environment"] | {"PATH": path}
        command = unescaped(service["command"], ("/start.sh", ROOT / "deploy/mosquitto/start.sh"))
        check = unescaped(service["healthcheck"]["test"][1:], (" -E", f" -E -h 127.0.0.1 -p {self.ports['broker']}"))
        started = self._start("broker", [*command, str(config)], variables)
        self._wait_until_healthy("broker", started, ["sh", "-c", *check], variables)

    def start(self, *names):
        started = {n: self._start(n, [COMMAND, *self.services[n]["command"]], self.variables(n)) for n in names}
        for name in names:
            check = unescaped(self.services[name]["healthcheck"]["test"][2:], (":8000", f":{self.ports[name]}"))
            self._wait_until_healthy(name, started[name], [sys.executable, *check], {})

    def start_prometheus(self):
        service, folder = self.services["prometheus"], self.folder / "deploy/prometheus"
        config = yaml.safe_load((folder / "prometheus.yml").read_text(encoding="utf-8"))
        config["global"] = {"scrape_interval": "2s"}
        for job in config["scrape_configs"]:
            (found,) = job.pop("dns_sd_configs")
            assert {found["port"]} == {int(self.secret(name, "WATTPRINT_PORT")) for name in found["names"]}
            job["static_configs"] = [{"targets": list(map(self.address, found["names"]))}]
        key = "/tmp/read-key", self.folder / "read-key"
        (folder / "prometheus.yml").write_text(*unescaped([yaml.dump(config)], key), encoding="utf-8")
        paths = key, ("=/prometheus", f"={self.folder}/tsdb"), ("/etc/prometheus", folder)
        command = unescaped([*service["entrypoint"], *service["command"]], *paths)
        program = Path(shutil.which("prometheus") or conda_program("prometheus", "prometheus"))
        path = os.pathsep.join([str(program.parent), os.environ["PATH"]])
        listen = f"--web.listen-address={self.address('prometheus')}"
        self._start("prometheus", [*command, listen], service["environment"] | {"PATH": path})

    def query(self, promql):
        with suppress(httpx.TransportError):
            answer = httpx.get(f"http://{self.address('prometheus')}/api/v1/query", params={"query": promql})
            if answer.status_code != 503:  # it is starting
                assert answer.is_success, answer.text
                return [float(sample["value"][1]) for sample in answer.json()["data"]["result"]]
        return None

    def get(self, path, key=None):
        return self.request("GET", path, key)

    def request(self, method, path, key=None):
        headers = {"Authorization": f"Bearer {key or self.secret('serve', 'WATTPRINT_ADMIN_KEY')}"}
        return httpx.request(method, f"http://{self.address('serve')}{path}", headers=headers, timeout=60)


@needs_promtool
async def test_a_reading_reaches_the_api_the_views_and_prometheus(project, new_database):
    services = project.services("my plant")
    assert "demo" not in services
    with new_database(migrated=False) as database:
        async with new_role(database) as role:
            with ExitStack() as exits:
                stack = Stack(project, services, database, exits)
                stack.start_broker()
                stack.start(*ROLES)
                stack.start_prometheus()
                assert services["grant"]["command"][-1] == "grafana"
                granted = run(*services["grant"]["command"][:-1], role, **stack.variables("grant"))
                assert granted.returncode == 0, granted.stderr

                assert stack.request("POST", "/v1/backups").status_code == 202
                made = await until(lambda: stack.get("/v1/system").json()["backups"]["rows"])
                assert made[0]["state"] == "verified" and (project.folder / "backups" / made[0]["name"]).is_dir()

                async with meter_sending(stack):
                    await in_the_views(
                        stack, as_role(database, role, stack.secret("grafana", "WATTPRINT_VIEWS_PASSWORD"))
                    )
                    await in_prometheus(stack)
                total = stack.get("/v1/energy?from=2026-03-02&to=2026-03-03&machine=welder1").json()["total"]
                assert (total["kwh"], total["kg_co2e"]) == (1, 0.4)  # 60 kW for a minute

    secrets = re.findall("=([0-9a-f]{48})", (project.folder / ".env").read_text(encoding="utf-8"))
    logs = "".join(stack.log(name).read_text(encoding="utf-8") for name in ROLES)
    assert any(json.loads(line)["message"].startswith("Subscribed at") for line in logs.splitlines())
    assert all(json.loads(line)["level"] for line in logs.splitlines())
    assert not any(secret in logs + granted.stdout for secret in secrets)


@asynccontextmanager
async def meter_sending(stack):
    async def send(client):
        minute = [{"ts": f"2026-03-02T08:0{at}:00Z", "value": 60} for at in (0, 1)]
        for _ in range(600):
            for meter, payload in (("press1", "12.5"), ("welder1", json.dumps(minute)), ("nobody", "1")):
                await client.publish(f"wattprint/meters/{meter}", payload, qos=1)
            await asyncio.sleep(0.3)

    login = f"meter:{stack.secret('broker', 'METER_PASSWORD')}"
    async with Broker.parse(f"mqtt://{login}@{stack.address('broker')}").client() as client:
        sending = asyncio.create_task(send(client))
        try:
            yield
        finally:
            sending.cancel()


async def in_the_views(stack, url):
    db = await asyncpg.connect(url)
    try:
        await until(lambda: db.fetchval("SELECT power_kw = 12.5 FROM reports.machines_now WHERE machine = 'press1'"))
        await until(
            lambda: db.fetchval(
                "SELECT kg_co2e = 0.4 FROM reports.machines_by_day WHERE machine = 'welder1' AND kwh = 1"
            )
        )
        assert (await firing(db))["Role down"] == []
    finally:
        await db.close()


async def in_prometheus(stack):
    async def answered(promql):
        async def ask():
            await asyncio.sleep(0.05)
            return await asyncio.to_thread(stack.query, promql)

        return await until(ask)

    assert await answered('wattprint_machine_power_watts{machine="press1"}') == [12_500]
    assert await answered("sum(up) == 3")
    for panel in (panel for board in BOARDS.values() for panel in board["panels"] if not is_sql(panel)):
        for target in panel["targets"]:
            assert await answered(target["expr"].replace("$__rate_interval", "1m").replace("$instance", ".*"))
    read_key = stack.secret("prometheus", "READ_KEY")
    scraped = stack.get("/metrics", read_key).text
    promtool("check", "metrics", input=scraped)
    rules = (ROOT / "deploy/prometheus/rules.yml").read_text(encoding="utf-8")
    for name in set(re.findall(r"wattprint_\w+", rules)):
        assert await answered(name)


def test_the_demo_profile_feeds_the_three_roles(project, new_database):
    with new_database(migrated=False) as database, ExitStack() as exits:
        stack = Stack(project, project.services("demo"), database, exits)
        stack.start_broker()
        stack.start("serve", "ingest")
        stack.start("demo")
        received = f"http://{stack.address('ingest')}/metrics"
        wait_for(lambda: 'wattprint_messages_received_total{via="mqtt"}' in httpx.get(received).text)
        assert stack.get("/v1/status").json()["plant_version"] == 1
        assert stack.get("/v1/live").json()["site"]["power_kw"] > 0
