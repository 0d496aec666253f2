from decimal import Decimal, getcontext

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from scge_jax.blocks.ces import Sources, choose
from scge_jax.xla.arithmetic import bounded_exp, log

SHARE = [0.5, 0.25, 0.25, 0.0]
WIDE, HUGE = [-4.6, 0.3, 4.6, -9.0], [14.0, 15.0, 16.0, -30.0]


def index(sigma, log_price):
    sources = Sources(jnp.array([[SHARE]]), log_price[None])
    return choose(jnp.reshape(sigma, (1, 1)), sources)[0].log_index[0, 0]


@jax.jit
def with_slopes(*point):
    return index(*point), jax.grad(index)(*point), jax.hessian(index)(*point)


def exact(sigma, log_price):
    rho = 1 - sigma + Decimal("1e-40")
    return (
        sum(
            Decimal(s) * (rho * Decimal(p)).exp() for s, p in zip(SHARE, log_price, strict=True)
        ).ln()
        / rho
    )


@pytest.mark.parametrize("log_price", [WIDE, HUGE], ids=["wide", "huge"])
@pytest.mark.parametrize("sigma", [0, 0.5, 0.998, 0.9995, 1 - 1e-9, 1, 1 + 1e-12, 1.0011, 4, 65])
def test_the_index_and_its_slopes_in_sigma_match_long_arithmetic(sigma, log_price):
    getcontext().prec = 120
    step = Decimal("1e-12")
    low, middle, high = (exact(Decimal(sigma) + k * step, log_price) for k in (-1, 0, 1))
    expected = middle, (high - low) / (2 * step), (high - 2 * middle + low) / step**2
    found = with_slopes(jnp.float64(sigma), jnp.array(log_price))
    assert_allclose(found, [float(value) for value in expected], rtol=1e-10, atol=1e-11)


def test_the_cheap_derivatives_match_those_of_the_plain_formulas():
    random = np.random.default_rng(0)
    shapes = [(2, 3, 4), (2, 4), (2, 3, 4), (2, 3), (2, 3)]
    point, towards = ([random.uniform(0.1, 0.9, shape) for shape in shapes] for _ in range(2))

    def ours(weight, log_price, wedge, sigma, budget):
        (choice,) = choose(sigma, Sources(weight / weight.sum(-1, keepdims=True), log_price, wedge))
        part = choice.weighted(wedge)
        return choice.log_index, choice.new_share, part.sales(budget), part.total_share()

    def plain(weight, log_price, wedge, sigma, budget):
        terms = weight * jnp.exp((1 - sigma[..., None]) * (log_price[:, None] + wedge))
        share = terms / terms.sum(-1, keepdims=True)
        log_index = jnp.log(terms.sum(-1) / weight.sum(-1)) / (1 - sigma)
        return log_index, share, (share * wedge * budget[..., None]).sum(1), (share * wedge).sum(-1)

    def two_orders(function):
        return jax.jit(
            lambda: jax.jvp(lambda *x: jax.jvp(function, list(x), towards), point, towards)
        )()

    for found, expected in zip(
        *(jax.tree.leaves(two_orders(f)) for f in (ours, plain)), strict=True
    ):
        assert_allclose(found, expected, rtol=1e-9, atol=1e-11)


def test_the_vector_logarithm_matches_numpys():
    random = np.random.default_rng(0)
    values = np.r_[np.exp(random.uniform(-700, 700, 5000)), 1 + random.normal(0, 1e-6, 500), 1]
    assert_allclose(jax.jit(log)(values), np.log(values), rtol=1e-15)
    edges = jnp.array([0, -1, np.inf, np.nan])
    np.testing.assert_array_equal(log(edges), [-np.inf, np.nan, np.inf, np.nan])


def test_the_vector_exponential_matches_numpys():
    values = np.r_[np.random.default_rng(0).uniform(-690, 690, 5000), 0, np.nan]
    assert_allclose(jax.jit(bounded_exp)(values), np.exp(values), rtol=1e-15)
    assert_allclose(bounded_exp(jnp.array([-np.inf, 1e9])), np.exp([-690, 690]), rtol=1e-15)
