"""Peers in JAX: the damped fixed point in a `while_loop`, and stock `jaxopt.GaussNewton`.

Each is one jitted program from the start to the results, compiled once for a shape and a form.
"""

import copy
import time
import warnings
from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from benchmarks import numpy_ando_meng, numpy_applied, numpy_sourcing
from benchmarks.arithmetic import Arrays
from benchmarks.methods import TOLERANCE, Baseline, Form, NotSolved

with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
    import jaxopt

FIXED_POINT, GAUSS_NEWTON = "jitted fixed point", "stock jaxopt"
MOST_STEPS = {FIXED_POINT: 20_000, GAUSS_NEWTON: 100}
_FEW = 4096
"""Cells up to which a fused sum beats a matrix product."""
_LARGEST_LU = 100


def _ignoring_out(function):
    return staticmethod(lambda *arrays, out=None: function(*arrays))


class InJax:
    """The operations of `InNumPy`. XLA finds the room to work in."""

    add, multiply, divide = map(_ignoring_out, (jnp.add, jnp.multiply, jnp.divide))
    exp, expm1, log, log1p = map(_ignoring_out, (jnp.exp, jnp.expm1, jnp.log, jnp.log1p))
    concatenate, where = staticmethod(jnp.concatenate), staticmethod(jnp.where)

    @staticmethod
    def room(like):
        return None

    @staticmethod
    def vecdot(left, right, axis=-1):
        return (left * right).sum(axis)

    @staticmethod
    def total(routes):
        return routes.sum(-1) if routes.size <= _FEW else routes @ jnp.ones(routes.shape[-1])

    @staticmethod
    def over_origins(routes, values):
        if routes.size <= _FEW:
            return (routes * values[:, None, :]).sum(axis=2)
        return jnp.einsum("isr,ir->is", routes, values)

    @staticmethod
    def over_buyers(routes, values):
        if routes.size <= _FEW:
            return (routes * values[:, :, None]).sum(axis=1)
        return jnp.einsum("isr,is->ir", routes, values)


class AndoMeng(Baseline):
    """The equations of `numpy_ando_meng.AndoMeng`, with its attributes."""

    def residual(self, log_price):
        """Return log(price / unit cost), and keep the weights for what follows."""
        self.price = jnp.exp(log_price).reshape(self.shape)
        delivered = self.cost + self.price[:, None, :]
        weight = jnp.exp(self.exponent * jnp.log(delivered))
        self.weight = weight if self.preference is None else weight * self.preference
        self.total = InJax.total(self.weight)
        self.purchase_price = InJax.total(self.weight * delivered) / self.total
        unit_cost = InJax.over_origins(self.per_price, self.purchase_price.T)
        self.gaps = log_price - jnp.log(unit_cost.T).ravel()
        return self.gaps

    def finish(self, log_price):
        """Return all results. Quantities take LU if they are few, and else an iteration."""
        share = self.weight / self.total[:, :, None]
        freight, start = share * self.cost, self.sales_start.reshape(self.labor.shape)
        use = self.consumption_share[:, :, None] * self.value_added_share[:, None, :]
        use = use.at[:, :, -1].add(self.transport_input_share) / self.purchase_price.T[:, :, None]
        use = use.at[:, :, :-1].add(self.input_coefficient / self.price.T[:, None, :])

        def spend(state):
            used = InJax.over_origins(use, state[0]).T
            goods = self.price * InJax.over_buyers(share, used)
            sales = jnp.column_stack([goods.T, InJax.over_buyers(freight, used).sum(axis=0)])
            return sales, abs(state[0] / sales - 1).max(), state[2] + 1

        if start.size <= _LARGEST_LU:
            goods = jnp.einsum("isr,sij->risj", share * self.price[:, None, :], use)
            flow = jnp.hstack([goods, jnp.einsum("isr,sij->rsj", freight, use)[:, None]])
            matrix = jnp.eye(start.size) + 1 - flow.reshape(start.size, -1)
            sales = jnp.linalg.solve(matrix, jnp.ones(start.size)).reshape(start.shape)
        else:
            # At prices out of equilibrium the circular flow has no fixed point to look for.
            first, most = (start, jnp.inf, 0), 5000 * (abs(self.gaps).max() <= TOLERANCE)
            sales, gap, _ = lax.while_loop(
                lambda s: (s[1] > TOLERANCE) & (s[2] < most), spend, first
            )
            sales = jnp.where(gap <= TOLERANCE, sales, jnp.nan)
        sales *= self.anchor * self.price.T[self.anchored] / sales[self.anchored]
        return {
            "price": self.price.T,
            "purchase_price": self.purchase_price.T,
            "trade_share": share.T,
            "output": sales[:, :-1] / self.price.T,
            "transport_sales": sales[:, -1],
            "income": InJax.vecdot(self.value_added_share, sales),
            "wage": self.labor_share * sales / self.labor,
            "rent": self.capital_share * sales / self.capital,
        }


