"""Benchmark tables in NumPy: convert, balance, regionalise and aggregate them."""
