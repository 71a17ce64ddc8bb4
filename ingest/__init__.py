"""Bytes to readings and events: MQTT, device formats and files."""
