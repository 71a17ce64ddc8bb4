"""A simulated bracket plant, so that there is something to look at before the first real meter is connected."""
