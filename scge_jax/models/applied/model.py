"""The applied model's parameters and results."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from scge_jax.models.applied import checks
from scge_jax.models.applied.calibration import calibrate
from scge_jax.models.applied.economy import Economy
from scge_jax.models.arithmetic import divide, flip_routes
from scge_jax.models.base import Model, Result
from scge_jax.models.labels import REGION, REGION_SECTOR, ROUTE, Labels
from scge_jax.models.parameters import (
    FINITE,
    NON_NEGATIVE,
    POSITIVE,
    RATE,
    Domain,
    Parameter,
    namespace,
)
from scge_jax.solver.system import System

_FACTOR_USE = ("region", "factor", "sector")
_SHOCKS = ("iceberg", "transport_cost", "productivity", "endowment", "deficit_scale", "tariff_rate")


def _money(axes: tuple[str, ...], domain: Domain, default: float | None = None) -> Parameter:
    return Parameter(axes, domain, default, benchmark=True, linked=True)


class Applied(Model):
    """Many regions, sectors and factors, Armington trade, and transport that uses resources.

    Takes the arrays named in `parameters` as keywords, `transport_sector` (a label or position)
    if there is freight, and optionally `regions`, `sectors` and `factors` (labels). With no shock
    it returns its benchmark exactly.
    """

    kind = "applied"
    parameters: ClassVar[Mapping[str, Parameter]] = {
        "trade": _money(ROUTE, NON_NEGATIVE),
        "freight": _money(ROUTE, NON_NEGATIVE, 0.0),
        "tariff": _money(ROUTE, FINITE, 0.0),
        "intermediate": _money(("region", "input", "sector"), FINITE),
        "value_added": _money(_FACTOR_USE, FINITE),
        "final_demand": _money(REGION_SECTOR, FINITE),
        "inventory": _money(REGION_SECTOR, FINITE, 0.0),
        "output_tax": _money(REGION_SECTOR, FINITE, 0.0),
        "imports": Parameter(REGION_SECTOR, NON_NEGATIVE, None, True, benchmark=True, linked=True),
        "exports": Parameter(REGION_SECTOR, NON_NEGATIVE, None, True, benchmark=True, linked=True),
        "sigma": Parameter(REGION_SECTOR, NON_NEGATIVE),
        "sigma_local": Parameter(REGION_SECTOR, NON_NEGATIVE, derived=True),
        "sigma_top": Parameter(REGION_SECTOR, NON_NEGATIVE, default=1.0),
        "sigma_factor": Parameter(REGION_SECTOR, NON_NEGATIVE, default=1.0),
        "sigma_household": Parameter(REGION, NON_NEGATIVE, default=1.0),
        "iceberg": Parameter(ROUTE, POSITIVE, default=1.0),
        "transport_cost": Parameter(ROUTE, POSITIVE, default=1.0),
        "productivity": Parameter(REGION_SECTOR, POSITIVE, default=1.0),
        "endowment": Parameter(("region", "factor"), POSITIVE, default=1.0),
        "deficit_scale": Parameter((), FINITE, default=1.0),
        "tariff_rate": Parameter(ROUTE, RATE, derived=True),
    }
    settings: ClassVar[Mapping[str, Any]] = {"transport_sector": None}
    outputs: ClassVar[Mapping[str, Result]] = {
        "real_income": Result(REGION),
        "ev": Result(REGION, signed=True),
        "cv": Result(REGION, signed=True),
        "income": Result(REGION),
        "consumer_price": Result(REGION),
        "price": Result(REGION_SECTOR),
        "purchase_price": Result(REGION_SECTOR),
        "output": Result(REGION_SECTOR),
        "sales": Result(REGION_SECTOR),
        "factor_price": Result(_FACTOR_USE),
        "trade": Result(ROUTE),
        "trade_share": Result(ROUTE),
    }
    equations: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "zero profit": REGION_SECTOR,
        "the goods market": REGION_SECTOR,
        "the factor market": ("region", "factor"),
    }

    def start(self) -> Array:
        """Return the benchmark: the log ratios of prices, sales and factor prices are all 0."""
        return calibrate(self).start()

    def residual(self, unknowns: Array) -> Array:
        """Return the gaps in zero profit, the goods markets and the factor markets."""
        return calibrate(self).residual(unknowns)

    def blocks(self) -> Sequence[Callable[..., System]]:
        """One block, calibrated once for all its steps."""
        return [lambda: calibrate(self)]

    def results(self, unknowns: Array) -> dict[str, Array]:
        """With income I and its price C: real income = Î / Ĉ, ev = I (Î / Ĉ − 1), cv = I′ − I Ĉ."""
        economy = calibrate(self)
        log_price, log_sales, log_factor_price = economy.split(unknowns)
        flows = economy.flows(unknowns)
        consumer_price = jnp.exp(flows.household.log_index[:, 0])
        real_income = flows.income / (economy.income * consumer_price)
        trade_share, goods_share = flows.sourcing.shares()
        factor_price = jnp.exp(log_factor_price)[:, :, None]
        return {
            "real_income": real_income,
            "ev": economy.income * (real_income - 1),
            "cv": flows.income - economy.income * consumer_price,
            "income": flows.income,
            "consumer_price": consumer_price,
            "price": jnp.exp(log_price),
            "purchase_price": jnp.exp(flows.sourcing.log_purchase_price.T),
            "output": jnp.exp(log_sales - log_price),
            "sales": flows.sales,
            "factor_price": jnp.broadcast_to(factor_price, self.value_added.shape),
            "trade": flip_routes(goods_share * flows.spending.T[..., None]),
            "trade_share": flip_routes(trade_share),
        }

    def replace(self, **values: Any) -> Self:
        """Replace parameters. Tariff rates that are the benchmark's follow a new benchmark."""
        model = super().replace(**values)
        if values.get("tariff_rate") is not None:
            return model
        if "tariff_rate" in values:
            return model.replace(tariff_rate=model._benchmark_rate())
        if values.keys() & {"trade", "freight", "tariff"}:
            xp = namespace(*self._leaves, *model._leaves)
            rate = xp.where(
                self._rate_is_shocked(), self.array("tariff_rate"), model._benchmark_rate()
            )
            return model.replace(tariff_rate=rate)
        return model

    def _benchmark_rate(self) -> Any:
        """Return t = tariff / (trade + freight). No tariff falls on a flow of 0."""
        base = self.array("trade") + self.array("freight")
        return self.array("tariff") / (base + (base == 0))

    def _rate_is_shocked(self) -> Any:
        return abs(self.array("tariff_rate") - self._benchmark_rate()) > 1e-14

    def derive(self, name: str) -> Array:
        """No nest is a nest with `sigma_local` = `sigma`."""
        return self.sigma if name.startswith("sigma") else 0 * self.array("final_demand")

    def read_setting(self, name: str, value: Any, labels: Labels) -> Any:
        """Keep the transport sector as a label."""
        return None if value is None else labels["sector"][labels.position("sector", value)]

    def check(self, changed: Collection[str]) -> None:
        """Refuse a benchmark that does not balance, and report what is moved."""
        checks.check(self, changed)

    def cannot_change(self, name: str) -> str | None:
        """Transport costs need freight."""
        if name == "transport_cost" and not self.array("freight").any():
            return (
                "this table has no freight, so transport_cost does nothing. Use iceberg instead, "
                "or add freight and a transport_sector."
            )
        return None

    def without_effect(self, name: str) -> str | None:
        """Elasticities need a shock."""
        if name.startswith("sigma") and all(map(self.is_default, _SHOCKS)):
            return (
                f"at the benchmark no result depends on {name}, since the model returns its "
                "benchmark at any elasticity. Apply a scenario first."
            )
        return self.cannot_change(name)

    def is_default(self, name: str) -> bool:
        """The default tariff rates are the benchmark's."""
        if name == "tariff_rate":
            return not self._rate_is_shocked().any()
        return super().is_default(name)

    def invariants(self, unknowns: Array) -> dict[str, Array]:
        """Test replication, homogeneity and Walras' law."""
        economy = calibrate(self)
        unshocked = economy.eased(jnp.float64(0)).residual(economy.start())
        # Doubling every price and every value changes no equation but the numeraire's.
        made, hired = economy.sales > 0, economy.factor_income != 0
        nominal = jnp.concatenate([made.ravel(), made.ravel(), hired.ravel()])
        *real, factors = economy.split(economy.residual(unknowns + jnp.log(2) * nominal))
        doubled = jnp.concatenate([*real, factors - jnp.log(2) * hired], axis=1)
        # Excess demands add up to 0 in value, in equilibrium or out of it.
        flows = economy.flows(unknowns + 0.01 * nominal * jnp.cos(jnp.arange(unknowns.size)))
        excess = jnp.sum(flows.demand - flows.sales) + jnp.sum(
            flows.factor_demand - flows.factor_supply
        )
        return {
            "The benchmark replicates": jnp.max(jnp.abs(unshocked)),
            "Homogeneity": jnp.max(jnp.abs(doubled)),
            "Walras' law": excess / flows.sales.sum(),
        }

    def likely_cause(self, unknowns: Array) -> str | None:
        """Point to an income, a demand or a factor price that the scenario drives to 0."""
        economy: Economy = calibrate(self)
        _, log_sales, log_factor_price = map(np.asarray, economy.split(unknowns))
        income = np.asarray(divide(economy.flows(unknowns).income, economy.income))
        place = self.labels.place
        if not income.min() > 0.02:
            return (
                f"Income at {place(REGION, [income.argmin()])} falls to 0: the region cannot pay "
                "for its trade surplus or its inventories. Lower deficit_scale, or the shock."
            )
        if log_factor_price.min() < -7:
            cell = np.unravel_index(log_factor_price.argmin(), log_factor_price.shape)
            return (
                f"The price at {place(('region', 'factor'), cell)} falls to 0: at these "
                "elasticities nobody can use all of it. Raise sigma_factor or sigma_top."
            )
        if log_sales.min() < -4:
            cell = np.unravel_index(log_sales.argmin(), log_sales.shape)
            return (
                f"Sales at {place(REGION_SECTOR, cell)} fall to 0. Negative inventory or "
                "intermediate cells may outweigh the rest of its demand."
            )
        return None
