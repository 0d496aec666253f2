"""The applied model's parameters and results."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from jax import Array

from scge_jax.core.labels import REGION, REGION_SECTOR, ROUTE
from scge_jax.core.model import Model, Outputs, Result
from scge_jax.core.parameters import Parameter, namespace
from scge_jax.core.settings import describe_numeraire
from scge_jax.core.unknowns import Declared, Unknown
from scge_jax.models.applied import (
    buyer_checks,
    checks,
    diagnosis,
    factors,
    flags,
    options,
    payments,
    results,
    tariffs,
    welfare,
)
from scge_jax.models.applied.calibration import calibrate
from scge_jax.models.applied.numerics import AppliedSystem
from scge_jax.models.applied.tables import ELASTICITIES, FACTOR_USE, GROUP, PARAMETERS
from scge_jax.models.descriptions import DESCRIPTIONS
from scge_jax.solver.system import System

_HOUSEHOLD_EV = Result(
    GROUP,
    signed=True,
    money=True,
    welfare=True,
    remark="household_ev is the households' own gain or loss; ev also covers what the "
    "government and investment buy.",
)


class Applied(Model):
    """Many regions, sectors and factors, Armington trade, and transport that uses resources.

    Takes the arrays named in `parameters` as keywords, `transport_sector` (a label or position)
    if there is freight, and optionally the other `settings` and `regions`, `sectors`, `factors` and
    `households` (labels). With no shock it returns its benchmark exactly.
    """

    kind = "applied"
    gain = "ev"
    report_layout: ClassVar[Any] = "welfare"
    key_results: ClassVar[tuple[str, ...]] = ("price", "income")
    key_parameters = ("sigma",)
    descriptions = DESCRIPTIONS
    parameters: ClassVar[Mapping[str, Parameter]] = PARAMETERS
    optional_sets: ClassVar[tuple[str, ...]] = ("household",)
    settings: ClassVar[Mapping[str, Any]] = options.DEFAULTS
    outputs: ClassVar[Any] = Outputs(
        real_income=Result(REGION, welfare=True),
        ev=Result(REGION, signed=True, money=True, welfare=True),
        cv=Result(REGION, signed=True, money=True, welfare=True),
        income=Result(REGION, money=True),
        consumer_price=Result(REGION),
        price=Result(REGION_SECTOR),
        purchase_price=Result(REGION_SECTOR),
        output=Result(REGION_SECTOR),
        sales=Result(REGION_SECTOR, money=True),
        factor_price=Result(FACTOR_USE),
        trade=Result(ROUTE, money=True),
        trade_share=Result(ROUTE),
    )

    deferred_flags = flags.deferred
    always_defers = flags.always_deferred
    table = results.table
    _forms = options.forms
    gains = welfare.gains
    read_setting = staticmethod(options.read)
    likely_cause = diagnosis.likely_cause
    payments = payments.payments
    results = results.results

    @property
    def unknowns(self) -> Declared:  # type: ignore[override]
        """The log ratios that are solved for. Each option adds its own."""
        mobility = options.mobility(self)
        declared: dict[str, Any] = {
            "price": Unknown(REGION_SECTOR, "zero profit", nominal=True),
            # Sales move σ times as far as prices, but the equations are nearly linear in them.
            "sales": Unknown(REGION_SECTOR, "the goods market", nominal=True, step_limit=100.0),
            "factor_price": [
                Unknown((*axes, "factor"), "the factor market", nominal=True, only=some)
                for axes, some in factors.markets(mobility).items()
            ],
        }
        if responding := factors.elastic(mobility):
            declared["supply"] = Unknown(("region", "factor"), "the supply", only=responding)
        if options.has_rest_of_world(self):
            declared["exchange_rate"] = Unknown((), "the balance of payments", nominal=True)
        if options.has_institutions(self):  # Its change, over the region's benchmark income.
            declared["tariff_revenue"] = Unknown(REGION, "the tariff revenue")
        return declared

    def further_outputs(self) -> dict[str, Result]:
        """Each option adds the results that it lets move."""
        further: dict[str, Result] = {}
        mobility = set(options.mobility(self))
        if options.has_rest_of_world(self):
            further |= dict.fromkeys(("imports", "exports"), Result(REGION_SECTOR, money=True))
            further["exchange_rate"] = Result(())
        if mobility - {"sectors", "fixed"}:
            further["employment"] = Result(("region", "factor"))
        if "migration" in mobility:
            further["population"] = Result(REGION)
        if options.has_institutions(self):
            further |= {"household_ev": _HOUSEHOLD_EV, "consumption": Result(GROUP)}
            further |= {"household_saving": Result(GROUP, signed=True)}
            further |= {"government": Result(REGION), "investment": Result(REGION)}
            further |= {"government_saving": Result(REGION, signed=True)}
        if self.is_given("markup"):
            further["firms"] = Result(REGION_SECTOR)
        return further | flags.declared(self)

    def residual(self, unknowns: Array) -> Array:
        """Return the gaps in zero profit, the goods markets and the factor markets."""
        return AppliedSystem(calibrate(self)).residual(unknowns)

    def blocks(self) -> Sequence[Callable[..., System]]:
        """One block, calibrated once for all its steps."""
        return [lambda: AppliedSystem(calibrate(self))]

    def numeraire_name(self) -> str:
        """The choice is the same with a rest of the world, where the exchange rate adjusts."""
        if self.numeraire == "factor_income":
            return "total factor income of all regions (factor_income stays at its benchmark value)"
        return describe_numeraire(self, options.PRICES, "benchmark-weighted average")

    def flag_details(self, name: str, results: Mapping[str, Any]) -> str:
        """Say where trade is negative."""
        return flags.lowest_flow(self, results) if name == "negative_trade" else ""

    def welfare_change(
        self, unknowns: Array, base: Model, base_unknowns: Array
    ) -> dict[str, Array]:
        """Return EV and CV against an equilibrium of the same table."""
        before = results.in_numeraire(base, base_unknowns)[1]
        return results.welfare(results.in_numeraire(self, unknowns)[1], before)

    def replace(self, **values: Any) -> Self:
        """Replace parameters. Tariff rates that are the benchmark's follow a new benchmark."""
        model = super().replace(**values)
        if values.get("tariff_rate") is not None:
            return model
        if "tariff_rate" in values:
            return model.replace(tariff_rate=model.benchmark_rate())
        if values.keys() & {"trade", "freight", "tariff"}:
            xp = namespace(*self._leaves, *model._leaves)
            rate = xp.where(
                self._rate_is_shocked(), self.array("tariff_rate"), model.benchmark_rate()
            )
            return model.replace(tariff_rate=rate)
        return model

    def benchmark_rate(self) -> Any:
        """Return t = tariff / (trade + freight). No tariff falls on a flow of 0."""
        base = self.array("trade") + self.array("freight")
        return self.array("tariff") / (base + (base == 0))

    def _rate_is_shocked(self) -> Any:
        return abs(self.array("tariff_rate") - self.benchmark_rate()) > 1e-14

    def derive(self, name: str) -> Array:
        """No nest is a nest with the elasticity `sigma`, which foreign buyers have too."""
        if name == "tariff_rate":
            return self.benchmark_rate()
        return self.sigma if name.startswith("sigma") else super().derive(name)

    def check(self, changed: Collection[str]) -> None:
        """Refuse a benchmark that does not balance, and report what is moved."""
        checks.check(self, changed)
        options.check(self, changed)
        buyer_checks.check(self, changed)
        if "tariff_rate" in changed:
            tariffs.warn_of_home_sales(self)

    def caution(self, name: str, cells: np.ndarray | None) -> str | None:
        """A tariff on a region's own route is a tax on its home sales."""
        return tariffs.on_home_sales(self, cells) if name == "tariff_rate" else None

    def refusal(self, name: str, axes: Collection[str]) -> str | None:
        """A table of one region has no route for a tariff on imports."""
        return tariffs.cannot_tax_imports(self, axes) if name == "tariff_rate" else None

    def cost_shock_name(self) -> str:
        """Without freight, the iceberg cost stands for all costs of shipping."""
        return "iceberg" if self.cannot_change("transport_cost") else "transport_cost"

    def benchmark_value_added(self) -> np.ndarray:
        """The sum over factors and sectors."""
        return self.array("value_added").sum(axis=(1, 2))

    def cannot_change(self, name: str) -> str | None:
        """Transport costs need freight, and an option's parameters need the option."""
        if name == "transport_cost" and not self.array("freight").any():
            return (
                "this table has no freight, so transport_cost does nothing. Use iceberg instead, "
                "or add freight and a transport_sector."
            )
        return options.unused(self, name)

    def without_effect(self, name: str) -> str | None:
        """Elasticities need a shock."""
        shocks = (shock for shock, parameter in self.parameters.items() if parameter.shock)
        if name in ELASTICITIES and all(map(self.is_default, shocks)):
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
        return diagnosis.invariants(calibrate(self), unknowns)
