"""The applied model as the solver sees it. Nothing here changes an equilibrium."""

from dataclasses import replace
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from scge_jax.models.applied import preconditioner
from scge_jax.models.applied.calibration import Calibration
from scge_jax.models.applied.conditions import conditions
from scge_jax.models.applied.equations import Flows, circular_flow, factor_supply
from scge_jax.solver.coarse import coarse_preconditioner
from scge_jax.solver.regional import regional_preconditioner
from scge_jax.solver.system import Linearization, LinearMap, System, pytree
from scge_jax.xla.compiling import program

_VANISHED = -25.0
"""The log ratio of a sector's sales."""
_KEEP_UP = dict.fromkeys(("price", "sales", "export_price"), 0.0)
"""The unknowns that have no inertia."""


def flows_at(base: Calibration, unknowns: Array) -> Flows:
    """Return everyone's choices and payments at a vector of the unknowns."""
    return circular_flow(base, base.layout.unpack(unknowns))


@program()
def gaps_at(base: Calibration, unknowns: Array) -> tuple[Array, Flows]:
    """Return the residual, and the flows behind it."""
    flows = flows_at(base, unknowns)
    return base.layout.pack(conditions(base, flows)), flows


def nominal(base: Calibration) -> Array:
    """Return 1 for each unknown that moves with the numeraire. Those of empty markets do not."""
    made, hired = base.sales > 0, base.factors.pool(base.factors.owned) != 0
    cells = {"price": base.marketed > 0, "sales": made, "factor_price": hired}
    present = base.layout.fill(1.0, **cells, export_price=base.world and base.world.shipped > 0)
    return present * base.layout.declared("nominal")


def _solves_regions_apart(base: Calibration) -> bool:
    """Among hundreds of zones with commuters or agglomeration, a coarse model costs too much."""
    is_urban = base.commuting is not None or base.agglomeration is not None
    is_large = is_urban and not preconditioner.links_regions(base)
    return is_large and base.layout.by_region() is not None


def general_preconditioner(base: Calibration, flows: Flows, product: LinearMap) -> Partial:
    """Return the preconditioner that suits every option, with markets weighted by their size."""
    if _solves_regions_apart(base):
        return regional_preconditioner(product, np.asarray(base.layout.by_region()))
    paid = base.factors.pool(flows.supply.income)
    value = base.layout.fill(
        1.0, price=flows.production.costs, sales=flows.demand, factor_price=paid
    )
    return coarse_preconditioner(base, product, base.layout.groups(), value)


@pytree
class AppliedSystem(System):
    """The equilibrium conditions, calibrated once for all the solver's steps."""

    adjusts: ClassVar[bool] = True

    base: Calibration
    inertia: Array | None = None

    def start(self) -> Array:
        """Return the benchmark."""
        return jnp.zeros(self.base.layout.size)

    def residual(self, unknowns: Array) -> Array:
        """Return the gaps in the conditions of `equations`."""
        return gaps_at(self.base, unknowns)[0]

    def linearize(self, unknowns: Array) -> Linearization:
        """JAX differentiates the residual itself, through the blocks' own rules."""
        base = self.base
        residual, slope, flows = jax.linearize(lambda at: gaps_at(base, at), unknowns, has_aux=True)
        shift = 0.0 if self.inertia is None else self.inertia * jnp.max(jnp.abs(residual))

        def product(step: Array) -> Array:
            if self.inertia is None:
                return slope(step)
            return slope(step) + shift * base.layout.fill(1.0, **_KEEP_UP) * step

        def precondition() -> Partial:
            if preconditioner.supports(base):
                return preconditioner.merged_sectors(base, flows, shift)
            return general_preconditioner(base, flows, product)

        return Linearization(residual, lambda: product, precondition)

    def approximate_inverse(self, unknowns: Array) -> Partial | None:
        """The model with its sectors merged, for the options that it covers, if it is whole."""
        if _solves_regions_apart(self.base):  # Each region's own block then does as well.
            return self.linearize(unknowns).preconditioner()
        if not (preconditioner.supports(self.base) and preconditioner.links_regions(self.base)):
            return None
        return preconditioner.merged_sectors(self.base, gaps_at(self.base, unknowns)[1], 0.0)

    def with_inertia(self, inertia: Array) -> "AppliedSystem":
        """Let factor prices answer excess demand slowly, while the goods markets clear."""
        return replace(self, inertia=inertia)

    def at_corner(self, unknowns: Array) -> Array | bool:
        """With economies of scale, a sector that has all but vanished does not come back."""
        if self.base.scale is None:
            return False
        increasing = self.base.scale.elasticity + self.base.scale.markup > 0
        return jnp.any(increasing & (self.base.layout.unpack(unknowns).sales < _VANISHED))

    def move(self, unknowns: Array, step: Array) -> Array:
        """Take the step, and while adjusting scale all prices back to the numeraire."""
        if self.inertia is None:
            return unknowns + step
        level = factor_supply(self.base, self.base.layout.unpack(unknowns + step)).price_level
        return (
            unknowns + step - jnp.where(self.inertia > 0, jnp.log(level), 0.0) * nominal(self.base)
        )

    def step_limit(self) -> Array:
        """Each unknown declares its own."""
        return jnp.asarray(self.base.layout.declared("step_limit"))

    def prepared(self) -> "AppliedSystem":
        """Fold the shocks into the shares of trade, of commuters and of effective density."""
        base = self.base.replace(
            markets=self.base.markets.replace(trade=self.base.trade.prepared()),
            commuting=self.base.commuting and self.base.commuting.prepared(),
            agglomeration=self.base.agglomeration and self.base.agglomeration.prepared(),
        )
        return replace(self, base=base)

    def homotopy(self, fraction: Array) -> "AppliedSystem":
        """Return the system with a fraction of every shock. At 0 its root is the benchmark."""
        return replace(self, base=self.base.homotopy(fraction))
