"""What a region's working residents take home and pay, and what they and their landlords gain.

Workers gain what the choice of a home and a workplace is worth to those who were on each pair
before, and landlords the area under the supply curve of housing.
"""

from typing import NamedTuple

import jax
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
    def log_expected(self) -> Array:
        """Of expected utility over all that a worker may choose among: [1, 1] or [origin, 1]."""
        if self.commuting.residence == "mobile":
            return self.commuting.log_welfare(self.log_utility)[None, None]
        return self.log_utility[:, None]

    @property
    def log_take_home(self) -> Array:
        """Of a pair's wage after tax, [origin, destination]."""
        log_kept = log_ratio(self.kept.sum(axis=1), self.commuting.kept.sum(axis=1))
        return log_kept[:, None] + self.commutes.log_wage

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

    worker_ev    Σ_i z (T − 1), with T the ratio of those workers' utility, from `_log_gain`
    landlord_ev  h Z · log(r̂ / Ĉ) · m(Ẑ / Ĉ), which is h Z (Ẑ / Ĉ − 1) / (1 + δ) where Ĉ = P
    ev           the two, and the EV `of_goods` less the part Z (Ẑ / Ĉ − 1) that earnings buy
    cv           likewise at the new prices, where the workers' part is Σ_i z ŵ k̂ (1 − 1 / T)
    """

    def change(name: str) -> Array:
        return getattr(new, name) if old is None else getattr(new, name) - getattr(old, name)

    commuting = new.commuting
    pairs, kept, heads = commuting.pair_earnings(), commuting.kept, commuting.residents
    choices = commuting.share
    if old is not None:
        pairs, kept, heads = (
            old.pair_earnings,
            old.kept,
            heads * jnp.exp(old.commutes.log_residents),
        )
        choices *= jnp.exp(
            old.commuting.elasticity * old.commuting.log_wage_net_of_cost(old.commutes)
        )
    pairs *= kept.sum(axis=1, keepdims=True)
    log_wage, log_flows = change("log_real_wage"), change("log_flows")
    log_gain = _log_gain(commuting, heads[:, None] * choices, log_wage, change("log_expected"))
    power = 1.0 if commuting.supply_elasticity is None else 1 + commuting.supply_elasticity[:, None]
    gains = pairs * jnp.expm1(power * log_gain) / power  # With the surplus of those who take work.
    workers = gains.sum(axis=1)
    compensation = jnp.sum(gains * jnp.exp(change("log_take_home") - log_gain), axis=1)
    earnings, log_price = pairs.sum(axis=1), change("log_consumer_price")
    log_real = change("log_earnings") - log_price
    landlords = commuting.housing_share * earnings * _log_mean(log_real)
    landlords *= change("log_rent") - log_price
    further = workers + landlords - earnings * jnp.expm1(log_real)
    found = {
        "ev": of_goods["ev"] + further,
        "cv": of_goods["cv"] + compensation + (further - workers) * jnp.exp(log_price),
        "worker_ev": workers,
        "landlord_ev": landlords,
    }
    found |= {f"{name}_per_head": divide(found[name], heads) for name in ("ev", "worker_ev")}
    if "household_ev" in of_goods:
        # What movers save was never in the EV of consumption, so it is not taken out of it.
        moved = pairs * _log_mean(log_wage + log_flows) * log_flows
        saved = new.saving_rate * moved.sum(axis=1, keepdims=True)
        share = divide(kept, kept.sum(axis=1, keepdims=True))
        found["household_ev"] = of_goods["household_ev"] + share * (further[:, None] + saved)
    return found


def _log_gain(commuting: Commuting, workers: Array, log_wage: Array, log_expected: Array) -> Array:
    """Return log T, the mean gain of the `workers` who were on each pair, whether or not they stay.

    A pair's share grows by g = (x / expected utility)^ε, and switching adds (g − 1 − log g) / ε to
    log x. The mean of the two over all workers is exactly log expected utility. Where a pair
    shrinks that surplus is its leavers', and where it grows it is newcomers', who come from all
    pairs. The pair's own workers keep the part 1 / (1 + g²) of it, which is smooth.
    """
    log_growth = commuting.elasticity * (log_wage - log_expected)
    switching = (jnp.expm1(log_growth) - log_growth) / commuting.elasticity
    own = switching * jax.nn.sigmoid(-2 * log_growth)
    among = None if commuting.residence == "mobile" else 1
    pooled, heads = (
        x.sum(axis=among, keepdims=True) for x in (workers * (switching - own), workers)
    )
    return log_wage + own + divide(pooled, heads)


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
