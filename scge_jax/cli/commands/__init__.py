"""One file for each command: its help as the docstring, `add_arguments`, and `run`.

`run` returns the exit status. It imports the library itself, so that --help does without JAX.
"""
