"""A matrix as a file has it, before its labels are understood."""

from typing import NamedTuple

from scge_jax.accounts.sam.matrix import Cells
from scge_jax.errors import InputError
from scge_jax.io.text import FORMAT


class Labelled(NamedTuple):
    """The accounts that head both a row and a column, and the cells between them."""

    place: str
    levels: list[tuple[str, ...]]
    """Each account's labels, from the outermost."""
    notes: list[tuple[str, ...]]
    """Any further labels of its row."""
    cells: Cells
    spelt_out: bool
    """The levels are headed region, kind and item, as in the files that we write."""
    is_square: bool = True
    """No other row or column holds numbers, totals aside."""
    fault: InputError | None = None
    """What is wrong with it, to be raised once it is known to be a social accounting matrix."""
    left_out: tuple[str, ...] = ()
    """The labels of totals, and of the lines that the layout ignores."""
    remark: str = ""
    """How the printed totals compare with the cells."""


def later_format(place: str, version: str) -> InputError | None:
    """Return the refusal of a file that a later release wrote."""
    if not version.isdecimal() or int(version) <= FORMAT:
        return None
    return InputError(
        f"{place}: this is format {version}, and this release reads up to format {FORMAT}. "
        "Upgrade scge-jax."
    )
