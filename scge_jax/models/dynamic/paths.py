"""The base path and the policy path, as one chain of years.

Each year is the applied model in units of the trend (1 + growth)^t, so that whatever the model does
not explain grows with that trend, and a steady state is the benchmark over again.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array

from scge_jax.blocks.institutions import Buyers
from scge_jax.core.labels import Labels
from scge_jax.core.model import Model
from scge_jax.core.swaps import phased
from scge_jax.models.applied import closures, options
from scge_jax.models.applied.calibration import calibrate
from scge_jax.models.applied.model import Applied
from scge_jax.models.applied.numerics import AppliedSystem, flows_at
from scge_jax.solver.chain import Chain
from scge_jax.solver.system import System, pytree

SHOCKS = tuple(name for name, parameter in Applied.parameters.items() if parameter.shock)
_NO_CAP = 1e3
"""A cap on emissions, as a ratio, that stands for none."""


def applied_model(model: Model) -> Applied:
    """Return the applied model inside a dynamic one, with the shocks in full."""
    labels = Labels({k: v for k, v in model.labels.sets.items() if k in Applied.label_sets()})
    frame = model._frame._replace(labels=labels)
    return Applied._assemble(frame, model._leaves[: len(Applied.parameters)])


def _level(rates: Array, year: Any) -> Array:
    """Return Π (1 + rate) over the years before this one."""
    return jnp.exp(jnp.sum(jnp.log1p(rates) * (jnp.arange(rates.shape[-1]) < year), axis=-1))


@pytree
class Paths(Chain):
    """The base path's years, then the policy path's. The state is each region's capital K̂."""

    model: Model

    @property
    def years(self) -> int:
        """The length of one path."""
        return len(self.model.labels["year"])

    def count(self) -> int:
        """Two links for each year."""
        return 2 * self.years

    def first_state(self) -> Array:
        """Both paths start from the benchmark's capital."""
        return jnp.ones(len(self.model.labels["region"]))

    def in_year(self, number: Any, capital: Array) -> Applied:
        """Return one link's model. A shock is none + phase · (shock − none) on the policy path."""
        model, year = self.model, number % self.years
        timed = model.labels.sets.get("shock")

        def phase(name: str) -> Any:
            if timed is not None and name not in timed:
                return 1.0 * (number >= self.years)
            return (number >= self.years) * model.phase[timed.index(name) if timed else 0, year]

        applied = phased(applied_model(model), phase)
        values = {"productivity": applied.productivity * _level(model.productivity_growth, year)}
        if model.is_given("emission_cap"):
            in_force = phase("emission_cap") > 0
            values["emission_cap"] = jnp.where(in_force, applied.emission_cap, _NO_CAP)
        supply = applied.endowment.at[:, options.capital(model)].multiply(capital)
        if model.is_given("labor_growth"):
            workers = _level(model.labor_growth, year) / (1 + model.growth) ** year
            supply *= jnp.where(options.is_labor(model), workers[:, None], 1.0)
        return applied._unchecked(values | {"endowment": supply})

    def link(self, number: Any, state: Array) -> System:
        """Return one year's equations."""
        return self.in_year(number, state).blocks()[0]()

    def next_capital(self, capital: Array, investment: Array) -> Array:
        """Return K̂′ = ((1 − δ) K̂ + (δ + capital_growth) Î) / (1 + growth)."""
        model = self.model
        built = (model.depreciation + model.capital_growth) * investment
        return capital + (built - (model.depreciation + model.growth) * capital) / (
            1 + model.growth
        )

    def advance(self, number: Array, state: Array, link: Any, root: Array) -> Array:
        """Build next year's capital, or after the base path's last year start again."""
        if not isinstance(link, AppliedSystem):
            plain, root = closures.settled(link.model, root)
            link = AppliedSystem(calibrate(plain))
        flows = flows_at(link.base, root)
        real = Buyers.of(flows.baskets.real_spending(flows.budget)).investment
        investment = real / Buyers.of(link.base.demand.budget).investment
        return jnp.where(number == self.years - 1, 1.0, self.next_capital(state, investment))
