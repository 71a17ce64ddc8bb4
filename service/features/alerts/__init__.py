"""Rules that watch the plant and the service, and the alerts that they raise."""
