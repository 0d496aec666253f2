"""A long CSV file that has nothing odd in it, split by pandas, which is several times faster.

It refuses nothing itself. Any other file goes row by row, where each fault gets its message.
"""

import codecs
import io
import itertools
from typing import NamedTuple

import numpy as np

from scge_jax.io.tables.numbers import bare_mark, bare_numbers
from scge_jax.io.tables.rows import Sheet
from scge_jax.late import pandas

FEWEST_BYTES = 2**22


class Columns(NamedTuple):
    """The records below a header."""

    texts: dict[int, tuple[list[str], np.ndarray]]
    """By position, a column's distinct cells and each row's among them."""
    values: np.ndarray
    lines: np.ndarray


def in_bulk(sheet: Sheet, value: int) -> Columns | None:
    """Return the records, if each line is a whole one with a plain number in the column `value`."""
    if sheet.below is None or len(sheet.below[0].data) < FEWEST_BYTES:
        return None
    source, header = sheet.below
    head = itertools.islice(io.TextIOWrapper(io.BytesIO(source.data), "utf-8", newline=""), header)
    start, data = len("".join(head).encode()), source.data
    if any(data.find(mark, start) >= 0 for mark in (b"#", b"Err:", codecs.BOM_UTF8)):
        return None
    (stream := io.BytesIO(data)).seek(start)
    as_written = {"na_filter": False, "skip_blank_lines": False, "skipinitialspace": True}
    try:
        table = pandas.read_csv(
            stream, sep=source.separator, header=None, dtype=object, **as_written
        )
    except ValueError:
        return None
    if table.shape != (data.count(b"\n", start) + (not data.endswith(b"\n")), sheet.width):
        return None
    values = bare_numbers(table.pop(value).tolist(), bare_mark(sheet.decimal, sheet.semicolons))
    texts = {n: (list(cells), codes) for n in table for codes, cells in [table[n].factorize()]}
    is_filled = all(
        all(map(str.strip, cells)) and codes.min() >= 0 for cells, codes in texts.values()
    )
    if values is None or not np.isfinite(values).all() or not is_filled:
        return None
    return Columns(texts, values, header + 1 + np.arange(len(values)))
