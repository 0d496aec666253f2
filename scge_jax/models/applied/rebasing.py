"""An equilibrium of the applied model in the form of a benchmark."""

import jax.numpy as jnp
from jax import Array

from scge_jax.blocks.institutions import Buyers
from scge_jax.core.arrays import by_buyer, divide, unless_noise
from scge_jax.core.model import Model
from scge_jax.models.applied import residents, revenue
from scge_jax.models.applied.calibration import Calibration
from scge_jax.models.applied.equations import Flows, expected_transfers, routes
from scge_jax.models.applied.results import in_numeraire, less_imports
from scge_jax.models.applied.tables import FINAL_TAXES, FROM_ABROAD


def table(model: Model, unknowns: Array) -> dict[str, Array]:
    """Return the parameters with which the equilibrium is the benchmark."""
    base, flows = in_numeraire(model, unknowns)
    found = money_values(model, base, flows) | _by_buyer(base, flows) | _coefficients(base, flows)
    if flows.baskets.needs is not None:
        bought = base.of_households(flows.baskets.purchases(flows.budget))
        found["subsistence"] = divide(flows.baskets.needs.sum(axis=1), bought.sum(axis=1))
    if base.finances is not None:  # A table has no factors that work for owners elsewhere.
        lent = base.finances.institutions.ownership * flows.earned_elsewhere[:, None]
        found["household_income"] = jnp.maximum(found["household_income"] - lent, 0.0)
        found["remittance"] += lent.sum(axis=2)
    if base.factors.wage_curve is not None:
        rates, paid = base.factors.unemployment_rates(flows.log.supply), base.factors.by_region
        found["unemployment"] = divide(
            jnp.sum(paid * rates, 1), jnp.sum(paid * (rates > 0), 1), 0.05
        )
    if base.commuting is not None:
        found["commuters"] = residents.results(base, flows)["commuters"]
    if model.is_given("generalised_cost"):
        found["generalised_cost"] = model.generalised_cost * model.generalised_cost_scale
    if model.is_given("revenue_share"):
        found["revenue_share"] = model.revenue_share
    for name, tax in (("government_demand", FINAL_TAXES[1]), ("investment_demand", FINAL_TAXES[2])):
        if not model.is_given(name):  # Giving one would change what adjusts by default.
            found = {key: cells for key, cells in found.items() if key not in (name, tax)}
    return found


def money_values(model: Model, base: Calibration, flows: Flows) -> dict[str, Array]:
    """Return the money values of these flows, under the names of the benchmark's tables."""
    firms, paid, pooled = flows.production, routes(base, flows), base.classes.pooled
    bought, hired = (
        flows.baskets.purchases(flows.budget),
        firms.inputs.spending("factors", firms.costs),
    )
    carried = model.transport_sector is not None
    found = {
        "trade": less_imports(base, flows, paid.goods),
        "freight": paid.margins[0] if carried else jnp.zeros_like(paid.goods),
        "tariff": paid.tariff,
        "intermediate": firms.inputs.spending("intermediate", firms.costs).swapaxes(1, 2),
        "value_added": (hired if firms.factors.net is None else hired * firms.factors.net).swapaxes(
            1, 2
        ),
        "final_demand": bought.sum(axis=1),
        "inventory": unless_noise(pooled(flows.inventory), pooled(flows.spending)),
        **_taxes(base, flows),
    }
    if paid.margins[carried:]:
        found["route_margin"] = jnp.stack(paid.margins[carried:], axis=-1)
    if (distributed := flows.purchases.distributed) is not None:
        values = distributed.values(flows.purchases.composite_share * flows.spending)
        found["product_margin"] = pooled(values.swapaxes(1, 2)).swapaxes(1, 2)
    if firms.sold.make is not None:
        found["make"] = firms.sold.make.spending("products", firms.sales).swapaxes(1, 2)
    if (foreign := flows.foreign) is not None:
        exports = "exports" if base.markets.transformation is None else "composite_exports"
        found |= {"imports": foreign.imports, exports: foreign.exports}
        if foreign.inward.distributed is not None:
            found["import_margin"] = foreign.inward.margins(foreign.landed)
        if foreign.outward.distributed is not None:
            found["export_margin"] = foreign.outward.margins(foreign.shipped)
    return found | _of_institutions(base, flows, Buyers.of(bought)) if base.finances else found


def _taxes(base: Calibration, flows: Flows) -> dict[str, Array]:
    found: dict[str, Array] = {}
    for levy in revenue.levies(base, flows):
        cells = levy.revenue
        if levy.table in FINAL_TAXES:
            cells = cells.sum(axis=1)
        elif levy.table == "product_tax":
            cells = base.classes.pooled(cells)
        found[levy.table] = found.get(levy.table, 0) + (
            cells.swapaxes(1, 2) if cells.ndim == 3 else cells
        )
    return found | {"output_tax": unless_noise(found["output_tax"], flows.production.sales)}


def _of_institutions(base: Calibration, flows: Flows, bought: Buyers) -> dict[str, Array]:
    finances, accounts = base.finances, flows.accounts
    assert finances is not None
    assert accounts is not None
    index, earned = flows.supply.price_level * flows.supply.heads, flows.supply.received.sum(axis=1)
    shared = expected_transfers(base, flows.log, flows.supply)
    found = {
        "household_demand": bought.households,
        "government_demand": bought.government,
        "investment_demand": bought.investment,
        "household_income": jnp.maximum(accounts.earnings, 0.0),
        "factor_tax": accounts.factor_tax,
        "income_tax": accounts.income_tax,
        "transfer": accounts.transfer,
        "remittance": index[:, None] * finances.remittance,
        "grant": index * finances.grant + (0.0 if shared is None else shared),
    }
    if finances.abroad is not None:
        found |= dict(zip(FROM_ABROAD, finances.abroad.at(flows.log.exchange_rate), strict=True))
        earned += found["foreign_income"]
    if finances.retained is not None:
        found["retained_earnings"] = finances.retained * earned
    return found


def _by_buyer(base: Calibration, flows: Flows) -> dict[str, Array]:
    """Return the sectors' parts of trade and of imports, if they have their own origins."""
    if base.classes.number == 1:
        return {}

    def of_firms(values: Array) -> Array:
        return base.classes.apart(values)[..., 1:, :].swapaxes(-1, -2)

    found = {"input_trade": of_firms(flows.purchases.sourcing.values(flows.home_spending).goods)}
    if flows.foreign is not None:
        goods = base.classes.repeated(flows.foreign.inward.goods + 0 * base.sales)
        found["input_imports"] = of_firms(goods * flows.purchases.import_share * flows.spending)
    return found


def _coefficients(base: Calibration, flows: Flows) -> dict[str, Array]:
    """Return what is given for a unit of money, now that a unit of money buys another quantity."""
    firms, found = flows.production, {}
    consumer_price = jnp.exp(by_buyer(flows.final.log_price)[:, 0])
    if base.cpi_weight is not None:
        found["cpi_weight"] = base.cpi_weight * consumer_price
    if base.emissions is None:
        return found
    found["emission_per_output"] = base.emissions.per_output / jnp.exp(firms.sold.log_price)
    if (per_input := base.on_inputs.emissions) is not None:
        found["emission_per_input"] = (per_input / jnp.exp(firms.goods.log_price)).swapaxes(1, 2)
    if base.on_final_demand.emissions is not None:
        bought = base.of_households(flows.baskets.purchases(flows.budget)).sum(axis=1)
        found["emission_per_consumption"] = divide(
            revenue.emitted(base, flows).final.sum(1), bought
        )
    return found
