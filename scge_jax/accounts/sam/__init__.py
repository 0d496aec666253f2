"""Social accounting matrices, and the way from one to a benchmark.

`payments` confirms each account's kind, and `balancing` makes rows and columns agree. In
`calibration`, `rerouting`, `outbound` and `regions` give the payments the model's shape, and
`goods` and `incomes` then read its tables off them.
"""
