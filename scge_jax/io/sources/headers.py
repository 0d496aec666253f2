"""The labelled arrays of a GEMPACK header array (HAR) file, read by harpy3."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scge_jax.errors import InputError, listing
from scge_jax.io.sources.files import library, parsing
from scge_jax.io.text import existing
from scge_jax.models.labels import spelling

_WHAT = "a HAR file"


class Headers:
    """One file. A header is read only when it is asked for."""

    def __init__(self, path: Path) -> None:
        self.path = existing(path)
        self._reader = library("harpy", "har", self.path).HarFileIO
        _check_records(self.path)
        with parsing(self.path, _WHAT):
            self._contents = self._reader.readHarFileInfo(str(self.path))
        self._names = {name.strip().upper(): name for name in self._contents.getHeaderArrayNames()}

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def read(self, name: str, *ranks: int) -> tuple[np.ndarray, list[list[str]]]:
        """Return a header's values and the labels along each axis. `ranks` may be its rank."""
        if name not in self:
            raise InputError(
                f"{self.path} has no header {name}. It has: {listing(self._names, 24)}."
            )
        with parsing(self.path, f"{_WHAT}, at header {name}"):
            header = self._reader.readHeader(self._contents, self._names[name])
        axes = [each["dim_desc"] for each in header.get("sets") or []]
        if len(axes) not in ranks or not all(isinstance(axis, list) for axis in axes):
            raise InputError(
                f"{self.path}: header {name} must have {' or '.join(map(str, ranks))} axes, each "
                "with the names of its elements. Attach the sets in ViewHAR, and save it again."
            )
        values = np.asarray(header.pop("array"), dtype=float)
        if not np.isfinite(values).all():
            raise InputError(f"{self.path}: header {name} has a value that is not finite.")
        return values, [list(map(str, axis)) for axis in axes]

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


def _check_records(path: Path) -> None:
    """Refuse a file whose records do not each stand between two copies of their length."""
    with path.open("rb") as file:
        while before := file.read(4):
            file.seek(length := int.from_bytes(before, "little"), 1)
            if length < 4 or file.read(4) != before:
                raise InputError(
                    f"{path} is cut short, or is no HAR file in today's format. Open it in "
                    "ViewHAR, and save it again."
                )
