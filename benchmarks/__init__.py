"""Benchmarks on public data. Each runs as ``python -m benchmarks.NAME``."""
