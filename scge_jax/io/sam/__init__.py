"""Social accounting matrices in files.

`square` and `listed` find the cells, and `places` and `kinds` make sense of the accounts, from
their `words` and their `payments`. `accounts.sam` turns the matrix into a benchmark.
`writing` goes the other way.
"""
