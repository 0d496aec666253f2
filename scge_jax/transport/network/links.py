"""One-way links, and what they cost at a given flow."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from scge_jax.transport.network.columns import Columns, Names

NUMBERS = ("time", "capacity", "length", "toll", "alpha", "beta", "capacity_cost")
OPTIONAL = (*NUMBERS[1:], "id", "both_ways")


class Links(NamedTuple):
    """One-way links. At the flow x, one takes time · (1 + alpha · (x / capacity)^beta)."""

    name: np.ndarray
    """It stays the link's own, whatever a project closes or adds."""
    id: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    time: np.ndarray
    capacity: np.ndarray
    """Infinite on a link that is never congested."""
    length: np.ndarray
    toll: np.ndarray
    alpha: np.ndarray
    beta: np.ndarray
    capacity_cost: np.ndarray
    """The price of one more unit of capacity, or 0 where none can be bought."""

    @property
    def congestible(self) -> np.ndarray:
        """Which links traffic slows down."""
        return self.time * self.alpha / self.capacity > 0

    def delay(self, flow: np.ndarray) -> np.ndarray:
        """Return the time that congestion adds, as a part of the free-flow time."""
        return self.alpha * (flow / self.capacity) ** self.beta

    def slope(self, flow: np.ndarray) -> np.ndarray:
        """Return the derivative of each link's time to its flow."""
        load = flow / self.capacity
        return self.time * self.alpha * self.beta * load ** (self.beta - 1) / self.capacity

    def at(self, chosen: np.ndarray) -> "Links":
        """Return some of the links."""
        return Links(*(column[chosen] for column in self))

    def named(self, nodes: Names, taken: Iterable[str]) -> "Links":
        """Name each link by its id and its ends. Where that name is taken, it is numbered."""
        seen, names = set(taken), []
        for key, tail, head in zip(self.id, self.tail, self.head, strict=True):
            name = stem = f"{key}: " * bool(key) + f"{nodes.names[tail]} → {nodes.names[head]}"
            number = 1
            while name in seen:
                name = f"{stem} ({(number := number + 1)})"
            seen.add(name)
            names.append(name)
        return self._replace(name=np.array(names, dtype=object))


def link_table(table: Any) -> Columns:
    """Take a table of links."""
    return Columns("links", table, ("from", "to", "time"), OPTIONAL)


def read_links(
    table: Columns,
    nodes: Names,
    congested: bool,
    unit_cost: float | None,
    taken: Iterable[str] = (),
) -> Links:
    """Check a table of links. Only where traffic is `congested` must a link have a capacity.

    A link with no `capacity_cost` of its own gets `unit_cost` times its length. None gets a
    name that is `taken`.
    """
    tail, head = (table.positions(table.labels(end, True), nodes) for end in ("from", "to"))
    time, capacity = table.numbers("time"), table.numbers("capacity", 0.0)
    alpha, beta = table.numbers("alpha", 0.15), table.numbers("beta", 4.0)

    def refuse(wrong: np.ndarray, fault: str) -> None:
        if wrong.any():
            row = wrong.argmax()
            ends = f"from {nodes.names[tail[row]]} to {nodes.names[head[row]]}"
            others = f" It is one of {wrong.sum():,} such links." if wrong.sum() > 1 else ""
            raise table.fault(f"the link {ends} {fault}{others}", row)

    refuse(np.isnan(time), "has no time. Give it one; a connector's may be 0.")
    slows = alpha * time > 0
    refuse(
        slows & (capacity == 0) & congested,
        "has no capacity. Give it one, or remove it; if it is never congested, set alpha to 0.",
    )
    refuse(slows & (beta < 1), "has a beta below 1. Raise it, or set alpha to 0.")
    links = Links(
        ids := np.array(table.labels("id"), dtype=object),
        ids,
        tail,
        head,
        time,
        np.where(capacity > 0, capacity, np.inf),
        length := table.numbers("length", 0.0),
        table.numbers("toll", 0.0),
        alpha,
        np.maximum(beta, 1.0),
        table.numbers("capacity_cost", (unit_cost or 0.0) * length),
    )
    rows = np.repeat(np.arange(table.count), 1 + table.truths("both_ways", False))
    back = np.append(False, rows[1:] == rows[:-1])
    links = links.at(rows)
    return links._replace(
        tail=np.where(back, links.head, links.tail), head=np.where(back, links.tail, links.head)
    ).named(nodes, taken)
