"""Figures for the books: the inventory, closed months, what has changed since, and where a figure comes from."""
