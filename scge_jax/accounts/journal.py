"""The record of what was done to a user's tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from scge_jax.errors import note


@dataclass
class Journal:
    """Sentences for the user, and totals by name. Every change to a number gets an entry."""

    found: list[str] = field(default_factory=list)
    """How the input was understood."""
    moved: list[str] = field(default_factory=list)
    """Amounts that now stand elsewhere, or were changed."""
    dropped: list[str] = field(default_factory=list)
    """Amounts that the model leaves out."""
    before: Mapping[str, float] = field(default_factory=dict)
    after: Mapping[str, float] = field(default_factory=dict)

    def warn(self) -> None:
        """Tell a caller in Python what was moved and dropped. The commands print all of it."""
        for entry in (*self.moved, *self.dropped):
            note(entry)
