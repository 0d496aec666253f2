"""The Ando-Meng model's parameters, grouped by the equations that use them.

A group holds nothing else, so a derivative solves only the blocks that its parameter enters.
"""

from typing import NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from scge_jax.blocks.block import Block
from scge_jax.core.arrays import flip_routes
from scge_jax.core.model import Model
from scge_jax.models.ando_meng import options
from scge_jax.models.ando_meng.options import of_goods, of_transport
from scge_jax.models.ando_meng.trade_forms import SIZED, Imports, Routes
from scge_jax.solver.system import static


def exogenous_routes(model: Model) -> Routes:
    """Return the routes, at a freight rate of 1 and without regard to output."""
    preference = flip_routes(model.preference) if model.is_given("preference") else None
    if model.non_traded:
        allowed = jnp.asarray(options.open_routes(model).T, dtype=float)
        preference = allowed if preference is None else preference * allowed
    found = Routes(flip_routes(model.transport_cost), preference, model.sigma.T, model.trade_form)
    if options.is_open(model):
        found = found.replace(imports=Imports(model.import_share.T, model.import_price.T))
    if model.trade_form in SIZED:
        found = found.replace(size_elasticity=model.size_elasticity)
    return found


class Technology(NamedTuple):
    """What it takes to make each good."""

    input_coefficient: Array
    markup: Array
    """1 / (1 − α_L − α_K)."""

    @classmethod
    def of(cls, model: Model) -> Self:
        """Take it from a model."""
        input_share = 1 - of_goods(model.labor_share) - of_goods(model.capital_share)
        return cls(model.input_coefficient, 1 / input_share)


class Factor(Block):
    """Labour or capital, [region, activity]. Its owners stay where they are."""

    cost_share: Array
    owned: Array
    mobility: str = static()

    @property
    def crosses_regions(self) -> bool:
        """Say whether it can earn in one region for owners in another."""
        return 0 in options.MOBILITY[self.mobility]


def cost_shares(model: Model) -> tuple[Array, Factor, Factor]:
    """Return transport's input shares, labour and capital. Transport's shares add up to 1."""
    factors = of_transport(model.labor_share) + of_transport(model.capital_share)
    total = (model.transport_input_share.sum(axis=1) + factors)[:, None]
    scale = jnp.concatenate([jnp.ones_like(model.sigma), total], axis=1)
    return (
        model.transport_input_share / total,
        Factor(model.labor_share / scale, model.labor, options.mobility(model, "labor")),
        Factor(model.capital_share / scale, model.capital, options.mobility(model, "capital")),
    )


class Spending(NamedTuple):
    """How each activity's sales are spent again, and what foreigners spend."""

    input_coefficient: Array
    transport_input_share: Array
    value_added_share: Array
    consumption_share: Array
    mobile_factors: tuple[Factor, Factor] | None
    """Labour and capital, if either can work away from its owners' region."""
    exports: Array | None

    @classmethod
    def of(cls, model: Model) -> Self:
        """Take it from a model. Consumption shares are made to add up to exactly 1."""
        transport_input_share, labor, capital = cost_shares(model)
        return cls(
            model.input_coefficient,
            transport_input_share,
            labor.cost_share + capital.cost_share,
            model.consumption_share / model.consumption_share.sum(axis=1, keepdims=True),
            (labor, capital) if labor.crosses_regions or capital.crosses_regions else None,
            jnp.pad(model.exports, ((0, 0), (0, 1))) if options.is_open(model) else None,
        )
