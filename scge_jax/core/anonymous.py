"""A built-in model's labels and settings by position, so that new names need no new code."""

from collections.abc import Mapping
from typing import Any

from scge_jax.core.labels import SOURCE, Labels, spelling

_MEANINGFUL = ("labor", "labour", "capital")
"""The names of factors that stand in for a setting."""


def numbered(labels: Labels) -> Labels:
    """Return labels that tell only their positions. Those of shocks name parameters, and stay."""

    def renamed(kind: str, number: int, label: str) -> str:
        meant = kind == "shock" or (kind == "factor" and spelling(label) in _MEANINGFUL)
        return label if meant else f"{number}" if kind == "year" else f"{kind} {number + 1}"

    sets = labels.sets.items()
    return Labels({kind: [renamed(kind, *each) for each in enumerate(own)] for kind, own in sets})


def renumbered(name: str, setting: Any, old: Labels, new: Labels) -> Any:
    """Return a setting with new labels. Its name ends in its axis, as `transport_sector` does."""

    def label(axis: str, given: Any) -> Any:
        return new[axis][old[axis].index(given)] if SOURCE[axis] in old.sets else given

    if setting is None:
        return None
    if name == "non_traded":
        return tuple(label("sector", each) for each in setting)
    if name == "mobility" and isinstance(setting, Mapping):
        return {label("factor", factor): kind for factor, kind in setting.items()}
    if isinstance(setting, Mapping):
        return {axis: label(axis, given) for axis, given in setting.items()}
    return label(name.rpartition("_")[2], setting)
