"""The indirect taxes: the base of each, its rate in the benchmark, and its wedge."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from scge_jax.blocks.block import Block
from scge_jax.blocks.institutions import Buyers
from scge_jax.blocks.taxes import Tax
from scge_jax.core.arrays import by_buyer, divide
from scge_jax.core.model import Model
from scge_jax.models.applied import finances
from scge_jax.models.applied.tables import FINAL_TAXES, RATES, TABLES

Tables = Callable[[str], Any]
"""Returns a table by its name, in NumPy or JAX."""

_PURCHASED = (
    *("trade", "freight", "route_margin", "tariff"),
    *("imports", "import_tariff", "import_margin", "product_margin"),
)


def base_of(tax: str, table: Tables) -> Any:
    """Return the benchmark value that a tax is a rate of, in the shape of its table."""
    if tax in FINAL_TAXES:
        bought = finances.purchases(table, table("final_demand").clip(min=0))
        paid = bought._replace(households=bought.households.sum(axis=1))
        return paid[FINAL_TAXES.index(tax)] - table(tax)
    match tax:
        case "tariff":
            margins = table("route_margin")
            return (
                table("trade") + table("freight") + (margins.sum(3) if _is_stored(margins) else 0)
            )
        case "import_tariff":
            return table("imports")
        case "export_tax":
            return table("exports") + table("composite_exports") + table("export_margin").sum(2)
        case "factor_use_tax":
            return table("value_added")
        case "input_tax":
            return table("intermediate") - table(tax)
        case "output_tax":
            costs = ("intermediate", "value_added", "factor_use_tax")
            return sum((table(name).sum(axis=1) for name in costs), table(tax))
    purchases = (TABLES[name].summed(table(name), TABLES[name].payer.axes) for name in _PURCHASED)
    return sum(purchases) - table("composite_exports")


def _is_stored(cells: Any) -> bool:
    """A table that is left out is a view of one 0, and adding it up would only take time."""
    return any(getattr(cells, "strides", [1])) or cells.size == 1


def benchmark_rate(tax: str, table: Tables) -> Any:
    """Return revenue over its base. No tax falls on a flow of 0."""
    base = base_of(tax, table)
    return table(tax) / (base + (base == 0))


def wedge(model: Model, tax: str, flow: Array) -> Tax | None:
    """Return a tax on the cells of a flow that are not 0, or None if the model does without it."""
    if not (model.is_given(tax) or model.is_given(RATES[tax])):
        return None
    there = flow != 0
    old = 1 / (1 + there * model.derive(RATES[tax]))
    if not model.is_given(RATES[tax]):
        return Tax(old, None)
    return Tax(1 / (1 + there * getattr(model, RATES[tax])), old)


def on_output(model: Model, costs: Array, sales: Array) -> Tax:
    """The tax is whatever sales leave over costs. A new rate adds its difference to that."""
    tax = Tax.on(costs, sales - costs)
    if not model.is_given("output_tax_rate"):
        return tax
    rise = (sales > 0) * (model.output_tax_rate - model.derive("output_tax_rate"))
    return Tax(tax.net - rise, tax.net)


class Charged(NamedTuple):
    """What buyers pay for each of their inputs, and where it goes. None stands for no charge."""

    log_price: Array
    net: Array | None = None
    """The part that the seller gets."""
    taxed: Array | None = None
    """The part that is ad valorem tax. The rest pays for emissions."""


class Charges(Block):
    """A buyer's own tax and the price of its emissions, [region, buyer, input].

    The buyer pays q̂ (1 + t′) / (1 + t) + emission price · emissions per unit.
    """

    tax: Tax | None
    emissions: Array | None

    @classmethod
    def of_final_buyers(cls, model: Model, bought: Array, several: bool) -> Self:
        """Calibrate to final purchases. Unless there are `several` buyers, households are alone."""

        def stacked(households: Array, *others: Array) -> Array:
            if not several:
                return households[:, None]
            groups = jnp.broadcast_to(households[:, None], bought[:, :-2].shape)
            return Buyers(groups, *others).stacked()

        def net(rate: Callable[[str], Any]) -> Array:
            rates = stacked(*(jnp.asarray(rate(RATES[name])) for name in FINAL_TAXES))
            return 1 / (1 + (bought != 0) * rates)

        tax = emissions = None
        if any(model.is_given(RATES[name]) for name in FINAL_TAXES):
            tax = Tax(net(model.array), net(model.derive))
        elif any(map(model.is_given, FINAL_TAXES)):
            tax = Tax(net(model.derive), None)
        if model.is_given("emission_per_consumption"):
            own = model.emission_per_consumption
            emissions = (bought != 0) * stacked(own, 0 * own, 0 * own)
        return cls(tax, emissions)

    @property
    def benchmark_net(self) -> Any:
        """The part of benchmark purchases that is not tax."""
        return 1.0 if self.tax is None else self.tax.homotopy(jnp.float64(0)).net

    def on(self, log_price: Array, emission_price: Array | None) -> Charged:
        """Add the charges to prices, which may lack the buyers' axis."""
        net = None if self.tax is None else self.tax.net
        priced = self.emissions is not None and emission_price is not None
        if priced or (self.tax is not None and self.tax.benchmark_net is not None):
            log_price = by_buyer(log_price)
            log_price += 0.0 if self.tax is None else self.tax.log_wedge
        if self.emissions is None or emission_price is None:
            return Charged(log_price, net, None if net is None else 1 - net)
        price = jnp.exp(log_price) + emission_price[:, None, None] * self.emissions
        part = divide(jnp.exp(log_price), price)
        kept = part if net is None else part * net
        return Charged(jnp.log(price), kept, part - kept)
