"""`wattprint install`, always below a temporary folder."""

import json
import shlex
import shutil
import stat
import subprocess

import pytest

from tests.fixtures.processes import run

USER = "wattprint-test-user"
MODBUS = {"serial": "/dev/ttyUSB0", "profile": "eastron-sdm630", "poller": "hall 2"}
PLANT = {
    "site": {"name": "Works", "timezone": "UTC"},
    "meters": {"main": {"kind": "counter", "unit": "kWh", "modbus": MODBUS}},
}


@pytest.fixture
def plant(tmp_path):
    (path := tmp_path / 'Werk "Süd" 100% $HOME' / "plant.yaml").parent.mkdir()
    path.write_text(json.dumps(PLANT))
    return path


@pytest.fixture
def install(plant, tmp_path):
    return lambda *flags: run("install", plant, "--root", tmp_path, "--user", USER, *flags, WATTPRINT_BACKUP_AT="")


def settings(unit):
    return dict(line.split("=", 1) for line in unit.read_text(encoding="utf-8").splitlines() if "=" in line)


def test_it_writes_a_unit_and_keeps_passwords_out_of_it(install, plant, tmp_path):
    done = install(
        "--tls", "--port", "443", "--data", tmp_path / "data", "--mqtt-login", 'a:se"cret', "--mqtt-login", "b:$2"
    )
    unit, variables = tmp_path / "etc/systemd/system/wattprint.service", tmp_path / "etc/wattprint/wattprint.env"
    for said in (
        f"Wrote {unit}",
        f"Wrote {variables}",
        "useradd --system",
        f"install -d -m 700 -o {USER}",
        "cannot read",
    ):
        assert said in done.stdout, done.stderr
    written = settings(unit)
    assert written["ExecStart"].endswith(
        f' up "{tmp_path}/Werk \\"Süd\\" 100%% $$HOME/plant.yaml" --data={tmp_path}/data --port=443 --tls'
    )
    writable = shlex.split(written["ReadWritePaths"].replace("%%", "%"))
    assert writable == [f"/var/lib/{USER}", str(tmp_path / "data"), str(plant.parent)]
    assert (written["User"], written["AmbientCapabilities"]) == (USER, "CAP_NET_BIND_SERVICE")
    assert settings(variables) == {"WATTPRINT_MQTT_LOGIN": r'"a:se\"cret b:\$2"'}
    assert stat.S_IMODE(variables.stat().st_mode) == 0o600
    assert "cret" not in done.stdout + unit.read_text(encoding="utf-8")

    assert f"Replaced {unit}" in install().stdout
    assert settings(unit)["CapabilityBoundingSet"] == ""
    unit.write_text("[Service]\n")
    assert "was not written by" in install().stderr
    assert unit.read_text() == "[Service]\n"


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_finds_no_fault_in_either_unit(install, tmp_path):
    def verify(*units):
        done = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
        return done.returncode, [line for line in done.stderr.splitlines() if "wattprint" in line]

    assert install("--tls", "--port", "443").returncode == 0
    assert install("--poller", "hall 2", "--broker", "mqtts://gw.hall:secret@broker.example").returncode == 0
    poller, service = sorted((tmp_path / "etc/systemd/system").iterdir())
    assert poller.name == "wattprint-poll-hall_2.service"
    assert " poll " in settings(poller)["ExecStart"] and '"--poller=hall 2"' in settings(poller)["ExecStart"]
    assert verify(poller, service) == (0, [])
    service.write_text(service.read_text(encoding="utf-8").replace("=strict", "=stricter"), encoding="utf-8")
    assert verify(service)[1]


@pytest.mark.parametrize(
    ("flags", "fault"),
    [
        (["--user", "root"], "name an unprivileged user"),
        (["--user", "a\nUser=root"], "is not a user's name"),
        (["--watch", "a\nUser=root"], "has a line break"),
        (["--tls-cert", "none.crt", "--tls-key", "none.key"], "cannot read the certificate"),
        (["--tls", "--hsts-days", "90"], "needs the company's certificate"),
        (["--poller", "hall", "--broker", "mqtt://broker.example"], "hall 2"),
        (["--poller", "hall 2", "--broker", "mqtt://broker.example", "--tls"], "a poller has no --tls"),
    ],
)
def test_what_could_not_start_is_refused_and_nothing_is_written(install, tmp_path, flags, fault):
    done = install(*flags)
    assert done.returncode == 2 and fault in done.stderr
    assert not (tmp_path / "etc").exists()
