"""Emission factors: what one is, how a file names it, and the library that ships."""
