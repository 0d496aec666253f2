"""The homogeneous-goods model written again in NumPy, and awkward economies to try it on."""

import warnings
from collections import defaultdict

import numpy as np
from numpy.testing import assert_allclose

import scge_jax as scge
from benchmarks.homogeneous import random_model


def awkward(regions, goods, seed, **changes):
    """Uneven sizes, missing producers, an unconsumed good, and by turns ties and fixed ratios."""
    random = np.random.default_rng([seed, 1])
    model = random_model(regions, goods, seed)
    factors = len(model.labels["factor"])
    able = random.random((regions, goods)) > 0.3
    able[random.integers(regions, size=goods), np.arange(goods)] = True
    share = np.array(model.consumption_share) * (np.arange(goods) > 0)
    used = np.array(model.input_coefficient) * (random.random((regions, goods, 1)) > 0.3)
    size = random.lognormal(0, 1.2, (regions, 1)) * random.lognormal(0, 0.7, (regions, factors))
    values = {
        "endowment": model.array("endowment") * size,
        "productivity": model.array("productivity") * able,
        "consumption_share": share / share.sum(axis=1, keepdims=True),
        "input_coefficient": used,
        "weight": model.array("weight") * 10 ** random.uniform(-2, 1),
        "sigma_factor": random.choice([0, 0.5, 1, 2], (regions, goods)) * (seed % 3 > 0),
    }
    if seed % 2:
        values["distance"] = np.round(3 * model.array("distance")) / 3
    return model.replace(**(values | changes))


def unit_costs(model, factor_price):
    """Return what the factors in a unit of output cost, and their amounts."""
    inputs, sigma = model.array("factor_input"), model.array("sigma_factor")
    productivity = model.array("productivity")
    cost, use = np.full(sigma.shape, np.inf), np.zeros(inputs.shape)
    for region, good in zip(*np.nonzero(productivity * inputs.sum(axis=1)), strict=True):
        used = inputs[region, :, good] > 0
        own, wage = inputs[region, used, good], np.maximum(factor_price[region, used], 1e-300)
        share, rho = own / own.sum(), 1 - sigma[region, good]
        index = np.prod(wage**share) if rho == 0 else (share @ wage**rho) ** (1 / rho)
        use[region, used, good] = own * (index / wage) ** (1 - rho) / productivity[region, good]
        cost[region, good] = own.sum() * index / productivity[region, good]
    return cost, use


def hauls(model):
    """Return the factors [origin, destination, good, factor] that carry a unit."""
    haul = model.array("distance")[..., None] * model.array("weight")
    haul = haul * model.array("transport_cost")
    return haul[..., None] * model.array("transport_input")[:, :, None]


def assert_equilibrium(model, found, pooled=False, spending=None):
    """No activity makes a profit, those in use make no loss, and every priced market clears."""
    price, wage, output, shipment, income = (
        np.asarray(found.results[name])
        for name in ("price", "factor_price", "output", "shipment", "income")
    )
    endowment, inputs = model.array("endowment"), model.array("input_coefficient")
    assert min(price.min(), wage.min(), output.min(), shipment.min()) >= 0
    cost, use = unit_costs(model, wage)
    rounding = 1e-7 * price.max(axis=0) + 1e-9 * price.max()
    bought_in = np.einsum("rig,ri->rg", inputs, price)
    margin = price[:, None] + np.einsum("odgf,of->odg", hauls(model), wage) - price
    # Cobb-Douglas costs are so steep at 0 that a price within the tolerance of 0 still counts.
    dearer = unit_costs(model, np.maximum(wage, 1e-9 * wage.max()))[0]
    assert (dearer + bought_in - price > -rounding).all()
    assert (margin > -rounding).all()
    assert not output[cost + bought_in - price > rounding].any()
    assert not shipment[margin > rounding].any()

    assert_allclose(income, (wage * endowment).sum(axis=1), rtol=1e-9)
    spending = income if spending is None else spending
    budget, bought = model.array("consumption_share") * spending[:, None], found.final_demand
    assert_allclose(price * bought, budget, rtol=1e-7, atol=1e-9 * income.sum())
    supply = output + shipment.sum(axis=0)
    demand = bought + shipment.sum(axis=1) + np.einsum("rig,rg->ri", inputs, output)
    assert_allclose(price * supply, price * demand, rtol=1e-6, atol=1e-9 * income.sum())
    assert (supply > demand - 1e-7 * demand.max()).all()

    employed = np.einsum("rfg,rg->rf", use, output)
    employed += np.einsum("odgf,odg->of", hauls(model), shipment)
    employed = np.where(np.asarray(found.employment_not_unique) > 0, found.employment, employed)
    assert_allclose(found.employment, employed, rtol=1e-7, atol=1e-9 * endowment.max())
    employed, endowment = (np.where(pooled, a.sum(axis=0), a) for a in (employed, endowment))
    assert (employed <= endowment * (1 + 1e-6)).all()
    assert not wage[employed < endowment * (1 - 1e-6)].any()


def balances(model, payments):
    """Return each account's receipts and outlays, by (kind, region, item)."""
    books = defaultdict(lambda: np.zeros(2))
    for payment in payments:
        assert payment.amount.shape == model.labels.shape(payment.axes)
        for cell, amount in np.ndenumerate(payment.amount):
            at = {a: model.labels[a][n] for a, n in zip(payment.axes, cell, strict=True)}
            for side, account in enumerate((payment.payee, payment.payer)):
                books[account.kind, at[account.region], at.get(account.item)][side] += amount
    return dict(books)


def quiet_solve(model, **options):
    """Solve a model whose flags may be up."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", scge.ModelWarning)
        return scge.solve(model, **options)
