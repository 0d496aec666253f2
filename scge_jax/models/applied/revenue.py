"""What each tax yields. The national accounts, the tables and the sources of EV read it here."""

from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scge_jax.blocks.institutions import Buyers
from scge_jax.core.arrays import by_buyer, by_region
from scge_jax.core.labels import FIXED
from scge_jax.models.applied.calibration import Calibration
from scge_jax.models.applied.emissions import Emitted
from scge_jax.models.applied.equations import Flows
from scge_jax.models.applied.tables import FINAL_TAXES
from scge_jax.models.applied.taxes import Charged


class Levy(NamedTuple):
    """A tax on some flow. Its cells have the region first."""

    tax: str
    table: str
    """In which a benchmark would hold it. Charges on emissions become the payer's other taxes."""
    part: Array
    """Of what is paid."""
    paid: Array
    log_price: Array
    """Of what is paid."""

    @property
    def revenue(self) -> Array:
        """In each cell."""
        return self.part * self.paid


def levies(base: Calibration, flows: Flows) -> Iterator[Levy]:
    """Yield every indirect tax that the model has, except the tariffs between its regions."""
    firms, markets = flows.production, base.markets
    on_sales = firms.sales, firms.sold.log_price
    yield Levy("output_tax", "output_tax", 1 - base.output_tax.net, *on_sales)
    if base.emissions is not None:
        charge = base.output_tax.net - firms.costs / jnp.where(base.sales > 0, firms.sales, 1.0)
        yield Levy("emission_charge", "output_tax", charge, *on_sales)
    for name, group, charged in (
        ("input_tax", "intermediate", firms.goods),
        ("factor_use_tax", "factors", firms.factors),
    ):
        if charged.net is not None:
            yield from _charges(name, charged, firms.inputs.spending(group, firms.costs))
    if flows.final.net is not None:
        bought = flows.baskets.purchases(flows.budget)
        final = jax.tree.map(
            lambda each: jnp.broadcast_to(by_buyer(each), bought.shape), flows.final
        )
        spans = Buyers(slice(None, -2), slice(-2, -1), slice(-1, None))
        for name, own in zip(FINAL_TAXES, spans if base.finances else [slice(None)], strict=False):
            yield from _charges(name, *jax.tree.map(itemgetter(np.s_[:, own]), (final, bought)))
    if markets.product_tax is not None:
        on_market = flows.spending, flows.purchases.log_price
        yield Levy("product_tax", "product_tax", 1 - markets.product_tax.net, *on_market)
    if base.world is not None and (foreign := flows.foreign) is not None:
        inward, outward = foreign.inward, foreign.outward
        if base.world.inward.tax is not None:
            rate = 1 / base.world.inward.tax.net - 1
            yield Levy(
                "import_tariff", "import_tariff", rate, foreign.imports, inward.log_world_price
            )
        if base.world.outward.tax is not None:
            yield Levy(
                "export_tax", "export_tax", outward.tax, foreign.shipped, outward.log_world_price
            )


def _charges(name: str, charged: Charged, paid: Array) -> Iterator[Levy]:
    assert charged.net is not None
    assert charged.taxed is not None
    log_price = by_buyer(charged.log_price)
    yield Levy(name, name, charged.taxed, paid, log_price)
    if name != "factor_use_tax":
        yield Levy("emission_charge", name, 1 - charged.net - charged.taxed, paid, log_price)


def by_tax(base: Calibration, flows: Flows) -> dict[str, Array]:
    """Return what every tax yields in each region, where it is paid."""
    found = dict.fromkeys(FIXED["tax"], jnp.zeros(len(base.sales)))
    found["tariff"] = by_region(flows.purchases.sourcing.tariff_share() * flows.home_spending)
    for levy in levies(base, flows):
        if base.emissions is not None or levy.tax != "emission_charge":
            found[levy.tax] += by_region(levy.revenue)
    if flows.accounts is not None:
        found["factor_tax"] = by_region(flows.accounts.factor_tax)
        found["income_tax"] = by_region(flows.accounts.income_tax)
    return found


def emitted(base: Calibration, flows: Flows) -> Emitted:
    """Return each coefficient times its quantity."""
    firms, final = flows.production, flows.final
    assert base.emissions is not None

    def burnt(coefficient: Array | None, paid: Array, log_price: Array) -> Array:
        return paid * (0.0 if coefficient is None else coefficient / jnp.exp(by_buyer(log_price)))

    inputs = firms.inputs.spending("intermediate", firms.costs)
    bought = flows.baskets.purchases(flows.budget)
    return Emitted(
        base.emissions.per_output * firms.sales / jnp.exp(firms.sold.log_price),
        burnt(base.on_inputs.emissions, inputs, firms.goods.log_price),
        burnt(base.on_final_demand.emissions, bought, final.log_price),
    )
