"""A preconditioner that suits every option of the applied model.

Like `aggregate`, it solves exactly for each region's prices, sales or factor prices moving
together. It finds that merged Jacobian from the full one, at a product for each merged unknown, so
it needs no formula for any option.
"""

from typing import TYPE_CHECKING

import jax.numpy as jnp
from jax import Array, lax, ops
from jax.tree_util import Partial

from scge_jax.models.applied.factors import MARKETS
from scge_jax.models.arithmetic import divide
from scge_jax.solver.dense import inverse
from scge_jax.solver.system import LinearMap

if TYPE_CHECKING:
    from scge_jax.models.applied.economy import Economy, Flows

_MOST_REGIONS = 150
"""Past this, runs of neighbours in the list are merged too."""
_BATCH_CELLS = 2**22


def preconditioner(economy: "Economy", flows: "Flows", product: LinearMap) -> Partial:
    """Return the map that corrects the averages of a residual's groups by the merged model."""
    group, count = _groups(economy)
    ones = economy.split(1 + economy.start())
    value = ones._replace(
        price=economy.cost_fraction * flows.sales,
        sales=flows.demand,
        factor_price=economy.factors.pool(flows.factor_supply),
    ).joined()
    value = jnp.abs(value) + 1e-30 * flows.sales.sum() * (value == 0)
    weight = divide(value, ops.segment_sum(value, group, count)[group])

    def column(number: Array) -> Array:
        return ops.segment_sum(weight * product((group == number) * 1.0), group, count)

    batch = max(1, _BATCH_CELLS // (economy.trade.share.size + economy.input_share.size))
    rounds = -(-count // batch)
    merged = lax.map(column, jnp.arange(count), batch_size=-(-count // rounds)).T
    return Partial(_correct, group, weight, inverse(merged) - jnp.eye(count))


def _correct(group: Array, weight: Array, correction: Array, vector: Array) -> Array:
    return vector + (correction @ ops.segment_sum(weight * vector, group, len(correction)))[group]


def _groups(economy: "Economy") -> tuple[Array, int]:
    """Return the number of each unknown's group, and how many groups there are."""
    regions, sectors = economy.sales.shape
    zones = min(regions, _MOST_REGIONS)
    zone = (jnp.arange(regions) * zones // regions)[:, None]
    factors, count, cells = economy.factors, 2 * zones, []
    for kind in factors.mobility:
        if "region" in MARKETS[kind]:
            own, size = zone, zones
        else:
            size = sectors if MARKETS[kind] else 1
            own = jnp.arange(size)
        cells.append(jnp.broadcast_to(count + own, factors.owned.shape[:2]))
        count += size
    numbers = jnp.stack(cells, axis=-1) * 1.0
    ones = economy.split(1 + economy.start())
    elastic = len(factors.elastic)
    groups = ones._replace(
        price=zone * ones.price,
        sales=(zones + zone) * ones.sales,
        factor_price=factors.pool(numbers) / factors.pool(jnp.ones_like(numbers)),
        response=count + elastic * zone + jnp.arange(elastic),
        exchange_rate=(count + elastic * zones) * ones.exchange_rate,
    )
    count += elastic * zones + ones.exchange_rate.size
    if ones.tariffs.size:
        groups, count = groups._replace(tariffs=count + zone[:, 0]), count + zones
    return jnp.round(groups.joined()).astype(jnp.int32), count
