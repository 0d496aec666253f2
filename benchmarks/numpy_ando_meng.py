"""The Ando-Meng model in NumPy: prices by a root finder, then quantities by a linear solve.

Large arrays are [sector, destination, origin], so that sums are BLAS products, and are worked on
in place.
"""

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import linalg

from benchmarks.methods import TOLERANCE, Baseline, NotSolved

_SMALL = (
    "input_coefficient transport_input_share consumption_share labor_share capital_share labor "
    "capital anchor"
)


class AndoMeng(Baseline):
    """CES shares and no options. Rearranging the parameters is not timed.

    `start` holds log prices [sector, region] and then sales. With `general`, preferences are
    applied even if none are given, so all models of one shape run the same code.
    """

    def __init__(self, model, start=None, general=False):
        for name in _SMALL.split():
            setattr(self, name, np.array(model.array(name)))
        self.cost = np.ascontiguousarray(np.asarray(model.array("transport_cost")).T)
        self.preference = None
        if general or model.is_given("preference"):
            self.preference = np.ascontiguousarray(np.asarray(model.array("preference")).T)
        self.exponent = -np.asarray(model.array("sigma")).T[:, :, None].copy()
        if start is not None:
            self.start, self.sales_start = np.split(np.asarray(start), [self.exponent.size])
        self.linear_solve = "LU"
        self.anchored = (
            model.labels.position("region", model.anchor_region),
            model.labels.position("sector", model.anchor_sector),
        )
        self.value_added_share = self.labor_share + self.capital_share
        per_price = self.input_coefficient / (1 - self.value_added_share[:, None, :-1])
        self.per_price = np.ascontiguousarray(per_price.transpose(0, 2, 1))
        self.delivered, self.weight = np.empty_like(self.cost), np.empty_like(self.cost)
        self.ones = np.ones(len(self.labor))
        self.shape = self.exponent.shape[:2]

    def residual(self, log_price):
        """Return log(price / unit cost), and keep the weights for what follows."""
        self.price = np.exp(log_price).reshape(self.shape)
        delivered = np.add(self.cost, self.price[:, None, :], out=self.delivered)
        weight = np.log(delivered, out=self.weight)
        weight *= self.exponent
        np.exp(weight, out=weight)
        if self.preference is not None:
            weight *= self.preference
        self.total = weight @ self.ones
        self.purchase_price = np.vecdot(weight, delivered) / self.total
        self.unit_cost = (self.per_price @ self.purchase_price.T[:, :, None])[:, :, 0]
        return log_price - np.log(self.unit_cost.T).ravel()

    def jacobian(self, log_price):
        """Return the exact Jacobian of `residual`."""
        self.residual(log_price)
        relative = 1 - self.purchase_price[:, :, None] / self.delivered
        slope = self.weight / self.total[:, :, None] * (1 + self.exponent * relative)
        rows = self.per_price / self.unit_cost[:, :, None]
        effect = np.einsum("sji,isr->jsir", rows, slope * self.price[:, None, :])
        return np.eye(log_price.size) - effect.reshape(log_price.size, -1)

    def finish(self, log_price):
        """Return all results, by the chosen linear solve."""
        return self.results(LINEAR_SOLVES[self.linear_solve], self.sales_start)

    def results(self, linear_solve, start):
        """Return all results, at the prices that `residual` last saw."""
        share = self.weight / self.total[:, :, None]
        freight = np.multiply(share, self.cost, out=self.delivered)
        # Quantity of each input that a unit of each activity's sales calls for, income included.
        use = self.consumption_share[:, :, None] * self.value_added_share[:, None, :]
        use[:, :, -1] += self.transport_input_share
        use /= self.purchase_price.T[:, :, None]
        use[:, :, :-1] += self.input_coefficient / self.price.T[:, None, :]
        sales = linear_solve(self, share, freight, use, start).reshape(self.labor.shape)
        sales = sales * (self.anchor * self.price.T[self.anchored] / sales[self.anchored])
        return {
            "price": self.price.T,
            "purchase_price": self.purchase_price.T,
            "trade_share": share.transpose(2, 1, 0),
            "output": sales[:, :-1] / self.price.T,
            "transport_sales": sales[:, -1],
            "income": np.vecdot(self.value_added_share, sales),
            "wage": self.labor_share * sales / self.labor,
            "rent": self.capital_share * sales / self.capital,
        }


def _circular_flow(model, share, freight, use):
    goods, regions = model.shape

    def demand(sales):
        used = (use @ sales.reshape(regions, -1, 1))[:, :, 0].T.copy()
        result = np.empty((regions, goods + 1))
        result[:, :-1] = (model.price * (used[:, None, :] @ share)[:, 0]).T
        result[:, -1] = used.ravel() @ freight.reshape(-1, regions)
        return result.ravel()

    return demand


def _by_lu(model, share, freight, use, start):
    goods, regions = model.shape
    flow = np.empty((regions, goods + 1, regions, goods + 1))
    np.einsum("isr,sij->risj", share * model.price[:, None, :], use, out=flow[:, :-1])
    np.einsum("isr,sij->rsj", freight, use, out=flow[:, -1])
    matrix = 1 - flow.reshape(start.size, -1)
    matrix.flat[:: start.size + 1] += 1
    return lapack.dgesv(matrix, np.ones(start.size), overwrite_a=True)[2]


def _by_iteration(model, share, freight, use, start):
    demand, sales = _circular_flow(model, share, freight, use), start
    for _ in range(5000):
        sales, before = demand(sales), sales
        if abs(before / sales - 1).max() <= TOLERANCE:
            return sales
    raise NotSolved("fails")


def _by_krylov(method):
    def solve(model, share, freight, use, start):
        demand = _circular_flow(model, share, freight, use)

        def product(ratio):
            sales = ratio * start
            return ratio - demand(sales) / start + sales.sum()

        operator = linalg.LinearOperator((start.size, start.size), product, dtype=float)
        ones = np.ones(start.size)
        ratio, failed = method(operator, ones, ones, rtol=0, atol=3 * TOLERANCE)
        if failed:
            raise NotSolved("fails")
        return ratio * start

    return solve


LINEAR_SOLVES = {
    "iteration": _by_iteration,
    "gmres": _by_krylov(linalg.gmres),
    "bicgstab": _by_krylov(linalg.bicgstab),
    "LU": _by_lu,
}
