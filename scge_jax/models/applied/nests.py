"""The trees of production and of consumption that a user declares.

A setting lists each nest's members. A factor that no nest lists is in value_added, and a good or a
nest that none lists is at the top.
"""

from collections.abc import Callable, Mapping
from typing import Any

from scge_jax.blocks.trees import Branch
from scge_jax.core.labels import Labels, lookup, spelling
from scge_jax.errors import InputError, unknown

SETS = {"production_nests": "nest", "consumption_nests": "bundle"}
"""Each setting, with the set of labels that its nests make."""
VALUE_ADDED = "value_added"

Nests = Mapping[str, tuple[str, ...]]


def names(setting: str, value: Any) -> list[str] | None:
    """Return the nests that have an elasticity of their own. Value added has sigma_factor."""
    if value is not None and not isinstance(value, Mapping):
        raise InputError(
            f'{setting} lists each nest\'s members, as in {{energy = ["coal", "gas"]}}.'
        )
    return [str(name) for name in value or () if spelling(str(name)) != VALUE_ADDED] or None


def read(setting: str, value: Any, labels: Labels) -> Nests | None:
    """Return the nests, with their members spelt as the model spells them, or refuse them."""
    own = names(setting, value) or []
    produces = setting == "production_nests"
    groups = [own + [VALUE_ADDED] * produces, labels["sector"], labels["factor"] * produces]
    known = tuple(name for group in groups for name in group)

    def member(given: Any) -> str:
        alike = [name for name in known if spelling(name) == spelling(str(given))]
        alike = [name for name in alike if name == given] or alike
        if len(alike) != 1:
            reason = f"{given!r} names more than one nest, sector or factor. Rename one."
            raise InputError(f"{setting}: {reason if alike else unknown('member', given, known)}")
        return known[lookup(known)[alike[0]]]

    nests: dict[str, tuple[str, ...]] = {}
    parents: dict[str, str] = {}
    for name, members in (value or {}).items():
        if not isinstance(members, list | tuple) or not members:
            raise InputError(f"{setting}: give {name} a list of one or more members.")
        nests[nest := member(name)] = tuple(map(member, members))
        for each in nests[nest]:
            if each in parents:
                raise InputError(
                    f"{setting}: {each} is in both {parents[each]} and {nest}. Keep it in one."
                )
            parents[each] = nest
    for nest in nests:
        above = [nest]
        while above[-1] in parents:
            if parents[above[-1]] in above:
                raise InputError(f"{setting}: the nest {above[-1]} is inside itself.")
            above.append(parents[above[-1]])
    return nests or None


def tree(
    nests: Nests, labels: Labels, groups: Mapping[str, str], sigma: Callable[[str | None], Any]
) -> Branch:
    """Return the top of the tree. `groups` names the axis of each group of inputs.

    `sigma` returns a nest's elasticity by its name, and the top's for None.
    """
    listed = {member for members in nests.values() for member in members}
    members: dict[str | None, list[str]] = {name: list(own) for name, own in nests.items()}
    if "factor" in groups.values():
        members.setdefault(VALUE_ADDED, [])
    members[None] = [name for name in members if name and name not in listed]

    def branch(name: str | None) -> Branch | None:
        inputs = {}
        for group, axis in groups.items():
            takes_rest = name == (VALUE_ADDED if axis == "factor" else None)
            own = (
                each in members[name] or (takes_rest and each not in listed)
                for each in labels[axis]
            )
            inputs[group] = tuple(position for position, is_own in enumerate(own) if is_own)
        below = tuple(filter(None, (branch(each) for each in members[name] if each in members)))
        return Branch(sigma(name), inputs, below) if below or any(inputs.values()) else None

    top = branch(None)
    assert top is not None
    return top
