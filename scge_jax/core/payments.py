"""How a model lists its payments, from which a social accounting matrix is put together."""

from typing import Any, NamedTuple

import jax.numpy as jnp

from scge_jax.solver.system import pytree, static


class Account(NamedTuple):
    """A family of accounts of one kind. The axes are those of the payment that names it."""

    kind: str
    """Such as "activity", "commodity", "factor", "household", "government" or "investment"."""
    region: str | None = "region"
    """The axis that gives each account's region, or None for one outside the regions."""
    item: str | None = None
    """The axis that tells a region's accounts apart, such as "sector"."""
    label: str = ""
    """The one item that is meant, where no axis gives it."""

    @property
    def axes(self) -> tuple[str, ...]:
        """The axes that tell the family's accounts apart."""
        return tuple(filter(None, (self.region, self.item)))


@pytree
class Payment:
    """Money from one family of accounts to another. Axes that neither names are added up."""

    payer: Account = static()
    payee: Account = static()
    axes: tuple[str, ...] = static()
    amount: Any


ACTIVITY = Account("activity", item="sector")
COMMODITY = Account("commodity", item="sector")
ABROAD = Account("rest of world", None)
BETWEEN_REGIONS = Account("between regions", None)
"""It clears the flows of which a model knows each region's net amount, but not the partners."""


def either_way(payer: Account, payee: Account, axes: tuple[str, ...], amount: Any) -> list[Payment]:
    """Book each amount in the direction in which it is positive."""
    there, back = jnp.maximum(amount, 0.0), jnp.maximum(-amount, 0.0)
    return [Payment(payer, payee, axes, there), Payment(payee, payer, axes, back)]
