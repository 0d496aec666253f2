"""The Ando-Meng model's parameters and results."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from scge_jax.errors import InputError, unknown
from scge_jax.models.ando_meng import checks
from scge_jax.models.ando_meng.prices import Prices
from scge_jax.models.ando_meng.quantities import Quantities
from scge_jax.models.ando_meng.trade_forms import TRADE_FORMS, Routes
from scge_jax.models.arithmetic import flip_routes
from scge_jax.models.base import Model, Result
from scge_jax.models.labels import REGION, REGION_SECTOR, ROUTE, Labels
from scge_jax.models.parameters import NON_NEGATIVE, POSITIVE, Parameter
from scge_jax.solver.system import System

_ACTIVITY = ("region", "activity")


class AndoMeng(Model):
    """The model of Ando and Meng (2014), for any number of regions and goods.

    Takes the arrays named in `parameters` as keywords, and optionally `regions` and `sectors`
    (labels), `trade_form` ("ces" or "logit"), and `anchor_region` and `anchor_sector`, the place
    whose output is fixed at `anchor`.

    Output is tied to that anchor and not to factor supplies, so the model cannot appraise a
    project. `Applied` can.
    """

    kind = "ando-meng"
    gain = "income"
    parameters: ClassVar[Mapping[str, Parameter]] = {
        "transport_cost": Parameter(ROUTE, NON_NEGATIVE),
        "sigma": Parameter(REGION_SECTOR, NON_NEGATIVE),
        "input_coefficient": Parameter(("region", "input", "sector"), NON_NEGATIVE, linked=True),
        "transport_input_share": Parameter(("region", "input"), NON_NEGATIVE, linked=True),
        "consumption_share": Parameter(REGION_SECTOR, NON_NEGATIVE, linked=True),
        "labor_share": Parameter(_ACTIVITY, NON_NEGATIVE, linked=True),
        "capital_share": Parameter(_ACTIVITY, NON_NEGATIVE, linked=True),
        "labor": Parameter(_ACTIVITY, POSITIVE),
        "capital": Parameter(_ACTIVITY, POSITIVE),
        "preference": Parameter(ROUTE, NON_NEGATIVE, derived=True, linked=True),
        "anchor": Parameter((), POSITIVE, default=10.0),
    }
    settings: ClassVar[Mapping[str, Any]] = {
        "trade_form": "ces",
        "anchor_region": 0,
        "anchor_sector": 0,
    }
    outputs: ClassVar[Mapping[str, Result]] = {
        "price": Result(REGION_SECTOR),
        "purchase_price": Result(REGION_SECTOR),
        "trade_share": Result(ROUTE),
        "output": Result(REGION_SECTOR),
        "transport_sales": Result(REGION),
        "income": Result(REGION),
        "wage": Result(_ACTIVITY),
        "rent": Result(_ACTIVITY),
    }
    equations: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "zero profit": ("sector", "region"),
        "market clearing": _ACTIVITY,
    }

    def start(self) -> Array:
        """Return log prices [sector, region], then each activity's part of all sales."""
        log_price = self._prices().start()
        return jnp.concatenate([log_price, self._quantities(log_price).start()])

    def residual(self, unknowns: Array) -> Array:
        """Return the gaps in zero profit (25), then in the goods and transport markets (27, 28)."""
        log_price, sales = jnp.split(unknowns, [self.sigma.size])
        gaps = self._prices().residual(log_price), self._quantities(log_price).residual(sales)
        return jnp.concatenate(gaps)

    def results(self, unknowns: Array) -> dict[str, Array]:
        """Scale sales S to the anchor. Wage = α_L S / L, rent = α_K S / K (29)."""
        log_price, sales = jnp.split(unknowns, [self.sigma.size])
        price = self._prices().levels(log_price)
        sourcing = self._routes().sourcing(price)
        sales = sales.reshape(self.labor.shape)
        place = (
            self.labels.position("region", self.anchor_region),
            self.labels.position("sector", self.anchor_sector),
        )
        sales *= self.anchor * price.T[place] / sales[place]
        _, labor_share, capital_share = self._cost_shares()
        return {
            "price": price.T,
            "purchase_price": sourcing.purchase_price.T,
            "trade_share": flip_routes(sourcing.weight * sourcing.scale[..., None]),
            "output": sales[:, :-1] / price.T,
            "transport_sales": sales[:, -1],
            "income": jnp.sum((labor_share + capital_share) * sales, axis=1),
            "wage": labor_share * sales / self.labor,
            "rent": capital_share * sales / self.capital,
        }

    def blocks(self) -> Sequence[Callable[..., System]]:
        """Prices do not depend on quantities, so they solve first."""
        return [self._prices, self._quantities]

    def _routes(self) -> Routes:
        preference = flip_routes(self.preference) if self.is_given("preference") else None
        return Routes(flip_routes(self.transport_cost), preference, self.sigma.T, self.trade_form)

    def _prices(self) -> Prices:
        input_share = 1 - self.labor_share[:, :-1] - self.capital_share[:, :-1]
        return Prices(self._routes(), self.input_coefficient, 1 / input_share)

    def _quantities(self, log_price: Array) -> Quantities:
        price = self._prices().levels(log_price)
        transport_input_share, labor_share, capital_share = self._cost_shares()
        return Quantities.at(
            price,
            self._routes(),
            self.input_coefficient,
            transport_input_share,
            labor_share + capital_share,
            self.consumption_share / self.consumption_share.sum(axis=1, keepdims=True),
        )

    def _cost_shares(self) -> tuple[Array, Array, Array]:
        """Return the input, labour and capital shares, with transport's scaled to add up to 1."""
        factors = self.labor_share[:, -1] + self.capital_share[:, -1]
        total = (self.transport_input_share.sum(axis=1) + factors)[:, None]
        scale = jnp.concatenate([jnp.ones_like(self.sigma), total], axis=1)
        return (
            self.transport_input_share / total,
            self.labor_share / scale,
            self.capital_share / scale,
        )

    def derive(self, name: str) -> Any:
        """Preferences are all 1 unless given, and are then not stored."""
        return np.ones(self.labels.shape(ROUTE))

    def read_setting(self, name: str, value: Any, labels: Labels) -> Any:
        """Keep the anchor's place as labels."""
        if name == "trade_form":
            if not isinstance(value, str) or value.casefold() not in TRADE_FORMS:
                raise InputError(unknown(name, value, TRADE_FORMS), parameter=name)
            return value.casefold()
        axis = name.removeprefix("anchor_")
        return labels[axis][labels.position(axis, value)]

    def check(self, changed: Collection[str]) -> None:
        """Refuse parameters with which the model has no solution."""
        checks.check(self, changed)

    def invariants(self, unknowns: Array) -> dict[str, Array]:
        """Test Walras' law, and that prices are homogeneous of degree one in transport costs."""
        log_price, sales = jnp.split(unknowns, [self.sigma.size])
        sales *= 1 + 0.1 * jnp.cos(jnp.arange(sales.size))  # It holds out of equilibrium too.
        # A logit's σ is per unit of money, so it halves when money values double.
        sigma = self.sigma / (2 if self.trade_form == "logit" else 1)
        doubled = self.replace(transport_cost=2 * self.transport_cost, sigma=sigma)
        return {
            "Homogeneity": jnp.max(jnp.abs(doubled._prices().residual(log_price + jnp.log(2)))),
            "Walras' law": self._quantities(log_price).demand(sales).sum() / sales.sum() - 1,
        }

    def likely_cause(self, unknowns: Array) -> str | None:
        """Point to runaway prices, or to an anchor that nobody buys."""
        log_price, sales = jnp.split(unknowns, [self.sigma.size])
        if jnp.max(jnp.abs(log_price - self._prices().start())) > 15:
            return (
                "Prices run off to 0 or to infinity. Check that the routes in use have transport "
                "costs, and that input_coefficient leaves room for value added."
            )
        if jnp.all(jnp.isfinite(sales)) and not jnp.isfinite(self.results(unknowns)["income"][0]):
            return "Nobody buys the anchor's good. Move anchor_region or anchor_sector."
        return None
