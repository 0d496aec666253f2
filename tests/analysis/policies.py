"""A model whose optimal policies are known, and which compiles in next to no time."""

import jax.numpy as jnp
import numpy as np

import scge_jax as scge

HILL = np.array([1.0, 2, 3]), -np.array([[2.0, 1, 0], [1, 3, 1], [0, 1, 4]])
PEAK = np.linalg.solve(-HILL[1], HILL[0])


class Polynomial(scge.Model):
    """Each region's `payoff` is b·x + x·A·x / 2 + c Σ x⁴ + d Σ |x − 1/2|, with x the `policy`."""

    kind = "polynomial"
    parameters = {  # noqa: RUF012
        "policy": scge.Parameter(("region",), default=0.0),
        "linear": scge.Parameter(("region", "origin"), default=0.0),
        "square": scge.Parameter(("region", "origin", "destination"), default=0.0),
        "quartic": scge.Parameter(("region",), default=0.0),
        "kink": scge.Parameter(("region",), default=0.0),
        "cliff": scge.Parameter((), default=1e20),
    }
    outputs = {"payoff": scge.Result(("region",), signed=True)}  # noqa: RUF012

    def start(self):
        return self.policy

    def residual(self, unknowns):
        """There is no equilibrium beyond the cliff."""
        gap = (unknowns - self.policy) / (1 + jnp.abs(self.policy))
        return gap * jnp.where(self.policy > self.cliff, jnp.nan, 1)

    def results(self, x):
        rest = self.quartic * (x**4).sum() + self.kink * jnp.abs(x - 0.5).sum()
        return {"payoff": self.linear @ x + self.square @ x @ x / 2 + rest}


def polynomial(*payoffs, **parameters):
    """Return the model of A, B and C, given b and A for as many of them as have a payoff."""
    linear, square = np.zeros((3, 3)), np.zeros((3, 3, 3))
    for n, (slopes, hessian) in enumerate(payoffs):
        linear[n], square[n] = slopes, np.diag(hessian) if np.ndim(hessian) == 1 else hessian
    return Polynomial(regions=["A", "B", "C"], linear=linear, square=square, **parameters)


def game(intercepts, slopes):
    """Return the game in which a best response is its intercept plus slopes times the others'."""
    rows = np.where(np.eye(3), -0.5, slopes)
    halves = np.eye(3)[:, :, None] * rows[:, None]
    return polynomial(*zip(np.diag(intercepts), halves + halves.swapaxes(1, 2), strict=True))
