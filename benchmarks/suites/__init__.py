"""Each module here has a `run(bench)` that returns its figures by name, and may have `TARGETS` for them."""
