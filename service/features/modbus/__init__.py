"""Polling Modbus meters: in the service, or alone near the meters."""
