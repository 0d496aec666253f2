"""Social accounting matrices, and the way from one to a benchmark.

`balancing` makes rows and columns agree. `rerouting`, `regions` and `outbound` bring the payments
into the shape that the model has, and `goods` and `incomes` then read its tables off them.
"""
