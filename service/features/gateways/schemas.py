"""Gateways and the broker, as the API takes and sends them."""

from typing import Annotated

from pydantic import Field
from typing_extensions import TypedDict

from calc.core.fields import described
from calc.core.schema import FileSection

MAX_TOPICS = 2000

UtcTime = Annotated[str, described("An ISO 8601 time in UTC.")]
Topics = Annotated[list[str], described("The MQTT topic filters that it may publish on and subscribe to.")]
_Names = Annotated[tuple[str, ...], Field(max_length=MAX_TOPICS)]


class GatewayRights(FileSection):
    """What a gateway sends. All that is named is added up."""

    whole_site: Annotated[bool, described("Wattprint's own topics for every meter and machine of the site.")] = False
    meters: Annotated[_Names, described("Each one's topic, or those of its `source`.")] = ()
    machines: Annotated[_Names, described("Each one's topic, and those of its sources.")] = ()
    topics: Annotated[_Names, described("Further topic filters, like tele/press1/#.")] = ()


class NewGateway(GatewayRights):
    name: Annotated[str, described("Up to 30 letters, digits, - or _.")]


class GatewayTopics(TypedDict):
    name: str
    login: Annotated[str, described("Its user name at the broker.")]
    topics: Topics


class MadeGateway(GatewayTopics):
    password: Annotated[str, described("It cannot be shown again.")]


class BrokerConnection(TypedDict):
    address: Annotated[str, described("The IP address that it came from.")]
    login: Annotated[str | None, described("Null for an anonymous client.")]
    client_id: str
    uses_tls: bool
    connected: UtcTime


class GatewayRow(GatewayTopics):
    created: UtcTime
    last_connection: BrokerConnection | None


class GatewayList(TypedDict):
    rows: list[GatewayRow]


class OwnBroker(TypedDict):
    is_on_network: Annotated[bool, described("Whether other computers can reach it.")]
    port: Annotated[int | None, described("Its port without TLS. Null if gateways must use TLS.")]
    tls_port: Annotated[int | None, described("Its port with TLS.")]
    shared_logins: Annotated[list[str], described("Those that may use every topic while it is open.")]


class OwnCa(TypedDict):
    certificate: Annotated[str, described("As PEM.")]
    fingerprint: Annotated[str, described("Its SHA-256.")]
    names: Annotated[list[str], described("The names and addresses that the server's certificate is valid for.")]


class Listeners(TypedDict):
    own_broker: Annotated[OwnBroker | None, described("Null with an outside broker.")]
    own_ca: Annotated[OwnCa | None, described("Null unless Wattprint has made its own certificate.")]


class BrokerStatus(Listeners):
    is_closed: Annotated[bool, described("Whether Wattprint's own broker takes only the gateways' logins.")]
    other_clients: Annotated[
        list[BrokerConnection] | None,
        described(
            "Who has connected with no gateway's login, and is cut off by closing. Null unless you see all sites."
        ),
    ]


class BrokerChange(FileSection):
    is_closed: bool
