"""Generalised RAS: scaling payments, with their signs and zeros, until every account balances."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.errors import InputError

_TOLERANCE = 1e-13
_MOST_STEPS = 200


class Gras:
    """Payments between numbered accounts. A negative amount is a payment the other way.

    The accounts from 0 to `count` − 1 must balance, and the number `count` stands for all that
    need not. Payments with the same number in `unknowns` share one factor. `refusal` gives the
    error for an account that cannot be balanced.
    """

    def __init__(
        self,
        payer: np.ndarray,
        payee: np.ndarray,
        amounts: np.ndarray,
        unknowns: np.ndarray,
        count: int,
        refusal: Callable[[int], InputError],
    ) -> None:
        self.ends = np.where(amounts < 0, [payee, payer], [payer, payee])
        self.sizes, self.unknowns, self.count, self.refusal = abs(amounts), unknowns, count, refusal
        self.weight = np.bincount(unknowns, self.sizes)
        """For each factor, the sum of |a| over its cells."""

    def dead_ends(self, rounding: Callable[[], np.ndarray], log: AdjustmentLog) -> np.ndarray:
        """Mark the factors of payments that no chain of payments returns: only 0 balances those.

        They are refused, unless the `rounding` of their accounts explains them.
        """
        links = np.ones(len(self.sizes), dtype=bool), tuple(self.ends)
        graph = sparse.csr_array(links, shape=(self.count + 1,) * 2)
        group = connected_components(graph, connection="strong")[1]
        stranded = np.not_equal(*group[self.ends])
        dead = np.zeros(len(self.weight), dtype=bool)
        if not stranded.any():
            return dead
        dead[unknowns := self.unknowns[stranded]] = True
        paid, received = (
            np.bincount(end[stranded], self.weight[unknowns], len(group))[:-1] for end in self.ends
        )
        main = group[-1] if self.count in self.ends else np.bincount(group[:-1]).argmax()
        excess = np.maximum(paid + received - rounding(), 0) * (group[:-1] != main)
        if excess.any():
            one_sided = excess * ((paid == 0) | (received == 0))
            raise self.refusal(int((one_sided if one_sided.any() else excess).argmax()))
        log.dropped.append(
            f"balancing set {dead.sum():,} of the cells to 0, {self.weight[dead].sum():,.6g} in "
            "all. They have no offsetting entry, and rounding explains them."
        )
        return dead

    def factors(self) -> np.ndarray:
        """Return z = exp(Aᵀλ), at the λ that minimises the dual Σ |a| z.

        A is what each account pays less what it receives, for each unit of the weight |a|. A Newton
        step whose largest change in log z is m is cut to log(1 + m), which lowers the dual.
        """
        part, shape = self.sizes / self.weight[self.unknowns], (self.count + 1, len(self.weight))
        paid, received = (
            sparse.csr_array((part, (end, self.unknowns)), shape)[:-1] for end in self.ends
        )
        net, gross = paid - received, paid + received
        del paid, received
        weight, factors = self.weight / self.weight.max(), np.ones(len(self.weight))
        for _ in range(_MOST_STEPS):
            cells = weight * factors
            gap, size = net @ cells, gross @ cells
            relative = abs(gap) / np.where(size > 0, size, 1)
            if relative.max() <= _TOLERANCE:
                return factors
            step = _newton_step(net, cells, gap, size)
            longest = max(abs(step).max(), _TOLERANCE)
            factors = factors * np.exp(step * np.log1p(longest) / longest)
            if factors.min() < 1e-100:
                break
        raise self.refusal(int(relative.argmax()))


def _newton_step(
    net: sparse.csr_array, cells: np.ndarray, gap: np.ndarray, size: np.ndarray
) -> np.ndarray:
    """Return Aᵀλ, where A diag(cells) Aᵀ λ = −gap, by conjugate gradients."""
    scale = 1 / np.sqrt(np.where(size > 0, size, 1))

    def curvature(vector: np.ndarray) -> np.ndarray:
        # The last term keeps the system regular when a group of accounts pays only itself.
        return scale * (net @ (cells * (net.T @ (scale * vector)))) + 1e-12 * vector

    hessian = LinearOperator((len(gap),) * 2, curvature, dtype=float)
    return net.T @ (scale * cg(hessian, -scale * gap, rtol=1e-8, maxiter=1000)[0])
