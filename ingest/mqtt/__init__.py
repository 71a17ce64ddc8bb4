"""Messages from an MQTT broker, in batches that are acknowledged only once they are stored."""

from ingest.mqtt.broker import Broker
from ingest.mqtt.packets import MAX_PAYLOAD_BYTES, Message
from ingest.mqtt.subscriber import Subscriber

__all__ = ["MAX_PAYLOAD_BYTES", "Broker", "Message", "Subscriber"]
