"""Tables of links, nodes and zones, as columns. An error names its table and row."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from scge_jax.accounts.matching import distinct
from scge_jax.core.labels import spelling
from scge_jax.errors import InputError, listing, unknown
from scge_jax.transport.network.labelled import as_columns

ONE_CLASS = (
    " The network has one class of vehicle, so every link is a road that cars and trucks may use. "
    "For railways, or links that only some may use, declare [classes.NAME] in its network.toml."
)


def label(value: Any) -> str:
    """Return a cell as text: 7.0 and "7.0" are "7", and a missing cell is empty."""
    if value is None or value is np.ma.masked or str(value) == "<NA>" or value != value:
        return ""
    whole = isinstance(value, float | np.floating) and float(value).is_integer()
    text = str(int(value)) if whole else str(value).strip()
    return text[:-2] if text.endswith(".0") and re.fullmatch(r"-?\d+", text[:-2]) else text


class Names:
    """Nodes or zones, found whatever their letter case."""

    def __init__(self, kind: str, names: Iterable[str]) -> None:
        self.kind, self.names = kind, tuple(map(label, names))
        self._places = {spelling(name): n for n, name in reversed(list(enumerate(self.names)))}

    @classmethod
    def among(cls, kind: str, names: Iterable[str]) -> "Names":
        """Return the different ones of these names, in order of appearance."""
        return cls(kind, distinct([label(name) for name in dict.fromkeys(names)])[0])

    def __contains__(self, name: Any) -> bool:
        return spelling(label(name)) in self._places

    def __len__(self) -> int:
        return len(self.names)

    def position(self, name: Any) -> int:
        """Return a name's place, or refuse it."""
        if name in self:
            return self._places[spelling(label(name))]
        if label(name).isdigit():  # A number that looks alike is no better a guess than any other.
            known = listing(self.names) or "none"
            raise InputError(f"unknown {self.kind} {label(name)}. Known: {known}.")
        raise InputError(unknown(self.kind, label(name), self.names))


class Columns:
    """A table given as a mapping of columns, such as a DataFrame, or as a list of rows."""

    def __init__(self, name: str, table: Any, required: Sequence[str], optional: Sequence[str]):
        self.name = name
        if isinstance(table, Sequence) and all(isinstance(row, Mapping) for row in table):
            keys = dict.fromkeys(key for row in table for key in row)
            table = {key: [row.get(key) for row in table] for key in keys}
        if not hasattr(table, "keys"):
            raise self.fault(f"{name} must be a table with the columns {listing(required)}.")
        self._columns = as_columns(name, table)
        for key in self._columns:
            if key not in (*required, *optional):
                plain = name == "links" and "mode" not in optional
                raise self.fault(
                    unknown("column", key, (*required, *optional))
                    + ONE_CLASS * bool(plain and re.search("mode|use|only|class|type", key))
                )
        if missing := [key for key in required if key not in self._columns]:
            raise self.fault(f"{name} needs {listing(missing)}.")
        self.count = len(np.atleast_1d(self._columns[required[0]]))

    def __contains__(self, key: str) -> bool:
        return key in self._columns

    def fault(self, message: str, row: Any = None) -> InputError:
        """Return an error, to which a reader can add the file and the line."""
        return InputError(message, parameter=self.name, cell=None if row is None else (int(row),))

    def _column(self, key: str, kind: Any) -> np.ndarray:
        try:
            return np.broadcast_to(np.array(self._columns.get(key), dtype=kind), self.count)
        except (TypeError, ValueError):
            what = "number" if kind is float else "label"
            raise self.fault(f"{key} must be one {what}, or one for each row.") from None

    def labels(self, key: str, required: bool = False) -> list[str]:
        """Return a column of text. A missing cell is empty."""
        found = [label(cell) for cell in self._column(key, object)]
        if required and "" in found:
            raise self.fault(f"{key} is empty. Give every row one.", found.index(""))
        return found

    def unique(self, key: str) -> Names:
        """Return a column of names that differ."""
        names = Names(key, self.labels(key, required=True))
        for row, name in enumerate(names.names):
            if names.position(name) != row:
                raise self.fault(f"{key} {name} is given twice. Keep one row.", row)
        return names

    def positions(self, cells: Sequence[str], names: Names) -> np.ndarray:
        """Return the place among `names` of each row's cell."""
        places: dict[str, int] = {}
        for row, cell in enumerate(cells):
            try:
                places[cell] = places[cell] if cell in places else names.position(cell)
            except InputError as error:
                raise self.fault(str(error), row) from None
        return np.array([places[cell] for cell in cells], dtype=np.int64)

    def numbers(self, key: str, default: Any = np.nan, signed: bool = False) -> np.ndarray:
        """Return a column of numbers, with `default` in the missing cells."""
        values = self._column(key, float)
        if not signed and (values < 0).any():
            row = (values < 0).argmax()
            raise self.fault(f"{key} is {values[row]:g}. It must be 0 or more.", row)
        if key != "capacity" and np.isinf(values).any():
            raise self.fault(f"{key} must be a finite number.", np.isinf(values).argmax())
        return np.where(np.isnan(values), default, values)

    def truths(self, key: str, default: bool) -> np.ndarray:
        """Return a column of true and false."""
        values = self.numbers(key, float(default))
        if (wrong := ~np.isin(values, (0, 1))).any():
            raise self.fault(f"{key} must be true or false.", wrong.argmax())
        return values == 1
