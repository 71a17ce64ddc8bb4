"""The monthly report for a plant manager, and its mailing."""
