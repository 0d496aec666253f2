"""What a project does to a network's links."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scge_jax.errors import all_of
from scge_jax.report.wording import exact
from scge_jax.transport.network.classes import ROAD
from scge_jax.transport.network.links import NUMBERS, Links
from scge_jax.transport.network.network import Network

_WORDS = {
    "time": "free-flow time",
    "alpha": "coefficient of congestion",
    "beta": "exponent of congestion",
    "capacity_cost": "price of capacity",
}


class Work(NamedTuple):
    """What a project does to one link."""

    link: str
    what: str
    detail: str
    ends: np.ndarray


def works(before: Network, after: Network) -> list[Work]:
    """Compare two networks' links."""
    if before.links is None or after.links is None:
        return []
    old, new = ({name: n for n, name in enumerate(each.link_names())} for each in (before, after))
    found = []
    for name in new | old:
        network, n = (after, new[name]) if name in new else (before, old[name])
        links = network.roads("a map")
        ends = network.coordinates[[links.tail[n], links.head[n]]]
        now = _described(network, n)
        if name not in new:
            found.append(Work(name, "closed", "", ends))
        elif name not in old:
            given = [f"{key} {said}" for key, said in now.items() if said not in ("0", "none")]
            given = [text for text in given if "congestion" not in text and "price" not in text]
            found.append(Work(name, "added", ", ".join(given), ends))
        else:
            was = _described(before, old[name])
            moves = [f"{key} from {was[key]} to {now[key]}" for key in now if was[key] != now[key]]
            found += [Work(name, "changed", ", ".join(moves), ends)] * bool(moves)
    return found


def _described(network: Network, link: int) -> dict[str, str]:
    """Return all that a project may change about a link, in words."""
    links = network.roads("a map")
    numbers = {_WORDS.get(key, key): getattr(links, key)[link] for key in NUMBERS}
    tolls = (f"toll for {each.name}" for each in network.classes)
    numbers |= zip(tolls, links.class_toll[link], strict=False)
    found = {key: exact(v) if np.isfinite(v) else "none" for key, v in numbers.items()}
    if network.classes:
        found["mode"] = all_of((links.mode[link] or ROAD).split(","))
    return found | {"open to": all_of(links.classes[link].split(",")) or "all traffic"}


def with_modes(names: Sequence[str], *networks: Network) -> list[str]:
    """Add its mode to the name of each link that is not a road."""
    every = (network.roads("a link's name") for network in networks)
    modes = {
        name: mode for links in every for name, mode in zip(links.name, links.mode, strict=True)
    }
    return [name + f", {modes[name]}" * (modes[name] not in ("", ROAD)) for name in names]


def with_closed(before: Network, after: Network) -> Network:
    """Return the network after a project, with the links that it closes put back, for a map."""
    old, new = before.roads("a map"), after.roads("a map")
    closed = old.at(np.flatnonzero(~np.isin(old.name, new.name)))
    return after.changed(links=Links(*map(np.concatenate, zip(new, closed, strict=True))))
