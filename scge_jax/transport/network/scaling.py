"""A network with more or fewer trips, or with other values of time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from scge_jax.transport.network.classes import each_matrix
from scge_jax.transport.network.network import Network
from scge_jax.transport.network.project import Project


def scaled(
    network: Network, projects: Sequence[Project], trips: float = 1.0, value_of_time: float = 1.0
) -> tuple[Network, tuple[Project, ...]]:
    """Multiply all trips and all values of time. Tolls and operating costs keep their money."""

    def more(kind: str, place: str, matrix: Any) -> Any:
        if kind != "trips":
            return matrix
        found = network.labelled(trips * network.matrix(kind, matrix))
        return found.assign_attrs(getattr(matrix, "attrs", {}))

    def of_network(old: Network) -> Network:
        prices = old.valuation
        classes = tuple(
            replace(
                each,
                trips=trips * each.trips,
                observed=None if each.observed is None else trips * each.observed,
                value_of_time=value_of_time * each.value_of_time,
            )
            for each in old.classes
        )
        prices = replace(
            prices,
            value_of_time=prices.value_of_time and prices.value_of_time * value_of_time,
            toll_weight=prices.toll_weight and prices.toll_weight / value_of_time,
            length_weight=prices.length_weight / value_of_time,
        )
        before = old.before_projects and of_network(old.before_projects)
        return old.changed(
            trips=trips * old.trips, classes=classes, valuation=prices, before_projects=before
        )

    changed = (each_matrix({"trips": p.trips, "classes": p.classes}, more) for p in projects)
    return of_network(network), tuple(
        replace(p, **k) for p, k in zip(projects, changed, strict=True)
    )
