"""Findings: what to do to save energy and money, ranked by money."""
