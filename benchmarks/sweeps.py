"""A sweep by scge-jax against the peers, which are warm-started and use every core."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import scge_jax as scge
from benchmarks import jax_peers, peers, suite
from benchmarks.methods import METHODS, Baseline
from benchmarks.races import OURS, Race, compare, gap_to, ranked
from benchmarks.timing import Seconds, once, take_turns
from benchmarks.workers import on_every_core
from scge_jax.analysis.workers import cores

_FEW_CELLS = 1000
"""Up to which a call costs more than a solve, so that the peers in JAX solve in batches."""
_WIDTHS = (None, 100)


def changes_of(model: scge.AndoMeng | scge.Applied, count: int) -> list[scge.Change]:
    """Draw σ and trade costs: the level of all in Ando-Meng, or the first region's icebergs.

    With one σ above 5 for all goods, the random 47×30 has several equilibria, and answers could not
    be compared. So only the paper's model has its σ set outright.
    """
    draw = partial(np.random.default_rng(0).uniform, size=count)
    if isinstance(model, scge.AndoMeng):
        few = suite.trade_cells(model) <= _FEW_CELLS
        return [
            scge.Change("sigma", **({"set": draw(1, 8)} if few else {"times": draw(0.8, 1.25)})),
            scge.Change("transport_cost", times=draw(0.5, 2)),
        ]
    first, *others = model.labels["region"]
    abroad = {"origin": first, "destination": others, "both_ways": True}
    return [
        scge.Change("sigma", times=draw(0.8, 1.25)),
        scge.Change("iceberg", **abroad, times=draw(0.9, 1.1)),
    ]


def productivity_draws(model: scge.Applied, count: int) -> list[scge.Change]:
    """Draw every region's productivity in every sector, with a standard deviation of 2%."""
    shape = count, *model.array("productivity").shape
    return [scge.Change("productivity", times=np.random.default_rng(0).lognormal(0, 0.02, shape))]


def warm_started(model, changes: list[scge.Change], sample: int) -> list[Baseline]:
    """Return the first scenarios, each with its start moved as far as the base's had to go."""
    base, solved, scenarios = peers.baseline_of(model), scge.solve(model), []
    shift = peers.root_of(base) - base.start
    for number in range(sample):
        scenario = model
        for change in changes:
            scenario = change.with_value(change.value[number]).apply(scenario)
        scenarios.append(baseline := peers.baseline_of(scenario))
        baseline.start = baseline.start + shift
        if isinstance(model, scge.AndoMeng):
            sales = np.column_stack([solved.price * solved.output, solved.transport_sales])
            baseline.sales_start = sales.ravel() / sales.sum()
    return scenarios


def _in_batches(name: str, scenarios: list[Baseline], *setting) -> tuple[Callable, float]:
    """Return the fastest of a peer's batched programs, and the seconds of its first call."""
    jobs = {width: jax_peers.batch_solver(name, scenarios, *setting, width) for width in _WIDTHS}
    first_calls = {width: once(job) for width, job in jobs.items()}
    times = take_turns(jobs, 1, 0.03)
    width = min(times, key=times.get)
    return jobs[width], first_calls[width]


def _in_threads(pool: ThreadPoolExecutor, job: Callable) -> None:
    for task in [pool.submit(job) for _ in range(cores())]:
        task.result()


def race(model: scge.Model, changes: list[scge.Change], sample: int, rounds: int) -> Race:
    """Race the scenarios with all their results. The peers solve the first `sample` of them.

    The two fastest peers outside JAX run in a process on each core, and those in JAX in a thread
    on each. The rest run on one core, and are credited with a perfect gain from the others.
    """
    count = len(changes[0].value)
    scenarios = warm_started(model, changes, sample)
    on_device = [jax_peers.in_jax(scenario) for scenario in scenarios]
    ours = partial(scge.sweep, model, *changes, progress=False)
    started, batch = time.perf_counter(), ours()
    first_call = time.perf_counter() - started
    if not batch.converged.all():
        raise AssertionError(f"we failed on {(~batch.converged).sum()} scenarios")
    answers = [{name: v[n].copy() for name, v in batch.results.items()} for n in range(sample)]
    del batch

    tuned = peers.tuned(scenarios, on_device)
    screened, gap = compare(answers, tuned)
    preparing = {name: peer.preparing for name, peer in tuned.items()}
    solved = {name: peer for name, peer in tuned.items() if not isinstance(screened[name], str)}

    sizes = {OURS: count} | dict.fromkeys(solved, sample * cores())
    with on_every_core(scenarios) as in_processes, ThreadPoolExecutor(cores()) as pool:
        jobs = {OURS: ours}
        for name in [name for name in ranked(screened, in_jax=False) if name in METHODS][:2]:
            jobs[name] = partial(in_processes, *solved[name].setting)
        batched = suite.trade_cells(model) <= _FEW_CELLS
        for name in ranked(screened, in_jax=True)[: None if batched else 1]:
            job = partial(solved[name].solve, np.inf)
            if batched:
                repeats = max(1, count // sizes[name])
                job, preparing[name] = _in_batches(name, on_device, repeats, *solved[name].setting)
                gap = max(gap, gap_to(answers[0], {k: v[0] for k, v in job().items()}, name))
                sizes[name] *= repeats
            jobs[name] = partial(_in_threads, pool, job)
        times = {name: Seconds([screened[name]]) for name in solved} | take_turns(jobs, rounds)
    times = {name: seconds.each(sizes[name]) for name, seconds in times.items()}
    return Race(times.pop(OURS), first_call, screened | times, preparing, gap)
