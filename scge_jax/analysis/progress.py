"""Progress bars, on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from scge_jax.activity import doing


@contextmanager
def progress_bar(total: int | None, unit: str, shown: bool | None) -> Iterator[tqdm]:
    """Yield a bar that leaves no trace. By default it shows only in a terminal."""
    hidden = None if shown is None else not shown
    with tqdm(total=total, unit=f" {unit}", disable=hidden, leave=False) as bar:
        count = "the" if total is None else f"{total:,}"
        with doing(f"Working through {count} {unit}" if bar.disable and shown is None else ""):
            yield bar
