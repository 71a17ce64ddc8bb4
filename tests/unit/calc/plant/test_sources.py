"""Sources, templates and state vocabularies in the plant file."""

import re
from textwrap import dedent

import pytest

from calc.core.errors import DocumentError
from calc.plant.warnings import plant_warnings
from ingest.formats import bindings
from tests.fixtures.paths import ROOT
from tests.unit.ingest.formats.rig import plant_of


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("{topic: t, format: tasmot, field: f}", "did you mean 'tasmota'"),
        ("{topic: t, format: tasmota}", "like field: ENERGY.Total"),
        ("{topic: tele/+/SENSOR, format: tasmota, field: f}", "would mix the values of several devices"),
        ("{topic: a/#/b, field: f}", "# the whole last one"),
        ("{topic: t, field: a-b}", "not a JMESPath expression"),
        ("{topic: t, field: summ(a)}", "did you mean 'sum'"),
        ("{topic: t, field: [a, a]}", "would count it twice"),
        ("{topic: t, format: shelly, field: f, rebirth: true}", "belongs to the format sparkplug"),
        ("{topic: spBv1.0/g/DDATA/+/d, format: sparkplug, field: f}", "doesn't name one Sparkplug device"),
        ("{topic: spBv1.0/g/DDATA/n/d, field: f}", "write format: sparkplug"),
        ("{topic: t, timezone: Berlin}", "not a time zone"),
    ],
)
def test_a_wrong_source_is_refused_with_the_fix(source, complaint):
    with pytest.raises(DocumentError, match=complaint):
        plant_of(f"meters: {{m: {{kind: power, unit: W, source: {source}}}}}")


@pytest.mark.parametrize(
    "keys", ["source: {topic: a}, sources: {status: {topic: b}}", "sources: {good: {topic: a}, good_total: {topic: b}}"]
)
def test_a_machine_field_has_one_source(keys):
    with pytest.raises(DocumentError, match="keep one"):
        plant_of(f"machines: {{m: {{{keys}}}}}\nmeters:")


def test_two_meters_with_one_source_are_pointed_out():
    plant = plant_of("meters: {a: &a {kind: power, unit: W, source: {topic: t}}, b: *a}")
    assert [note.path for note in plant_warnings(plant) if "same source" in note.message] == [("meters", "b", "source")]


def test_a_template_covers_thirty_devices():
    plant = plant_of("""
machines:
  plugs: {for_each: plug01..plug30}
meters:
  $name-power:
    for_each: plug01..plug30
    kind: power
    unit: W
    machine: $name
    source: {topic: tele/+/SENSOR, format: tasmota, field: ENERGY.Power}
""")
    meter = plant.spec.meters["plug07-power"]
    assert (len(plant.meters), meter.machine, meter.source.topics) == (30, "plug07", ("tele/plug07/SENSOR",))


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ("for_each: [a, b], source: {topic: t}", "would read the same value"),
        ("for_each: {a: X, b: X}", "listed twice"),
        ("for_each: p9..p1", "not a rising range"),
        ("for_each: p1..p999999999", "10,000 meters at most"),
        ("for_each: [a, b], machine: $name", "^meters.plugs.machine: for 'a': there is no machine 'a'[^\n]*$"),
    ],
)
def test_a_wrong_template_is_reported_once_at_its_own_place(keys, complaint):
    with pytest.raises(DocumentError, match=complaint):
        plant_of(f"meters: {{plugs: {{kind: power, unit: W, {keys}}}}}")


@pytest.mark.parametrize(
    ("vocabulary", "sent", "status"),
    [
        ("packml", "4", "idle"),
        ("vdma", "4", "working"),
        ("packml", "6", "working"),
        ("packml", "Execute", "working"),
        ("packml", "9", "fault"),
        ("packml", "17", "idle"),
        ("mtconnect", "ACTIVE", "working"),
        ("mtconnect", "FEED_HOLD", "idle"),
        ("mtconnect", "UNAVAILABLE", "unknown"),
    ],
)
def test_a_machine_names_its_vocabulary(vocabulary, sent, status):
    assert plant_of(f"machines: {{m: {{states: {vocabulary}}}}}\nmeters:").machines["m"].status(sent) == status


@pytest.mark.parametrize("page", ["reference/devices.md", "reference/discovery.md", "how-to/connect-a-modbus-meter.md"])
def test_the_manuals_entries_are_valid(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    examples = [dedent(block) for block in re.findall(r"```yaml\n( *(?:meters|machines):.*?)```", text, re.DOTALL)]
    assert examples
    for example in examples:
        plant = plant_of(example if "meters:" in example else f"{example}meters:")
        assert bindings(plant) or any(meter.modbus for meter in plant.spec.meters.values())
