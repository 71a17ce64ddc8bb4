"""A meter's `modbus` key, and the profiles."""

import csv
import re

import pytest

from calc.core.errors import DocumentError
from calc.core.schema import validate
from calc.plant.build import build
from calc.plant.modbus_profiles import PROFILES
from calc.plant.schema import MeterSpec
from calc.plant.warnings import plant_warnings
from tests.fixtures.paths import ROOT

SDM = {"host": "meter.invalid", "profile": "eastron-sdm630"}
OWN = {"address": "0x48", "function": "4", "type": "float32"}
TABLE = ROOT.parent / "shared/data/modbus/registers.csv"


def meter(modbus=SDM, **keys):
    return validate(MeterSpec, {"kind": "counter", "unit": "kWh", "modbus": modbus, **keys})


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [(72, 1)]),
        ({"unit": "Wh"}, [(72, 1000)]),
        ({"export": True}, [(74, 1)]),
        ({"signed": True}, [(72, 1), (74, -1)]),
        ({"unit": "kvarh"}, [(76, 1)]),
        ({"kind": "power", "unit": "kW"}, [(52, 0.001)]),
        ({"solar": True, "modbus": SDM | {"quantity": "export"}}, [(74, 1)]),
        ({"modbus": SDM | {"profile": "siemens-pac2200"}}, [(801, 0.001), (805, 0.001)]),
        ({"unit": "m3", "modbus": {"serial": "/dev/ttyUSB0", "register": OWN | {"scale": "0.1"}}}, [(72, 0.1)]),
    ],
)
def test_the_registers_follow_the_meter(keys, expected):
    spec = meter(**keys)
    assert [(each.address, round(each.scale, 9)) for each in spec.modbus.registers(spec.unit)] == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"modbus": SDM | {"host": "192.0.2.1:502"}}, "modbus.host: .* under `port`"),
        ({"modbus": SDM | {"host": "192.0.2"}}, "modbus.host: .* not a host"),
        ({"modbus": {"serial": "loop://", "register": OWN}}, "modbus.serial: .* not a serial port"),
        ({"modbus": {"serial": "/dev/../tmp/a", "register": OWN}}, "modbus.serial: .* not a serial port"),
        ({"modbus": SDM | {"serial": "/dev/ttyS0"}}, "modbus: give either `host`"),
        ({"modbus": SDM | {"register": OWN}}, "modbus: give either a `profile`"),
        ({"modbus": SDM | {"baud": 19200}}, "modbus: `baud` belongs to `serial`"),
        ({"modbus": SDM | {"profile": "eastron-sdm63"}}, "modbus.profile: .* did you mean 'eastron-sdm630'"),
        ({"modbus": SDM | {"framing": "rtu", "device_id": 0}}, "from 1 to 247"),
        ({"modbus": SDM | {"every": "30m"}}, "shorter than `max_gap`"),
        ({"modbus": SDM | {"timeout": "1m"}}, "modbus.timeout: .* 0.1s to 10s"),
        ({"modbus": SDM | {"quantity": "power"}}, "needs `kind: power`"),
        ({"modbus": SDM | {"quantity": "reactive_import"}}, "a unit like kvarh"),
        ({"modbus": SDM | {"quantity": "net"}}, "add `signed: true`"),
        ({"modbus": {"host": "a", "register": OWN | {"function": 6}}}, "modbus.register.function: .* only reads"),
        ({"modbus": {"host": "a", "register": OWN | {"address": "48h"}}}, "modbus.register.address: .* 0x0048"),
        ({"unit": "m3"}, "a unit like kWh"),
        ({"kind": "interval"}, "modbus: .* `kind: counter`"),
        ({"kind": "count"}, "^kind: [^\n]*$"),
        ({"solar": True}, "how the meter is wired"),
        ({"kind": "power", "unit": "kW", "export": True}, "positive for import"),
        ({"source": {"topic": "a"}}, "twice"),
    ],
)
def test_a_mistake_is_named_with_its_place(keys, message):
    with pytest.raises(DocumentError, match=message):
        meter(**keys)


def test_two_meters_on_one_register_get_a_warning():
    entry = {"kind": "counter", "unit": "kWh", "modbus": SDM}
    meters = {"a": entry, "b": entry | {"unit": "Wh"}, "c": entry | {"modbus": SDM | {"device_id": 2}}}
    plant = build({"site": {"name": "Works", "timezone": "UTC"}, "meters": meters}, {})
    assert [each.path for each in plant_warnings(plant) if "same register" in each.message] == [
        ("meters", "b", "modbus")
    ]


def test_the_form_and_the_manual_list_every_profile():
    form = (ROOT / "service/web/static/plant-forms/modbus.js").read_text(encoding="utf-8")
    listed = re.findall(r'\["(.+)", "(.+)"\]', form.partition("const PROFILES")[2].partition("];")[0])
    assert listed == [(name, profile.title) for name, profile in PROFILES.items()]
    manual = (ROOT / "docs/reference/modbus.md").read_text(encoding="utf-8")
    assert [name for name in PROFILES if f"| `{name}` |" not in manual] == []


@pytest.mark.skipif(not TABLE.exists(), reason="needs the table of registers")
def test_the_profiles_agree_with_the_table_of_their_sources():
    rows = list(csv.DictReader(TABLE.read_text(encoding="utf-8").splitlines()))
    names = "eastron-sdm630 schneider-iem3000 schneider-pm5100 siemens-pac2200 siemens-pac3200 janitza-umg "
    names += "carlo-gavazzi-em24 carlo-gavazzi-em24-e1 carlo-gavazzi-em340 abb-b23"
    profiles = dict(zip(dict.fromkeys(row["meter"] for row in rows), names.split(), strict=True))
    for row in rows:
        quantity = re.sub("^active_(energy_)?|_energy|_total", "", row["quantity"])
        modbus = {"host": "a", "profile": profiles[row["meter"]], "quantity": quantity}
        spec = meter(modbus, kind="power" if quantity == "power" else "counter", unit=row["unit"])
        found = spec.modbus.registers(spec.unit)[0]
        expected = int(row["address_zero_based"]), int(row["function_code"]), row["type"], row["word_order"]
        assert (found.address, found.function, found.type, found.word_order) == expected, row
        assert found.scale == pytest.approx(float(row["scale"])), row
