"""A built-in model's labels and settings by position, so that new names need no new code."""

from collections.abc import Callable, Mapping
from typing import Any

from scge_jax.core.labels import Labels, lookup, spelling

_MEANINGFUL = ("labor", "labour", "capital")
"""The names of factors that stand in for a setting."""
_DECLARED = ("shock", "nest", "bundle", "target")


def numbered(labels: Labels) -> Labels:
    """Return labels that tell only their positions. Those that settings declare stay."""

    def by_position(kind: str, number: int, label: str) -> str:
        if kind == "margin" and spelling(label) in lookup(labels["sector"]):
            return f"sector {labels.position('sector', label) + 1}"
        meant = kind in _DECLARED or (kind == "factor" and spelling(label) in _MEANINGFUL)
        return label if meant else f"{number}" if kind == "year" else f"{kind} {number + 1}"

    sets = labels.sets.items()
    return Labels({kind: [by_position(kind, *n) for n in enumerate(own)] for kind, own in sets})


def renamed(name: str, setting: Any, old: Labels, label: Callable[[str, Any], Any]) -> Any:
    """Return a setting with `label(axis, old label)` in place of each label that it names.

    A setting that names labels of one axis ends in that axis, as `transport_sector` does.
    """

    def several(axis: str, given: Any) -> Any:
        if not isinstance(given, tuple):
            return label(axis, given)
        return tuple(dict.fromkeys(label(axis, each) for each in given))

    def member(given: str) -> Any:
        axes = [axis for axis in ("sector", "factor") if given in old[axis]]
        return label(axes[0], given) if axes and given not in setting else given

    if setting is None:
        return None
    if name == "swaps":
        return tuple(swap.renamed(label) for swap in setting)
    if name.endswith("_nests"):
        return {nest: tuple(dict.fromkeys(map(member, own))) for nest, own in setting.items()}
    if name == "mobility" and isinstance(setting, Mapping):
        return {label("factor", factor): kind for factor, kind in setting.items()}
    if isinstance(setting, Mapping):
        return {axis: label(axis, given) for axis, given in setting.items()}
    return several("sector" if name == "non_traded" else name.rpartition("_")[2], setting)
