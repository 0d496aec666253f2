"""Sourcing by buyer: the final buyers and each sector have their own mix of origins.

Each class of buyers then has its own copy of every good. The copies stand side by side on the
sector axis, the final buyers' first, so the trade blocks need not know of them.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from scge_jax.core.parameters import namespace


def shares(by_sector: Any, whole: Any) -> Any:
    """Return [..., class, good]: the parts of `whole` [..., good], given [..., good, sector]."""
    xp = namespace(by_sector, whole)
    firms = by_sector.swapaxes(-1, -2) * (whole > 0)[..., None, :]
    left = whole - firms.sum(axis=-2)
    final = xp.where(left > 1e-12 * whole, left, 1.0 * (whole == 0))
    parts = xp.concatenate([final[..., None, :], firms], axis=-2)
    return parts / parts.sum(axis=-2, keepdims=True)


class Classes(NamedTuple):
    """The number of classes of buyers. With one, every method returns what it is given."""

    number: int = 1

    def repeated(self, values: Any, axis: int = -1) -> Any:
        """Give every class the same values, such as prices."""
        return values if self.number == 1 else jnp.concatenate([values] * self.number, axis)

    def shared(self, values: Array, parts: Array | None) -> Array:
        """Share money out by `shares`."""
        if parts is None:
            return values
        return (parts * values[..., None, :]).reshape(*values.shape[:-1], -1)

    def apart(self, values: Array) -> Array:
        """Return [..., class, good]."""
        return values.reshape(*values.shape[:-1], self.number, -1)

    def pooled(self, values: Array) -> Array:
        """Add up over the classes."""
        return values if self.number == 1 else self.apart(values).sum(axis=-2)

    def of_final_buyers(self, values: Array) -> Array:
        """Return [region, good]."""
        return values if self.number == 1 else self.apart(values)[:, 0]

    def of_firms(self, values: Array) -> Array:
        """Return [region, sector, good], or with one class [region, good]."""
        return values if self.number == 1 else self.apart(values)[:, 1:]

    def final_only(self, values: Array) -> Array:
        """Return the final buyers' values, with 0 for the firms."""
        return values if self.number == 1 else self._joined(values, 0.0)

    def firms_only(self, values: Array) -> Array:
        """Return the firms' values [region, sector, good], with 0 for the final buyers."""
        return values.sum(axis=1) if self.number == 1 else self._joined(0 * values[:, 0], values)

    def _joined(self, final: Array, firms: Any) -> Array:
        firms = jnp.broadcast_to(firms, (len(final), self.number - 1, final.shape[1]))
        return jnp.concatenate([final[:, None], firms], axis=1).reshape(len(final), -1)
