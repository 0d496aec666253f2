"""Baselines and the timing harness. Run `python -m benchmarks`."""
