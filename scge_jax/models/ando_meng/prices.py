"""The price block: zero profit in every region and sector."""

from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
from jax import Array

from scge_jax.models.ando_meng.trade_forms import Routes
from scge_jax.solver.continuation import iterate
from scge_jax.solver.system import Linearization, LinearMap, System, pytree
from scge_jax.xla.arithmetic import over_buyers, over_sources, paired


@pytree
@dataclass(frozen=True)
class Prices(System):
    """p[s,j] = Σ_i q[s,i] a[s,i,j] / (1 − α_L − α_K) (25), in log prices [sector, region]."""

    routes: Routes
    input_coefficient: Array
    markup: Array
    """1 / (1 − α_L − α_K)."""

    def levels(self, log_price: Array) -> Array:
        """Return prices [sector, region]."""
        return jnp.exp(log_price).reshape(self.routes.sigma.shape)

    def unit_cost(self, purchase_price: Array) -> Array:
        """Return Σ q a / (1 − α_L − α_K) [sector, region]."""
        return (over_buyers(self.input_coefficient, purchase_price.T) * self.markup).T

    def residual(self, unknowns: Array) -> Array:
        """Return 1 − unit cost / price."""
        return self.linearize(unknowns).residual

    def linearize(self, unknowns: Array) -> Linearization:
        """Linearise price − unit cost in levels, where it is nearly linear, and divide by price.

        At a root that is the Jacobian of `residual`. Away from one it makes the better step: it
        has no plateau at high prices to drift along. Divided by price the matrix is close to the
        identity, and no further preconditioner was found to repay its cost.
        """
        price = self.levels(unknowns)
        sourcing = self.routes.sourcing(price)

        def jacobian() -> LinearMap:
            pass_through = self.routes.pass_through(price, sourcing)

            def product(step: Array) -> Array:
                change = over_sources(pass_through, price * step.reshape(price.shape))
                return step - (self.unit_cost(sourcing.scale * change) / price).ravel()

            return product

        def matrix() -> Array:
            slope = self.routes.pass_through(price, sourcing) * sourcing.scale[..., None]
            slope = (slope * price[:, None, :]).swapaxes(0, 1)
            use = self.input_coefficient.transpose(2, 0, 1) * (self.markup.T / price)[..., None]
            return jnp.eye(price.size) - (use[..., None] * slope).reshape(price.size, -1)

        residual = 1 - self.unit_cost(sourcing.purchase_price) / price
        return Linearization(residual.ravel(), jacobian, matrix=matrix)

    def move(self, unknowns: Array, step: Array) -> Array:
        """Take the step in levels, but let no price fall by more than nine tenths."""
        return unknowns + jnp.log1p(jnp.maximum(step, -0.9))

    def step_limit(self) -> float:
        """Let no price rise more than a hundredfold."""
        return 100.0

    def start(self) -> Array:
        """Add up the freight in each good's inputs, in their inputs and so on.

        Buyers are taken to pay the average origin's price, and a freight rate that is below the
        average by as much as σ and the spread of rates suggest.
        """
        cost, preference, sigma = self.routes.cost, self.routes.preference, self.routes.sigma
        liked = cost if preference is None else preference * cost
        total = cost.shape[-1] if preference is None else over_sources(preference)
        mean = over_sources(liked) / total
        mean += 1e-3 * jnp.mean(mean)
        imports = self.routes.imports
        if imports is not None:
            mean += 1e-6 * imports.price  # An open system may have no transport costs at all.
        spread = jnp.maximum(paired(liked, cost) / total / mean - mean, 0.0)

        def price_with(freight: Array) -> Array:
            rounds = [self.unit_cost(freight if imports is None else imports.blend(freight))]
            for _ in range(2):
                average = rounds[-1].mean(axis=1, keepdims=True)
                passed_on = jnp.broadcast_to(average, sigma.shape)
                passed_on = passed_on if imports is None else (1 - imports.share) * passed_on
                rounds.append(self.unit_cost(passed_on))
            decay = jnp.minimum(rounds[2].sum() / rounds[1].sum(), 0.99)
            return rounds[0] + rounds[1] + rounds[2] / (1 - decay)

        delivered = price_with(mean) + mean
        shift = jax.jvp(self.routes.deterrence, (delivered,), (spread,))[1]
        return jnp.log(price_with(mean / (1 + sigma * shift))).ravel()

    def presolve(self, unknowns: Array, again: Array) -> Array:
        """After a failure, go through damped rounds of pricing."""
        return iterate(self, unknowns, again)

    def homotopy(self, fraction: Array) -> "Prices":
        """Scale σ. At 0 the trade shares are fixed, and the equations are linear in prices."""
        return replace(self, routes=self.routes.homotopy(fraction))