def _flatten(equations: Arrays):
    def is_data(value):
        return isinstance(value, np.ndarray | jax.Array | list)

    # Between transformations a leaf may be any object, so the names of the data are remembered.
    own = vars(equations)
    data = own.get("_data") or tuple(name for name in own if is_data(own[name]))
    constants = {name: value for name, value in own.items() if name not in data} | {"_data": data}
    return [own[name] for name in data], tuple(constants.items())


def _unflatten(kind, constants, data):
    equations = kind.__new__(kind)
    vars(equations).update(constants, xp=InJax)
    vars(equations).update(zip(equations._data, data, strict=True))
    return equations


for _kind in (AndoMeng, numpy_applied.Applied, numpy_sourcing.Direct, numpy_sourcing.Hauled):
    jax.tree_util.register_pytree_node(_kind, _flatten, partial(_unflatten, _kind))


def in_jax(baseline: Baseline) -> Baseline:
    """Return the same equations as a pytree on the device. The baseline must not have been run."""
    if isinstance(baseline, numpy_ando_meng.AndoMeng):
        baseline = copy.copy(baseline)
        baseline.__class__ = AndoMeng
        del baseline.delivered, baseline.weight, baseline.ones, baseline.linear_solve
    return jax.device_put(baseline)


def _iterate(method: str, gaps_name: str, equations, start, damping, stride, most_steps):
    """Return the results, the last point, and its largest gap."""
    equations.shock()
    gaps_at, reach = getattr(equations, gaps_name), equations.reach(stride)
    reach = damping if reach is None else damping * reach
    stock = jaxopt.GaussNewton(lambda point: gaps_at(point), implicit_diff=False)

    def move(unknowns, gaps):
        if method == FIXED_POINT:
            return unknowns - reach * gaps
        return stock.update(unknowns, stock.init_state(unknowns)).params

    def unfinished(state):
        return (abs(state[1]).max() > TOLERANCE) & (state[2] < most_steps)

    def step(state):
        unknowns = move(*state[:2])
        return unknowns, gaps_at(unknowns), state[2] + 1

    unknowns, gaps, _ = lax.while_loop(unfinished, step, (start, gaps_at(start), 0))
    gaps_at(unknowns)
    return equations.finish(unknowns), unknowns, abs(gaps).max()


@partial(jax.jit, static_argnums=(0, 1, 2))
def _compiled(method, gaps_name, tree, leaves, start, settings):
    return _iterate(method, gaps_name, jax.tree.unflatten(tree, leaves), start, *settings)


def prepare(method: str, equations: Baseline, gaps_name: str) -> None:
    """Compile a method for these equations, by a run of no steps."""
    leaves, tree = jax.tree.flatten(equations)
    jax.block_until_ready(_compiled(method, gaps_name, tree, leaves, equations.start, np.zeros(3)))


def solver(method: str, equations: Baseline, form: Form, damping: float = 1.0) -> Callable:
    """Return a function from a deadline to the results."""
    (leaves, tree), most = jax.tree.flatten(equations), MOST_STEPS[method]
    run = partial(_compiled, method, form.gaps, tree, leaves)
    whole = jnp.asarray(np.array([damping, form.stride, most], dtype=float))

    def solve(deadline: float = np.inf) -> dict:
        # A compiled loop cannot be interrupted, so under a deadline it runs in a hundred pieces.
        pieces = 1 if deadline == np.inf else 100
        settings = whole if pieces == 1 else np.array([damping, form.stride, most / pieces])
        unknowns = equations.start
        for _ in range(pieces):
            results, unknowns, error = run(unknowns, settings)
            if (error := float(error)) <= TOLERANCE:
                return results
            if not error < np.inf:
                break
            if time.perf_counter() > deadline:
                raise NotSolved("too slow")
        raise NotSolved("fails")

    return solve


def batch_solver(
    method: str,
    scenarios: list[Baseline],
    repeats: int,
    form: Form,
    damping: float,
    width: int | None,
) -> Callable:
    """Return a solve of all scenarios: `width` at a time under `vmap`, or with None in turn.

    The list is solved `repeats` times over. Arrays that are the same in all scenarios are shared.
    """
    tree = jax.tree.structure(scenarios[0])
    columns = [np.stack(c) for c in zip(*map(jax.tree.leaves, scenarios), strict=True)]
    varied = {n: column for n, column in enumerate(columns) if (column != column[0]).any()}
    shared = {n: column[0] for n, column in enumerate(columns) if n not in varied}
    varied = {n: np.concatenate([column] * repeats) for n, column in varied.items()}
    arguments = jax.device_put((shared, varied))

    @jax.jit
    def solve_all(shared, varied):
        def one(own):
            equations = jax.tree.unflatten(tree, [(shared | own)[n] for n in range(len(columns))])
            settings = damping, form.stride, MOST_STEPS[method]
            results, _, error = _iterate(method, form.gaps, equations, equations.start, *settings)
            return results, error

        return lax.map(one, varied, batch_size=width)

    def solve() -> dict:
        results, errors = solve_all(*arguments)
        if not np.asarray(errors).max() <= TOLERANCE:
            raise NotSolved("fails")
        return results

    return solve
