"""Edits of a plant file's data, and writing them into its text."""

import random
from zoneinfo import ZoneInfo

import pytest

from calc.core.errors import DocumentError
from calc.core.times import parse_instant
from calc.plant.build import build
from calc.plant.edits import Edit, edited, in_force
from calc.plant.renames import KINDS
from ingest.config.yaml_file import read_yaml
from ingest.config.yaml_folding import fold_unchanged
from ingest.config.yaml_rewrite import rewrite
from tests.fixtures.paths import ROOT

UTC = ZoneInfo("UTC")
NOW = parse_instant("2026-06-01", UTC)
DEMO = (ROOT / "service" / "demo" / "plant.yaml").read_text(encoding="utf-8")
TEXT = """\
# The top
site: { name: Works,  timezone: UTC }   # spaced in its own way

factors:
- {value: 0.40, unit: kg/kWh, source: Label}

meters:
    # The utility's
    main: {kind: counter, unit: kWh}  # in the cellar
    # The halls
    0815: &hall {kind: power, unit: kW, parent: main}
    west: *hall
    east: {<<: *hall,
           scale: 2}
    plugs: {for_each: [plug1, plug2], kind: power, unit: W}

# What has changed
changes:
- from: 2026-03-01
  meters: {main: {scale: 2}, shed: {kind: power, unit: kW}}
"""


def data(text):
    return read_yaml(text.encode(), "plant").data


def after(*edits, start=None, text=TEXT):
    return edited(data(text), [Edit(*edit) for edit in edits], UTC, NOW, start)


def test_a_correction_goes_where_the_value_in_force_is_written():
    whole_form = {"kind": "counter", "unit": "MWh", "scale": "3"}
    new = after(("set", ("meters", "main"), whole_form), ("set", ("meters", "shed", "scale"), "5"))
    assert new["meters"]["main"] == {"kind": "counter", "unit": "MWh"}
    assert new["changes"][0]["meters"] == {
        "main": {"scale": "3"},
        "shed": {"kind": "power", "unit": "kW", "scale": "5"},
    }
    assert "changes" not in after(("remove", ("meters", "main", "scale")), ("remove", ("meters", "shed")))


def test_a_dated_edit_names_only_what_differs():
    edits = ("set", ("meters", "main"), {"kind": "counter", "unit": "kWh"}), ("remove", ("meters", "west"))
    new = after(*edits, start="2026-05-01")
    assert new["changes"][1] == {"from": "2026-05-01", "meters": {"main": {"scale": None}, "west": None}}
    assert new["meters"] == data(TEXT)["meters"]


def test_two_dated_edits_of_one_factor_add_one_entry():
    new = after(("set", ("factors", 0, "value"), "0.3"), ("set", ("factors", 0, "source"), "Bill"), start="2026-05-01")
    assert new["factors"][1:] == [{"value": "0.3", "unit": "kg/kWh", "source": "Bill", "from": "2026-05-01"}]


def test_one_device_of_a_template_is_corrected_for_all_time():
    plant = build(after(("set", ("meters", "plug1", "scale"), "2")))
    assert [(each.meters["plug1"].factor, each.meters["plug2"].factor) for each in plant.layouts] == [
        (0.002, 0.001)
    ] * 2


@pytest.mark.parametrize(
    ("edit", "fix"),
    [
        (("remove", ("meters", "mian")), "did you mean 'main'"),
        (("remove", ("meters", "plug1")), "for_each"),
        (("set", ("factors", 1, "value"), "1"), "has 1 items"),
        (("set", ("site", "name", "first"), "1"), "set it as a whole"),
        (("append", ("site",), "1"), "not a list"),
        (("rename", ("meters", "west"), "shed"), "exists already"),
        (("rename", ("meters", "plug1"), "saw"), "for_each"),
    ],
)
def test_an_impossible_edit_says_why(edit, fix):
    with pytest.raises(DocumentError, match=fix):
        after(edit)


def test_every_name_of_the_demo_can_be_changed_with_its_references():
    old = data(DEMO)
    edits = [("rename", (section, name), f"{name}-2") for section in KINDS for name in old[section]]
    layout = build(after(*edits, text=DEMO)).layouts[0]
    assert all(name.endswith("-2") for section in KINDS for name in getattr(layout.spec, section))


def test_only_the_changed_line_is_written_again():
    assert rewrite(TEXT, after(("set", ("meters", "west", "unit"), "W"))) == TEXT.replace(
        "west: *hall", "west: {kind: power, unit: W, parent: main}"
    )
    windows = TEXT.replace("\n", "\r\n")
    assert rewrite(windows, after(("set", ("factors", 0, "source"), "Bill"))) == windows.replace("Label", "Bill")


def test_a_long_list_is_folded_for_the_edit_and_comes_back_whole():
    text = "meters:\n" + "".join(f"  # no. {n}\n  m{n}:\n    kind: power\n" for n in range(100))
    new = after(("set", ("meters", "m50", "kind"), "counter"), ("set", ("meters", "last", "kind"), "power"), text=text)
    assert len(fold_unchanged(read_yaml(text.encode(), "plant"), new).text) < len(text) / 10
    assert (
        rewrite(text, new)
        == text.replace("m50:\n    kind: power", "m50:\n    kind: counter") + "  last: {kind: power}\n"
    )


@pytest.mark.parametrize("seed", range(20))
def test_any_edits_read_back_as_they_were_made_and_keep_the_comment_lines(seed):
    choose, text = random.Random(seed).choice, TEXT
    odd = ["null", "", "a: b", "#1", "0815", "22:00", "it's", "two\nlines", "*x", "[", " a ", "Grüße", "<<", "?", ":a"]
    for _ in range(5):
        meter = choose([name for name in in_force(data(text), UTC, NOW)["meters"] if "plug" not in name])
        edit = choose(
            [
                ("set", ("meters", meter, "description"), choose(odd)),
                ("set", ("meters", choose(odd)), {"kind": "power", "source": {"topic": choose(odd)}}),
                ("rename", ("meters", meter), f"{meter}x"),
                ("remove", ("meters", meter)),
                ("append", ("factors",), {"source": choose(odd)}),
            ]
        )
        new = after(edit, start=choose([None, None, "2026-03-01", "2026-04-01"]), text=text)
        text = rewrite(text, new)
        assert data(text) == new
    assert [line.strip() for line in text.splitlines() if line.strip().startswith("# ")] == [
        "# The top",
        "# The utility's",
        "# The halls",
        "# What has changed",
    ]
