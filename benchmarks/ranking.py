"""Every link's return from one backward pass, against re-solving both equilibria for each link.

Both sides first need the base equilibria. Re-solving starts from the base's routes, takes one
forward difference for a link, and is timed on a sample.
"""

import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import scge_jax as scge
from benchmarks.timing import once, take_turns
from experiments import roads
from scge_jax.transport.appraisal.study import Study

_SAMPLE, _STEP = 40, 1e-4


class Race(NamedTuple):
    """Seconds, and how closely the two sides agree on the sample."""

    links: int
    base: float
    whole: float
    """Of `rank_links`, the base included."""
    first_call: float
    resolving: float
    """For all links, the base included."""
    gap: float


def race(data: Path, rounds: int, name: str = "Chicago-Sketch") -> Race:
    """Race on one network. A link that is never congested needs no re-solving, and gets none."""
    model, network = roads.with_economy(roads.network(data, name))
    links = network.links

    def ours():
        return scge.rank_links(model, network, by="capacity")

    first_call, study = once(ours), Study(model, network, False)
    times = take_turns({"ours": ours, "base": lambda: Study(model, network, False)}, rounds)
    needed = np.flatnonzero(links.congestible & (study.base.flow > 0))
    sample = np.random.default_rng(0).choice(needed, min(_SAMPLE, len(needed)), replace=False)
    weights, differences, started = study.weights(None, None), [], time.perf_counter()
    for link in sample:
        capacity = links.capacity.copy()
        capacity[link] *= 1 + _STEP
        state = study.state(network.changed(links=links._replace(capacity=capacity)))
        differences.append(study.benefit(state, weights) / (_STEP * links.capacity[link]))
    each = (time.perf_counter() - started) / len(sample)
    exact = ours().per_capacity.sel(link=np.array(network.link_names())[sample]).values
    gap = np.abs(exact - differences).max() / np.abs(exact).max()
    if not gap < 1e-2:
        raise AssertionError(f"the differences are {gap:.1e} from the backward pass")
    resolving = times["base"] + each * len(needed)
    return Race(len(needed), times["base"], times["ours"], first_call, resolving, gap)
