"""Benchmarks: `python -m benchmarks [NAME …]`. See docs/performance.md."""
