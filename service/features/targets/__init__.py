"""Targets for a year, with their progress and forecast."""
