"""Social accounting matrices in files.

`square` and `listed` find the cells, `places` and `kinds` make sense of their labels, and
`accounts.sam` turns the matrix into a benchmark. `writing` goes the other way.
"""
