"""Lets `python -m scge_jax` stand for `scge`."""

from scge_jax.cli import main

raise SystemExit(main())
