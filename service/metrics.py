"""What this process counts about itself, for Prometheus."""

from prometheus_client import Counter, Histogram

RECEIVED = Counter("wattprint_messages_received", "Messages received.", ["via"])
STORED = Counter("wattprint_values_stored", "Readings and event fields stored.")
DUPLICATES = Counter("wattprint_values_duplicate", "Readings and event fields that had been stored before.")
REJECTED = Counter("wattprint_rejected", "Messages and items that could not be used.", ["reason"])
COMMIT_SECONDS = Histogram("wattprint_commit_duration_seconds", "The time to store one batch.")
PASS_SECONDS = Histogram("wattprint_calculator_pass_duration_seconds", "The time to post one stretch of the ledger.")
