"""The record of what was done to a user's tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from scge_jax.core.model import Model
from scge_jax.core.provenance import Provenance, Step
from scge_jax.errors import note

M = TypeVar("M", bound=Model)


@dataclass
class AdjustmentLog:
    """Sentences for the user, and totals by name. Every change to a number gets an entry."""

    found: list[str] = field(default_factory=list)
    """How the input was understood."""
    assumed: list[str] = field(default_factory=list)
    """What was estimated or taken for granted, where the input did not say."""
    moved: list[str] = field(default_factory=list)
    """Amounts that now stand elsewhere, or were changed."""
    dropped: list[str] = field(default_factory=list)
    """Amounts that the model leaves out."""
    before: Mapping[str, float] = field(default_factory=dict)
    after: Mapping[str, float] = field(default_factory=dict)
    guessed_sigma: float | None = None

    def warn(self) -> None:
        """Tell a caller in Python what was moved and dropped. The commands print all of it."""
        for entry in (*self.moved, *self.dropped):
            note(entry)

    def caution(self, assumption: str) -> None:
        """Warn at once, on the command line too, and keep the sentence in the model's record."""
        note(assumption)
        self.assumed.append(assumption)

    def guess_sigma(self, sigma: float) -> None:
        """Record that `sigma` was put in for lack of an estimate."""
        self.guessed_sigma = float(sigma)
        self.found.append(
            f"no elasticities: sigma = {sigma:g} is a guess. Results depend on it, so replace it "
            "with estimates for your sectors."
        )

    def recorded(self, model: M, step: str, *summary: str, earlier: Provenance = ()) -> M:
        """Return the model with a record of the `earlier` steps and of this one.

        This step's notes are the `summary`, and all that was assumed, moved and dropped.
        """
        notes = tuple(map(as_sentence, (*summary, *self.assumed, *self.moved, *self.dropped)))
        return model._with_provenance((*earlier, Step(step, notes, self.guessed_sigma)))


def as_sentence(entry: str) -> str:
    """Start an entry with a capital, unless its first word is a parameter's or a file's name."""
    first = entry.partition(" ")[0].rstrip(",:")
    return entry if set(first) & set("_./") else entry[:1].upper() + entry[1:]
