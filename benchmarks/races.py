"""One solve by scge-jax and by every peer, from the same start, with the answers compared."""

import math
import time
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

import scge_jax as scge
from benchmarks import jax_peers, peers
from benchmarks.methods import quietly
from benchmarks.timing import Seconds, once, take_turns

OURS = "scge-jax"
_AGREEMENT = 1e-7
_ROUNDS_OF_OTHERS = 3
_SLOW = 0.5
"""Seconds beyond which a peer that is not among the fastest is timed only once."""


class Race(NamedTuple):
    """Times are in seconds, for one scenario."""

    ours: Seconds
    first_call: float
    """Of the whole job, compiling included."""
    peers: dict[str, Seconds | str]
    """Each peer's time in its best setting, or why it has none."""
    preparing: dict[str, float]
    """Each peer's compiling or building."""
    gap: float
    """The largest between any peer's results and ours."""

    def fastest(self, in_jax: bool) -> str | None:
        """Name the fastest peer in JAX, or outside it."""
        return next(iter(ranked(self.peers, in_jax)), None)

    def solves_to_repay(self) -> int | None:
        """Return the solves after which we are ahead of the fastest peer outside JAX, if ever."""
        peer = self.fastest(in_jax=False)
        if peer is None or self.peers[peer] <= self.ours:
            return None
        debt = self.first_call - self.preparing[peer]
        return max(1, math.ceil(debt / (self.peers[peer] - self.ours)))


def ranked(times: Mapping[str, float | str], in_jax: bool) -> list[str]:
    """Return the peers in JAX, or outside it, that have a time: the fastest first."""
    solved = (name for name, seconds in times.items() if not isinstance(seconds, str))
    return sorted((name for name in solved if (name in peers.IN_JAX) == in_jax), key=times.get)


def gap_to(ours: Mapping, theirs: Mapping, peer: str) -> float:
    """Return the largest gap, relative to each result's largest cell. Refuse a large one."""
    gaps = {}
    for name, value in theirs.items():
        scale = np.abs(ours["income"] if name in ("ev", "cv") else value).max()
        gaps[name] = float(np.abs(np.asarray(ours[name]) - np.asarray(value)).max() / scale)
        if not gaps[name] <= _AGREEMENT:
            raise AssertionError(f"{name} by {peer} differs from ours by {gaps[name]:.1e}")
    return max(gaps.values())


def compare(answers: list[Mapping], tuned: Mapping[str, peers.Peer]) -> tuple[dict, float]:
    """Run each peer with no deadline. Return its best time so far, and the largest gap of all.

    A model can have several equilibria: a peer that ends at another is reported, with no time.
    """
    times, gaps = {name: peer.seconds for name, peer in tuned.items()}, []
    for name in (name for name in tuned if tuned[name].solve):
        with quietly():
            started, found = time.perf_counter(), tuned[name].solve(np.inf)
        times[name] = min(times[name], time.perf_counter() - started)
        try:
            gaps += [gap_to(*pair, name) for pair in zip(answers, found, strict=True)]
        except AssertionError as difference:
            times[name] = f"**another answer**: {difference}"
    if not gaps:
        raise AssertionError(f"no peer agrees with us: {times}")
    return times, max(gaps)


def one_solve(model: scge.AndoMeng | scge.Applied, rounds: int) -> Race:
    """Race a cold solve. The peers get their start and calibration free, and we pay for ours."""
    # `solve` reads the status, an output of the same program, so it returns when all is done.
    ours = partial(scge.solve, model)
    first_call, baseline = once(ours), peers.baseline_of(model)
    tuned = peers.tuned([baseline], [jax_peers.in_jax(baseline)])
    screened, gap = compare([ours().results], tuned)
    solved = (name for name in tuned if not isinstance(screened[name], str))
    jobs = {name: partial(tuned[name].solve, np.inf) for name in solved}

    finalists = ranked(screened, in_jax=False)[:2] + ranked(screened, in_jax=True)[:1]
    times = take_turns({OURS: ours} | {name: jobs.pop(name) for name in finalists}, rounds)
    for name, job in jobs.items():
        if screened[name] > _SLOW:
            times[name] = Seconds([screened[name]])
        else:
            times |= take_turns({name: job}, _ROUNDS_OF_OTHERS, 0.02)
    preparing = {name: peer.preparing for name, peer in tuned.items()}
    return Race(times.pop(OURS), first_call, screened | times, preparing, gap)


class Gradient(NamedTuple):
    """Seconds."""

    solve: Seconds
    with_gradient: Seconds
    first_call: float


def gradient(model: scge.AndoMeng | scge.Applied, rounds: int) -> Gradient:
    """Time the first region's income's gradient to all transport costs, the solve included.

    Without freight the costs are icebergs. A central difference checks it in a random direction.
    """
    applied = isinstance(model, scge.Applied)
    parameter = "iceberg" if applied and not model.array("freight").any() else "transport_cost"
    costs = jnp.asarray(model.array(parameter))

    def income(costs, model):
        solved = scge.solve(model.replace(**{parameter: costs}))
        return (solved.real_income if applied else solved.income)[0]

    compiled = jax.jit(jax.value_and_grad(income))

    def job(costs=costs):
        return jax.block_until_ready(compiled(costs, model))

    first_call = once(job)
    step = 1e-4 * np.asarray(costs) * np.random.default_rng(0).random(costs.shape)
    difference, effects = (job(costs + step)[0] - job(costs - step)[0]) / 2, job()[1] * step
    if not abs(difference - effects.sum()) < 1e-2 * abs(effects).sum():
        raise AssertionError(f"the gradient gives {effects.sum()}, and a difference {difference}")
    scge.solve(model)
    times = take_turns({"solve": partial(scge.solve, model), "gradient": job}, rounds)
    return Gradient(times["solve"], times["gradient"], first_call)
