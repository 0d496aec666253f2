"""What a region's working residents take home and pay, and what they and their landlords gain.

Workers gain the area under their supply curve for each pair of home and workplace, and landlords
the area under the supply curve of housing. Both are measured as by the rule of half, but with the
logarithmic mean in place of the arithmetic one, which is exact at a constant elasticity.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from scge_jax.core.arrays import divide, log_ratio
from scge_jax.models.applied.calibration import Calibration
from scge_jax.models.applied.commuting import Commutes, Commuting
from scge_jax.models.applied.equations import Flows, log_cost_of_living


class Residents(NamedTuple):
    """Each region's working residents, in an equilibrium. The logarithms are of ratios."""

    commuting: Commuting
    commutes: Commutes
    kept: Array
    """[region, household]: the part of their earnings that each group has after direct taxes."""
    saving_rate: Array
    log_earnings: Array
    """Of all of them together, after tax."""
    log_consumer_price: Array
    log_rent: Array
    log_utility: Array
    """û = market access · k̂ / (Ĉ^(1−h) r̂^h)."""

    @classmethod
    def of(cls, base: Calibration, flows: Flows) -> "Residents":
        """Rent is r̂ / P = (earnings after tax / P)^(1 / (1 + δ)), with P a national index."""
        commuting, commutes = base.commuting, flows.supply.commutes
        assert commuting is not None
        assert commutes is not None
        kept, saving_rate = commuting.kept, jnp.zeros_like(commuting.kept)
        if base.finances is not None and (accounts := flows.accounts) is not None:
            disposable = accounts.income - accounts.income_tax
            usual = (1 - base.finances.institutions.income_tax_rate) * accounts.income
            kept *= divide(disposable, usual, 1.0)
            saving_rate = divide(accounts.saving, disposable)
        log_kept = log_ratio(kept.sum(axis=1), commuting.kept.sum(axis=1))
        log_earnings = log_kept + log_ratio(
            commutes.earnings.sum(axis=1), commuting.earnings.sum(axis=1)
        )
        log_price, lived_in = log_cost_of_living(base, flows.baskets), commuting.residents != 0
        if commuting.rent_deflator == "mean_wage":
            weight, log_ratios = divide(commuting.wage_bill, commuting.jobs), commutes.log_wage
        else:
            weight, log_ratios = base.income, log_price
        index = jnp.log(weight @ jnp.exp(log_ratios) / weight.sum())
        log_rent = index + lived_in * (log_earnings - index) / (
            1 + commuting.housing_supply_elasticity
        )
        log_cost = log_price + commuting.housing_share * (log_rent - log_price)
        log_utility = lived_in * (commutes.log_access + log_kept - log_cost)
        parts = kept, saving_rate, log_earnings, log_price, log_rent, log_utility
        return cls(commuting, commutes, *parts)

    @property
    def log_residents(self) -> Array:
        """Of each home's workers."""
        return self.commutes.log_residents

    @property
    def log_flows(self) -> Array:
        """Of the workers on each pair, [origin, destination]."""
        return self.commuting.log_flows(self.commutes)

    @property
    def log_real_wage(self) -> Array:
        """log x: of a pair's wage after tax and commuting, over the cost of goods and housing."""
        return self.log_utility[:, None] + self.commuting.log_wage_net_of_cost(self.commutes)

    @property
    def pair_earnings(self) -> Array:
        """In money before tax, [origin, destination]."""
        return self.commuting.pair_earnings() * jnp.exp(self.log_flows + self.commutes.log_wage)


def with_surplus(
    of_goods: dict[str, Array], new: Residents, old: Residents | None = None
) -> dict[str, Array]:
    """Return the measures of welfare against another equilibrium, or against the benchmark.

    With z a pair's old earnings after tax, Z their sum over workplaces, and m(y) = (y − 1) / log y:

    worker_ev    Σ_i z · log x · m(x · the ratio of the pair's share of its home's workers), and a
                 part, in proportion to Z, of what the nation's workers gain by moving house
    landlord_ev  h Z · log(r̂ / Ĉ) · m(Ẑ / Ĉ), which is h Z (Ẑ / Ĉ − 1) / (1 + δ) where Ĉ = P
    ev           the two, and the EV `of_goods` less the part Z (Ẑ / Ĉ − 1) that earnings buy
    """

    def change(name: str) -> Array:
        return getattr(new, name) if old is None else getattr(new, name) - getattr(old, name)

    pairs, kept, heads = new.commuting.pair_earnings(), new.commuting.kept, new.commuting.residents
    if old is not None:
        pairs, kept, heads = (
            old.pair_earnings,
            old.kept,
            heads * jnp.exp(old.commutes.log_residents),
        )
    pairs *= kept.sum(axis=1, keepdims=True)
    log_wage, log_flows = change("log_real_wage"), change("log_flows")
    mean_earnings = pairs * _log_mean(log_wage + log_flows)
    earnings, log_price = pairs.sum(axis=1), change("log_consumer_price")
    staying = log_flows - change("log_residents")[:, None]
    workers = jnp.sum(pairs * _log_mean(log_wage + staying) * log_wage, axis=1)
    workers += earnings / earnings.sum() * (jnp.sum(mean_earnings * log_wage) - workers.sum())
    log_real = change("log_earnings") - log_price
    landlords = new.commuting.housing_share * earnings * _log_mean(log_real)
    landlords *= change("log_rent") - log_price
    further = workers + landlords - earnings * jnp.expm1(log_real)
    found = {
        "ev": of_goods["ev"] + further,
        "cv": of_goods["cv"] + further * jnp.exp(log_price),
        "worker_ev": workers,
        "landlord_ev": landlords,
    }
    found |= {f"{name}_per_head": divide(found[name], heads) for name in ("ev", "worker_ev")}
    if "household_ev" in of_goods:
        # What movers save was never in the EV of consumption, so it is not taken out of it.
        saved = new.saving_rate * jnp.sum(mean_earnings * log_flows, axis=1, keepdims=True)
        share = divide(kept, kept.sum(axis=1, keepdims=True))
        found["household_ev"] = of_goods["household_ev"] + share * (further[:, None] + saved)
    return found


def _log_mean(log_ratio: Array) -> Array:
    """Return the logarithmic mean of a ratio and 1. Near 1 a series keeps its derivatives exact."""
    near = jnp.abs(log_ratio) < 0.01
    series, safe = jnp.ones_like(log_ratio), jnp.where(near, 1.0, log_ratio)
    for order in range(7, 1, -1):
        series = 1 + series * log_ratio / order
    return jnp.where(near, series, jnp.expm1(safe) / safe)


def results(base: Calibration, flows: Flows) -> dict[str, Array]:
    """Return the results of a model with commuters, other than the EV."""
    found = Residents.of(base, flows)
    commuting, commutes = found.commuting, found.commutes
    workers = commuting.residents[:, None] * commuting.share
    return {
        "residents": jnp.exp(commutes.log_residents),
        "jobs": jnp.exp(commutes.log_jobs),
        "rent": jnp.exp(found.log_rent),
        "welfare": jnp.exp(commuting.log_welfare(found.log_utility)),
        "commuters": workers * jnp.exp(found.log_flows),
    }
