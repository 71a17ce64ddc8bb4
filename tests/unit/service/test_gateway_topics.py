import pytest

from calc.core.errors import InputError
from calc.plant.build import build
from service.embedded.broker_access import BrokerAccess, GatewayLogin
from service.embedded.broker_log import BrokerClient
from service.features.gateways.schemas import GatewayRights
from service.features.gateways.service import without_gateway_login
from service.features.gateways.topics import granted

SPARKPLUG = {"topic": "spBv1.0/works/DDATA/node/press", "format": "sparkplug", "field": "Power"}
METERS = {"main": {"kind": "power", "unit": "kW"}, "press": {"kind": "power", "unit": "kW", "source": SPARKPLUG}}
PLANT = build({"site": {"name": "Works", "timezone": "UTC"}, "meters": METERS}, {})


def topics(site, **rights):
    return granted(GatewayRights(**rights), PLANT, 0, site, [site or "default"])


def test_a_sparkplug_meter_gets_all_of_its_nodes_topics():
    assert topics("", meters=["main", "press"]) == ["spBv1.0/works/+/node/#", "wattprint/meters/main"]


def test_a_sites_topics_can_be_written_with_or_without_its_id():
    typed = ["wattprint/sites/ohio/meters/a", "wattprint/meters/a", "wattprint/sites/ohio/tele/#"]
    assert topics("ohio", topics=typed) == typed[1:]


@pytest.mark.parametrize("site", ["", "ohio"])
@pytest.mark.parametrize(
    "topic",
    [
        *("#", "+/meters/main", "$SYS/#", "wattprint/#", "wattprint/+/oslo/#", "wattprint/sites/#"),
        *("wattprint/sites/+/meters/a", "wattprint/sites/ohio2/#", "wattprint/sites/oslo/meters/a"),
        *("", " a", "a/#/b", "a+", "a\ntopic #", "a\rb", "a\0", "a" * 1001),
    ],
    ids=lambda topic: topic[:30],
)
def test_filters_beyond_the_site_or_malformed_are_refused(site, topic):
    with pytest.raises(InputError, match=r"beyond this site|is not a topic filter"):
        topics(site, topics=[topic])


@pytest.mark.parametrize(("rights", "fault"), [({}, "name what"), ({"meters": ["mian"]}, "main")])
def test_nothing_or_an_unknown_name(rights, fault):
    with pytest.raises(InputError, match=fault):
        topics("", **rights)


@pytest.mark.parametrize("login", [("a\nuser b", "x", []), ("a", "x\nb:y", []), ("a", "x", ["t\ntopic #"])])
def test_no_text_can_add_a_line_to_the_brokers_files(login):
    with pytest.raises(InputError, match="cannot be written"):
        GatewayLogin(*login)


def test_a_damaged_copy_of_the_access_leaves_the_broker_closed(tmp_path):
    path = tmp_path / "access.json"
    assert not BrokerAccess.load(path).is_closed
    path.write_text('{"gateways": [')
    assert BrokerAccess.load(path).is_closed


def test_a_client_that_has_moved_to_its_own_login_is_not_cut_off():
    rows = [("meter", "back", 5), ("gw.b", "back", 4), ("gw.a", "moved", 3), ("meter", "moved", 2), ("", "old", 1)]
    clients = [BrokerClient("192.0.2.1", user, id_, False, ts) for user, id_, ts in rows]
    assert [each.client_id for each in without_gateway_login(clients)] == ["back", "old"]
