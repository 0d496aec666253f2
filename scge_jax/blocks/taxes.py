"""Tax wedges: an ad valorem rate between what buyers pay and what sellers get."""

from typing import Any, Self

import jax.numpy as jnp
from jax import Array, lax

from scge_jax.blocks.block import Block
from scge_jax.core.arrays import divide


class Tax(Block):
    """A tax at the rate t′ on a flow's value before tax, where the benchmark's rate was t.

    It yields the three terms that a model needs. A subsidy is a negative rate.

        payroll = Tax.on(wages, revenue=payroll_tax, rate=new_rate)
        log_labor_cost = log_wage + payroll.log_wedge
        income = payroll.net * paid_for_labor + payroll.revenue(paid_for_labor)
    """

    net: Array
    """1 / (1 + t′), the part of what buyers pay that sellers get."""
    benchmark_net: Array | None
    """1 / (1 + t), or None if the rate stays the benchmark's."""

    @classmethod
    def on(cls, base: Any, revenue: Any = 0.0, rate: Any = None) -> Self:
        """Calibrate t = revenue / base. Without a new `rate`, t′ = t."""
        base = jnp.asarray(base, float)
        net = divide(base, base + revenue, 1.0)
        if rate is None:
            return cls(net, None)
        return cls(jnp.broadcast_to(1 / (1 + jnp.asarray(rate)), net.shape), net)

    def times(self, power: Any) -> Self:
        """Return the tax with its power 1 + t′ multiplied by `power`."""
        before = self.net if self.benchmark_net is None else self.benchmark_net
        return self.replace(net=self.net / power, benchmark_net=before)

    @property
    def log_wedge(self) -> Array | float:
        """log((1 + t′) / (1 + t)), by which the buyers' price rises over the sellers'."""
        return 0.0 if self.benchmark_net is None else jnp.log(self.benchmark_net / self.net)

    def revenue(self, paid: Array) -> Array:
        """Return t′ / (1 + t′) of what buyers pay."""
        return paid - self.net * paid

    def allocative_gain(self, paid: Array, log_quantity: Array) -> Array:
        """Return the tax's term in welfare, whose derivative is revenue · dlog quantity."""
        return lax.stop_gradient(self.revenue(paid)) * log_quantity

    def homotopy(self, fraction: Array) -> Self:
        """Return the tax a fraction of the way from the benchmark's rate."""
        if self.benchmark_net is None:
            return self
        return self.replace(net=self.net + (1 - fraction) * (self.benchmark_net - self.net))
