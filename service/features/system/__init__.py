"""Checks of the installation itself, for `wattprint doctor`, the page System, the alerts and the metrics."""
