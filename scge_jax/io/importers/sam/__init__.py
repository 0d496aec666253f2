"""Social accounting matrices in files.

`square` and `listed` find the cells, and `places` and `kinds` make sense of the accounts' `words`.
`accounts.sam` confirms the kinds and makes the benchmark. `writing` goes the other way.
"""
