"""Links, nodes or zones as their source lists them, while they are being made into a network."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from scge_jax.errors import note


@dataclass
class Listed:
    """A table that has been read: its columns, and the line of each row."""

    path: Path
    columns: dict[str, Any]
    lines: Sequence[int]
    headings: dict[str, str] = field(default_factory=dict)
    """The heading under which each column was found."""
    unit: str = "line"
    units: dict[str, str] = field(default_factory=dict)
    """What each heading has in brackets."""
    unused: list[str] = field(default_factory=list)
    """The headings of the columns that hold something, and were not read."""
    caveats: list[str] = field(default_factory=list)
    config: dict[str, str] = field(default_factory=dict)
    """The units and the currency of a GMNS network."""
    groups: dict[str, str] = field(default_factory=dict)
    """The uses in each of a GMNS network's groups of uses."""
    weights: dict[str, float] = field(default_factory=dict)
    """The `toll_weight` and the `length_weight` that a TNTP file states."""
    on_roads: set[str] = field(default_factory=set)
    """The nodes of the links that are not connectors."""

    @property
    def is_gmns(self) -> bool:
        """Whether these are links with the headings of GMNS."""
        return self.headings.get("from") == "from_node_id"

    @property
    def ends(self) -> np.ndarray:
        """The two nodes of each link."""
        return np.column_stack([self.columns["from"], self.columns["to"]])

    def place(self, row: int) -> str:
        """Name a row by its file and line."""
        return f"{self.path}, {self.unit} {self.lines[row]}"

    def keep(self, rows: np.ndarray) -> None:
        """Leave the other rows out."""
        self.columns = {key: np.asarray(cells)[rows] for key, cells in self.columns.items()}
        self.lines = np.asarray(self.lines)[rows].tolist()

    def column(self, key: str, absent: Any = np.nan) -> np.ndarray:
        """Return a column, or one full of `absent`."""
        return np.asarray(self.columns.get(key, [absent] * len(self.lines)))

    def extend(self, **given: Any) -> None:
        """Add rows, as many as the first column given has. Their other cells are empty."""
        count = len(next(iter(given.values())))
        for key in {**self.columns, **given}:
            old = self.column(key)
            new = given.get(key, np.nan if old.dtype.kind == "f" else "")
            self.columns[key] = np.append(old, np.broadcast_to(new, count))
        self.lines = [*self.lines, *[self.lines[-1]] * count]

    def caution(self, text: str) -> None:
        """Warn of a guess that the results depend on, and keep it for the report."""
        self.caveats.append(f"{self.path.name}: {text}")
        note(f"{self.path}: {text}")
