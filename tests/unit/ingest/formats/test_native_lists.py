"""Usual readings take a shorter way, and a list of them is read by columns. That must never show."""

import json
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calc.plant.build import build
from ingest.batch import Batch
from ingest.formats.native import NativeDecoder, read_list
from ingest.formats.validation import ReadingValidator
from ingest.mqtt import Message

NOW_S = 1_772_438_400  # 2026-03-02T08:00:00Z
METERS = {
    "plain": {"kind": "power", "unit": "kW"},
    "coded": {"kind": "counter", "unit": "kWh", "invalid": [7]},
    "billed": {"kind": "interval", "unit": "kWh"},
}
PLANT = build({"site": {"timezone": "Europe/Berlin"}, "meters": METERS}, {})

ISO = ["2026-03-02T07:00:00Z", "2026-03-02 07:00:01.000001+01:00", "2025-10-26T02:30:00+02:00", "20260302T070000Z"]
EPOCH = [NOW_S, NOW_S - 0.25, NOW_S * 1000 + 1, NOW_S * 10**9 + 999]
ODD_TIMES = ["2025-10-26T02:30:00", "2026-03-02", str(NOW_S), "1970-01-01T00:00:00Z", "2027-01-01T00:00:00Z", "x"]
ODD_TIMES += [None, True, 0, NOW_S * 2, float("nan"), 1e300, [], {}]
ODD_VALUES = [7, "1.5", "1,5", None, True, float("nan"), float("inf"), 1e15, -1e15, 10**30, []]


def items(times, values):
    return st.fixed_dictionaries({"ts": st.sampled_from(times), "value": st.sampled_from(values)})


def lists(times):
    good = items(times, [0, 12.5, -3, 99])
    odd = items(ODD_TIMES, [1]) | items(times, ODD_VALUES) | st.sampled_from([1, "ts", [], {"value": 1}, {"ts": NOW_S}])
    return st.tuples(st.lists(good, max_size=4), st.lists(odd, max_size=1)).flatmap(
        lambda both: st.permutations(both[0] + both[1])
    )


def decoded(meter, sent, *, ahead=False):
    batch, message = Batch(), Message(f"wattprint/meters/{meter}", json.dumps(sent).encode(), False, NOW_S * 10**6)
    lists = {message.payload: found} if ahead and (found := read_list(message)) else {}
    NativeDecoder(ReadingValidator(PLANT), lists).decode(message, batch)
    return batch


@pytest.mark.parametrize("meter", METERS)
@given(sent=lists(ISO) | lists(EPOCH) | lists(ISO + EPOCH))
def test_it_gives_what_item_by_item_gives(meter, sent):
    with patch.multiple(NativeDecoder, _add_list=lambda *_: False, _add_plain_reading=lambda *_: False):
        one_by_one = [decoded(meter, message) for message in (sent, *sent)]
    assert repr([decoded(meter, message) for message in (sent, *sent)]) == repr(one_by_one)
    assert repr(decoded(meter, sent, ahead=True)) == repr(one_by_one[0])


@pytest.mark.parametrize("odd", [{"value": value} for value in ODD_VALUES[2:]] + [{"ts": ts} for ts in ODD_TIMES[3:6]])
def test_one_bad_item_among_good_ones_is_found(odd):
    good = {"ts": ISO[0], "value": 1}
    batch = decoded("plain", [good, good | odd, good])
    assert (batch.ts, batch.values) == ([(NOW_S - 3600) * 10**6] * 2, [1, 1])
    assert [reject.detail[:7] for reject in batch.rejects] == ["item 2:"]
