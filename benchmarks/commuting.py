"""Germany's 401 counties, against the toolkit's own equations in NumPy under scipy's methods."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
from scipy import sparse

import scge_jax as scge
from benchmarks.methods import DENSE, METHODS, Method, find_root
from benchmarks.races import gap_to
from benchmarks.tables import figure, header, row, time
from benchmarks.timing import Seconds, once, screen, take_turns
from experiments import germany
from scge_jax.analysis.equilibrium import equilibrate

_STRIDES = (0.3, 0.15, 0.6)
"""Of an iteration's step in wages, for each unit of excess supply."""


class Toolkit:
    """One sector and one factor, with the unknowns log ŵ and log û and a sparse commuting matrix.

    It computes the results by county and welfare, but no flows, no EV and no test of stability.
    """

    def __init__(self, model: scge.Applied) -> None:
        self.model, self.commuters = model, sparse.coo_array(model.array("commuters"))
        self.residents, self.jobs = self.commuters.sum(axis=1), self.commuters.sum(axis=0)
        trade = model.array("trade")[..., 0]
        self.wage, self.income = trade.sum(axis=1) / self.jobs, trade.sum(axis=0)
        self.trade_share = np.ascontiguousarray((trade / self.income).T)
        names = ("commuting_elasticity", "housing_share", "housing_supply_elasticity")
        names += ("agglomeration_elasticity", "sigma")
        self.numbers = [float(model.array(name).flat[0]) for name in names]
        self.moves_trade = not model.is_default("iceberg")

    def shock(self) -> None:
        """Do the work that a scenario needs only once."""
        epsilon, sigma, pairs = self.numbers[0], self.numbers[-1], self.commuters.coords
        workers = self.commuters.data * self.model.array("commuting_cost")[pairs] ** -epsilon
        self.by_home = sparse.csr_array((workers, pairs))
        self.by_workplace, self.sourcing = self.by_home.T.tocsr(), self.trade_share
        if self.moves_trade:
            self.sourcing = self.sourcing * self.model.array("iceberg")[..., 0].T ** (1 - sigma)

    def equations(self, unknowns: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Return the gaps in the labour markets and in utility, and the results."""
        epsilon, housing, supply, density, sigma = self.numbers
        wage, utility = np.exp(unknowns).reshape(2, -1)
        level = wage @ self.wage / self.wage.sum()
        wage, pull = wage / level, utility**epsilon
        welfare = pull @ self.residents / self.residents.sum()
        residents, attraction = pull / welfare, wage**epsilon
        access = self.by_home @ attraction / self.residents
        leaving = residents / access
        jobs = attraction * (self.by_workplace @ leaving) / self.jobs
        earnings = leaving * (self.by_home @ (attraction * wage * self.wage))
        offer = (wage / jobs**density) ** (1 - sigma)
        index = self.sourcing @ offer
        sales = offer * ((earnings / index) @ self.sourcing)
        price, rent = index ** (1 / (1 - sigma)), (earnings / self.income) ** (1 / (1 + supply))
        attained = access ** (1 / epsilon) / (price ** (1 - housing) * rent**housing)
        gaps = level * wage * jobs * self.wage * self.jobs / sales, utility / attained
        found = {"wage": wage, "rent": rent, "price_index": price, "residents": residents}
        found |= {"employment": jobs, "welfare": welfare ** (1 / epsilon)}
        return np.log(np.concatenate(gaps)), found

    def solve(self, method: Method, stride: float, deadline: float = np.inf) -> dict:
        """Return the results, from the benchmark."""
        self.shock()
        reach = np.repeat([stride, 0.5], len(self.jobs))
        root = find_root(method, lambda at: self.equations(at)[0], 0 * reach, None, deadline, reach)
        return self.equations(root)[1]


class Race(NamedTuple):
    """Times are in seconds."""

    ours: Seconds
    equilibrium: Seconds
    """Ours without the test of stability."""
    first_call: float
    peer: str
    theirs: Seconds
    gap: float


def race(model: scge.Applied, rounds: int) -> Race:
    """Race a cold solve against the fastest method, in its best setting, to the same tolerance."""
    toolkit, ours = Toolkit(model), partial(scge.solve, model)
    first_call = once(ours)
    screened = screen(
        {
            name: [partial(toolkit.solve, each, stride) for each in methods for stride in _STRIDES]
            for name, methods in METHODS.items()
            if name not in DENSE
        }
    )
    peer = min((n for n in screened if screened[n][0]), key=lambda name: screened[name][1])
    theirs = screened[peer][0]
    gap = gap_to(germany.as_in_toolkit(model, ours()), theirs(), peer)
    alone = lambda: jax.block_until_ready(equilibrate(model))  # noqa: E731
    times = take_turns({"ours": ours, "alone": alone, "theirs": theirs}, rounds)
    return Race(times["ours"], times["alone"], first_call, peer, times["theirs"], gap)


def _rows(folder: Path, rounds: int) -> Iterator[tuple[str, ...]]:
    model = germany.load(folder)
    for scenario in germany.SCENARIOS:
        found = race(germany.shocked(model, folder, scenario), rounds)
        peer = f"{time(found.theirs)}, {found.peer} (within {found.gap:.0e})"
        ours = map(time, (found.ours, found.equilibrium, found.first_call))
        yield scenario, *ours, peer, f"{figure(found.theirs / found.ours)}×"
    ranking = partial(scge.elasticities, model, of="welfare", wrt="commuting_cost")
    first_call, seconds = once(ranking), take_turns({"ours": ranking}, rounds)["ours"]
    links = np.count_nonzero(model.array("commuters"))
    peer = f"{time(links * found.theirs)}, at one such solve for each"
    ratio = f"{figure(links * found.theirs / seconds)}×"
    yield f"Returns on {links:,} links", time(seconds), "", time(first_call), peer, ratio


def print_table(folder: Path, rounds: int) -> None:
    """Time both counterfactuals, and the ranking of all commuting links."""
    titles = "scge-jax", "Without the test of stability", "First call", "Fastest in NumPy", "Ratio"
    header("Germany, 401 counties", *titles)
    for cells in _rows(folder, rounds):
        row(*cells)
