"""Social accounting matrices, and the way from one to a benchmark.

`balancing` makes rows and columns agree. In `calibration`, `rerouting`, `outbound` and `regions`
give the payments the model's shape, and `goods` and `incomes` then read its tables off them.
"""
