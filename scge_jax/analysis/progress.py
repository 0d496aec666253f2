"""Progress bars, on standard error."""

from tqdm import tqdm


def progress_bar(total: int | None, unit: str, shown: bool | None) -> tqdm:
    """Return a bar that leaves no trace. By default it shows only in a terminal."""
    return tqdm(
        total=total, unit=f" {unit}", disable=None if shown is None else not shown, leave=False
    )
