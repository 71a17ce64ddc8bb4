"""Publishing that notices a refusal. MQTT 3.1.1 acknowledges even a message that the broker's access rules discard."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

import aiomqtt
from aiomqtt import ProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from ingest.mqtt.broker import Broker

_BAD_LOGIN = ("Bad user name or password", "Not authorized")
_OLD_PROTOCOL = "Unsupported protocol version"


class Publisher:
    """One message at a time, with QoS 1. It uses MQTT 5 unless the broker lacks it."""

    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._answer: ReasonCode | None = None

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            try:
                self._client = await self._open(stack)
            except aiomqtt.MqttError as error:
                raise aiomqtt.MqttError(f"{error}{_advice(error)}") from None
            paho: Any = self._client._client  # aiomqtt drops the acknowledgement's reason code
            acknowledge = paho.on_publish

            def on_publish(client: object, userdata: object, mid: int, answer: ReasonCode, properties: object) -> None:
                self._answer = answer
                acknowledge(client, userdata, mid, answer, properties)

            paho.on_publish = on_publish
            yield

    async def publish(self, topic: str, payload: bytes) -> str | None:
        """The broker's reason, if it refuses the message."""
        await self._client.publish(topic, payload, qos=1)
        return str(self._answer).lower() if self._answer is not None and self._answer.is_failure else None

    async def _open(self, stack: AsyncExitStack) -> aiomqtt.Client:
        try:
            return await stack.enter_async_context(self._broker.client(protocol=ProtocolVersion.V5))
        except aiomqtt.MqttError as error:
            # An older broker says so, or hangs up, which aiomqtt sees as no answer.
            if _OLD_PROTOCOL not in str(error) and str(error) != "Operation timed out":
                raise
        return await stack.enter_async_context(self._broker.client(protocol=ProtocolVersion.V311))


def _advice(error: aiomqtt.MqttError) -> str:
    if isinstance(error, aiomqtt.MqttCodeError) and str(error.rc) in _BAD_LOGIN:
        return "; check the login and the password in the broker's URL"
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return "; give the CA's certificate with --broker-ca, and use a host name that the broker's certificate lists"
    return ""
