"""The homogeneous-goods model's parameters and results."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from jax import Array

from scge_jax.core.labels import REGION, REGION_SECTOR, ROUTE
from scge_jax.core.model import Model, Outputs, Result
from scge_jax.core.parameters import FINITE, FRACTION, NON_NEGATIVE, POSITIVE, Domain, Parameter
from scge_jax.core.payments import Payment
from scge_jax.core.settings import describe_numeraire, numeraire_cells
from scge_jax.models.descriptions import DESCRIPTIONS
from scge_jax.models.homogeneous import checks, options, results
from scge_jax.models.homogeneous.equations import Equations, Public
from scge_jax.models.homogeneous.numerics import HomogeneousSystem, scaled
from scge_jax.solver.regime import without_derivative
from scge_jax.solver.system import System

_FACTOR = ("region", "factor")
_GROUP = ("region", "household")
_LINK = ("origin", "destination")


def _optional(axes: tuple[str, ...], domain: Domain) -> Parameter:
    return Parameter(axes, domain, default=0.0, derived=True)


def _not_unique(axes: tuple[str, ...], what: str, why: str) -> Result:
    warning = f"{what} at {{place}} is not unique: {why}. The value given is one of many."
    return Result(axes, warning=warning)


def _at_switch(axes: tuple[str, ...], what: str) -> Result:
    meaning = "That is a switch, or the edge of a range of equilibria"
    return Result(axes, warning=f"{what}. {meaning}: a change that tips it has no derivative.")


class Homogeneous(Model):
    """Goods that are the same wherever they are made, and transport that uses factors.

    Buyers take the cheapest source, so producers and routes switch on and off. Takes the arrays
    named in `parameters` as keywords, and optionally the `settings` and `regions`, `sectors`,
    `factors` and `households` (labels). Results are levels: there is no benchmark.
    """

    kind = "homogeneous"
    kinked = True
    gain = "real_income"
    report_layout = "levels"
    key_results = ("price", "income")
    descriptions = DESCRIPTIONS
    parameters: ClassVar[Mapping[str, Parameter]] = {
        "endowment": Parameter(_FACTOR, NON_NEGATIVE),
        "factor_input": Parameter((*_FACTOR, "sector"), NON_NEGATIVE, default=0.0),
        "productivity": Parameter(REGION_SECTOR, NON_NEGATIVE, default=1.0),
        "sigma_factor": Parameter(REGION_SECTOR, NON_NEGATIVE, default=1.0),
        "input_coefficient": Parameter(("region", "input", "sector"), NON_NEGATIVE, default=0.0),
        "consumption_share": Parameter(REGION_SECTOR, NON_NEGATIVE, default=0.0, linked=True),
        "distance": Parameter(_LINK, NON_NEGATIVE),
        "weight": Parameter(("sector",), NON_NEGATIVE, default=1.0),
        "transport_input": Parameter((*_LINK, "factor"), NON_NEGATIVE),
        "transport_cost": Parameter(ROUTE, NON_NEGATIVE, default=1.0, shock=True),
        "price_level": Parameter((), POSITIVE, default=1.0),
        "ownership": Parameter((*_GROUP, "factor"), NON_NEGATIVE, derived=True, linked=True),
        "factor_tax_rate": _optional(_FACTOR, FRACTION),
        "income_tax_rate": _optional(_GROUP, FRACTION),
        "saving_rate": _optional(_GROUP, FRACTION),
        "transfer": _optional(_GROUP, FINITE),
        "government_demand": _optional(REGION, NON_NEGATIVE),
        "investment_demand": _optional(REGION, NON_NEGATIVE),
    }
    settings: ClassVar[Mapping[str, Any]] = options.DEFAULTS
    optional_sets: ClassVar[tuple[str, ...]] = ("household",)
    outputs: ClassVar[Any] = Outputs(
        real_income=Result(REGION, welfare=True),
        income=Result(REGION, money=True),
        consumer_price=Result(REGION),
        transport_sales=Result(REGION, money=True),
        price=Result(REGION_SECTOR),
        output=Result(REGION_SECTOR),
        final_demand=Result(REGION_SECTOR),
        factor_price=Result(_FACTOR),
        employment=Result(_FACTOR),
        shipment=Result(ROUTE),
        price_not_unique=_not_unique(
            REGION_SECTOR,
            "the price",
            "nobody buys the good there, or no trade ties the region to the others",
        ),
        factor_price_not_unique=_not_unique(
            _FACTOR,
            "the factor price",
            "factors are used in a fixed ratio, or no trade ties the region to the others",
        ),
        output_not_unique=_not_unique(REGION_SECTOR, "the output", "others make it as cheaply"),
        employment_not_unique=_not_unique(
            _FACTOR, "employment", "the factor is free, or does as well in another region"
        ),
        shipment_not_unique=_not_unique(
            ROUTE, "the shipment", "other routes cost the same, or shipping is free"
        ),
        factor_price_at_switch=_at_switch(_FACTOR, "the factor at {place} is free, yet fully used"),
        output_at_switch=_at_switch(
            REGION_SECTOR, "the producer at {place} breaks even, yet makes nothing"
        ),
        shipment_at_switch=_at_switch(
            ROUTE, "the route at {place} breaks even, yet carries nothing"
        ),
    )

    read_setting = staticmethod(options.read)
    check = checks.check
    cannot_change = checks.unused

    def further_outputs(self) -> dict[str, Result]:
        """The institutions add their budgets, and welfare by household group."""
        if not options.has_institutions(self):
            return {}
        overdrawn = (
            "a household, the government or investment spends less than nothing at {place}. Lower "
            "transfer, government_demand or investment_demand there."
        )
        return {
            "consumption": Result(_GROUP),
            "household_saving": Result(_GROUP, signed=True),
            "government": Result(REGION),
            "government_saving": Result(REGION, signed=True),
            "investment": Result(REGION),
            "spending_negative": Result(REGION, warning=overdrawn),
        }

    def _system(self) -> HomogeneousSystem:
        """A first unit of a factor would open a market, which no derivative can follow."""
        lending = Public.of(self) if self.investment_adjusts == "inflow" else None
        equations = Equations.of(self, lending)
        endowment = without_derivative(equations.endowment, equations.lacking(), True)
        return scaled(equations.replace(endowment=endowment))

    def start(self) -> Array:
        """Return rough prices, with every producer and route in use."""
        return self._system().start()

    def residual(self, unknowns: Array) -> Array:
        """Return the gaps in complementarity of the markets, the producers and the routes."""
        return self._system().residual(unknowns)

    def blocks(self) -> Sequence[Callable[..., System]]:
        """One block, whose units are chosen once for all its steps."""
        return [self._system]

    def results(self, unknowns: Array) -> dict[str, Array]:
        """Return prices in the numeraire, quantities, welfare and the flags."""
        return results.results(self, self._system(), unknowns)

    def numeraire_name(self) -> str:
        """Consumer prices are weighted by real spending, and other prices count alike."""
        weighted = numeraire_cells(self, options.PRICES)[0] == "consumer_price"
        average = "spending-weighted average" if weighted else "unweighted average"
        return describe_numeraire(self, options.PRICES, average, "price_level")

    def payments(self, unknowns: Array) -> list[Payment]:
        """Return every payment of the equilibrium."""
        return results.payments(self, self._system(), unknowns)

    def replace(self, **values: Any) -> Self:
        """Replace parameters. A model past the size limit is refused before it takes memory."""
        checks.check_size(self.labels)
        return super().replace(**values)

    def derive(self, name: str) -> Any:
        """Household groups own equal shares, unless told otherwise."""
        if name != "ownership":
            return super().derive(name)
        shape = self.labels.shape(self.parameters[name].axes)
        return np.broadcast_to(1 / shape[1], shape)

    def cost_shock_name(self) -> str:
        """It multiplies the transport services that a shipment needs."""
        return "transport_cost"

    def invariants(self, unknowns: Array) -> dict[str, Array]:
        """Test that income is spent, Walras' law and homogeneity."""
        system = self._system()
        return checks.invariants(system.equations, system.levels(unknowns))

    def equation_name(self, position: int) -> str:
        """A region's markets are its goods' and then its factors'. Routes are stored backwards."""
        regions, goods, factors = self.labels.shape(("region", "sector", "factor"))
        place = self.labels.place
        if position < (markets := regions * (goods + factors)):
            region, item = divmod(position, goods + factors)
            if item < goods:
                return f"the goods market at {place(REGION_SECTOR, (region, item))}"
            return f"the factor market at {place(_FACTOR, (region, item - goods))}"
        if (position := position - markets) < (producers := regions * goods):
            return f"zero profit at {place(REGION_SECTOR, divmod(position, goods))}"
        route = np.unravel_index(position - producers, (goods, regions, regions))
        return f"zero profit in shipping at {place(ROUTE, route[::-1])}"

    def likely_cause(self, unknowns: Array) -> str | None:
        """Point to technologies that yield nothing, or a numeraire that is free."""
        solved = np.abs(self.residual(unknowns)).max() < 1e-6
        if solved and results.numeraire_is_free(self, self._system(), unknowns):
            return (
                f"The numeraire {self.numeraire} has the price 0: it is in surplus, or there is "
                'none. Choose another, such as "consumer_price".'
            )
        return checks.likely_cause(self)
