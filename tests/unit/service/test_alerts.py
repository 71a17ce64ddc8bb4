"""The formulas behind alerts, and what chat services would be sent."""

import json

import pytest
import requests

from calc.kpis.outages import outages
from calc.kpis.usual import usual
from service.auth.encryption import Encryption
from service.features.notifications.delivery import deliver
from service.features.notifications.message import Notification
from service.features.notifications.store import Channel


def test_a_figure_that_scatters_needs_a_larger_rise():
    assert usual([10, 10, 10, 50], 0.2) == pytest.approx((10, 12))
    assert usual([6, 8, 10, 12, 14], 0.2) == pytest.approx((10, 10 + 3 * 1.4826 * 2))


def test_a_daily_meter_does_not_join_two_outages_into_one():
    silences = {"a": (0, 20), "b": (15, 35), "daily": (-700, 740), "later": (100, 120)}
    assert list(outages(silences, {}).values()) == [["a", "b", "daily"], ["later"]]
    assert outages({"b": (15, 35), "c": (18, 38)}, {"first": ["a", "b"]}) == {"first": ["b", "c"]}


@pytest.mark.parametrize(
    ("kind", "url"),
    [
        ("slack", "https://hooks.slack.com/services/T000/B000/XXXX?template=/no/such/file"),
        ("teams", "https://a.westeurope.logic.azure.com:443/workflows/abc/triggers/manual/paths/invoke?sig=xyz"),
        ("google_chat", "https://chat.googleapis.com/v1/spaces/AAA/messages?key=k&token=t"),
    ],
)
def test_a_name_is_no_mention_in_a_chat(kind, url, monkeypatch):
    """These services cannot run on loopback, so the request is caught before it leaves."""
    sent = []

    def catch(_, request, **__):
        sent.append(request)
        response = requests.Response()
        response.status_code, response._content = 200, b"ok"
        return response

    monkeypatch.setattr(requests.Session, "send", catch)
    name = "<!channel> <at>ana</at> <users/all>"
    deliver(Channel(1, "Chat", kind, {}, url), Encryption(), "", Notification(f"Title {name}", f"Body {name}"))
    [request] = sent
    text = str(json.loads(request.body))
    assert request.url.startswith(url.split("?")[0])
    assert "Title" in text and "Body" in text
    assert not [markup for markup in ("<!channel>", "<at>", "<users/all>") if markup in text]
