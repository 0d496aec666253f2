"""The applied model's institutions: their benchmark, their shocks, and their budgets."""

from dataclasses import dataclass, replace

import jax.numpy as jnp
from jax import Array

from scge_jax.models.institutions import Budgets, Given, Institutions
from scge_jax.solver.system import pytree, static


@pytree
@dataclass(frozen=True)
class Policy:
    """The shocks to the institutions, each as its distance from no shock."""

    income_tax: Array
    transfer: Array
    government: Array
    investment: Array


@pytree
@dataclass(frozen=True)
class Finances:
    """The benchmark's flows that no rate explains. Arrays are [region], or [region, household]."""

    institutions: Institutions
    policy: Policy
    transfer: Array
    remittance: Array
    grant: Array
    tariffs: Array
    government_saving: Array
    investment_elasticity: Array | None
    capital: int = static()

    def budgets(
        self,
        factor_income: Array,
        indirect_taxes: Array,
        inflow: Array,
        price_level: Array,
        heads: Array,
        consumer_price: Array,
        planned: Array,
    ) -> Budgets:
        """Balance the accounts. `planned` is the benchmark's two last budgets at the new prices.

        Transfers follow the consumer price. Remittances, grants and the government's saving follow
        the price level, as deficits do. The first two are part of the region's `inflow`. All four
        are amounts per head, and `heads` is the ratio of the population.
        """
        rate = self.institutions.income_tax_rate + self.policy.income_tax
        index = price_level * heads
        remittance, grant = index[:, None] * self.remittance, index * self.grant
        given = Given(
            factor_income=factor_income,
            transfer=self.transfer * (1 + self.policy.transfer) * (consumer_price * heads)[:, None],
            remittance=remittance,
            revenue=indirect_taxes + grant,
            inflow=inflow - remittance.sum(axis=1) - grant,
            government=planned[:, 0] * (1 + self.policy.government),
            government_saving=index * self.government_saving,
            investment=planned[:, 1] * (1 + self.policy.investment),
        )
        return replace(self.institutions, income_tax_rate=rate).budgets(given)

    def attraction(self, log_stock: Array, log_real_rent: Array) -> Array:
        """Return K̂ · (rent / the price of investment)^η, by which planned investment moves."""
        assert self.investment_elasticity is not None
        return jnp.exp(log_stock + self.investment_elasticity * log_real_rent)

    def eased(self, fraction: Array) -> "Finances":
        """Return the finances with a fraction of each shock."""
        policy = Policy(*(fraction * shock for shock in vars(self.policy).values()))
        return replace(self, policy=policy)
