"""The labelled arrays of a GEMPACK header array (HAR) file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scge_jax.errors import InputError, listing
from scge_jax.io.sources.header_records import parse_header, split_headers
from scge_jax.io.text import existing
from scge_jax.models.labels import spelling
from scge_jax.models.parameters import MOST_CELLS

_SAVE_AGAIN = "Open it in ViewHAR, and save it again."


class Headers:
    """One file. A header is read only when it is asked for."""

    def __init__(self, path: Path) -> None:
        self.path = existing(path)
        try:
            self._records = split_headers(self.path.read_bytes())
        except ValueError as error:
            raise InputError(
                f"{self.path} is cut short, or is no HAR file in today's format: {error}. "
                f"{_SAVE_AGAIN}"
            ) from None

    def __contains__(self, name: str) -> bool:
        return name in self._records

    def read(self, name: str, *ranks: int) -> tuple[np.ndarray, list[list[str]]]:
        """Return a header's values and the labels along each axis. `ranks` may be its rank."""
        if name not in self:
            raise InputError(
                f"{self.path} has no header {name}. It has: {listing(self._records, 24)}."
            )
        try:
            values, found = parse_header(self._records[name], MOST_CELLS)
        except ValueError as error:
            raise InputError(
                f"{self.path}: header {name} cannot be read: {error}. {_SAVE_AGAIN}"
            ) from None
        axes = [axis for axis in found if axis is not None]
        if len(axes) not in ranks or len(axes) < len(found):
            raise InputError(
                f"{self.path}: header {name} must have {' or '.join(map(str, ranks))} axes, each "
                "with the names of its elements. Attach the sets in ViewHAR, and save it again."
            )
        if not np.isfinite(values).all():
            raise InputError(f"{self.path}: header {name} has a value that is not finite.")
        return values, axes

    def array(self, name: str, *axes: Sequence[str]) -> np.ndarray:
        """Return a header that has exactly these labels, in their order."""
        return self.ordered(name, *self.read(name, len(axes)), axes)

    def ordered(
        self, name: str, values: np.ndarray, found: list[list[str]], axes: Sequence[Sequence[str]]
    ) -> np.ndarray:
        """Put values in the order of `axes`, which must have the labels that were `found`."""
        for axis, (own, wanted) in enumerate(zip(found, axes, strict=True)):
            at = {spelling(label): n for n, label in enumerate(own)}
            if sorted(map(spelling, own)) != sorted(set(map(spelling, wanted))):
                raise InputError(
                    f"{self.path}: axis {axis + 1} of header {name} has the labels "
                    f"{listing(own)}, but the data have {listing(wanted)}. Use files of one "
                    "aggregation, with one code for each region and sector."
                )
            values = values.take([at[spelling(label)] for label in wanted], axis)
        return values
