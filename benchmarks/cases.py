"""The models that are timed."""

import numpy as np

import scge_jax as scge


def ando_meng(regions: int, goods: int, seed: int = 0) -> scge.AndoMeng:
    """Return a model with random geography and technology, and σ from 1 to 8."""
    random = np.random.default_rng(seed)
    points = random.random((regions, 2))
    distance = np.linalg.norm(points[:, None] - points[None], axis=2)
    labor_share = random.uniform(0.15, 0.3, (regions, goods + 1))
    capital_share = random.uniform(0.15, 0.3, (regions, goods + 1))
    input_share = 1 - labor_share - capital_share

    def shares(*shape: int) -> np.ndarray:
        weights = random.exponential(size=(regions, goods, *shape))
        return weights / weights.sum(axis=1, keepdims=True)

    productiveness = random.uniform(0.6, 0.9, (regions, 1, goods))
    return scge.AndoMeng(
        transport_cost=(0.05 + distance[:, :, None]) * random.uniform(0.2, 0.6, goods),
        sigma=random.uniform(1, 8, (regions, goods)),
        input_coefficient=shares(goods) * productiveness * input_share[:, None, :-1],
        transport_input_share=shares() * input_share[:, -1:],
        consumption_share=shares(),
        labor_share=labor_share,
        capital_share=capital_share,
        labor=random.uniform(50, 150, (regions, goods + 1)),
        capital=random.uniform(50, 150, (regions, goods + 1)),
    )


def applied(regions: int, sectors: int, seed: int = 0) -> scge.Applied:
    """Return a balanced table with gravity flows, freight and two factors, and σ from 2 to 8.

    Its scenario changes every route's transport cost, by 20% less on average.
    """
    random = np.random.default_rng(seed)
    points, size = random.random((regions, 2)), random.lognormal(0, 0.7, regions)
    distance = np.hypot(*(np.subtract.outer(axis, axis) for axis in points.T))
    share = (0.1 / regions**0.5 + distance) ** -random.uniform(1, 2, (sectors, 1, 1))
    share *= size * random.lognormal(0, 0.3, (sectors, 1, regions))
    share /= share.sum(axis=2, keepdims=True)
    carried = share * (0.02 + distance) * random.uniform(0.05, 0.2, (sectors, 1, 1))
    share -= carried
    carriage = carried.reshape(-1, regions)
    inputs = random.dirichlet(np.ones(sectors), (regions, sectors)).swapaxes(1, 2)
    inputs *= random.uniform(0.3, 0.6, (regions, 1, sectors))
    budget = random.dirichlet(np.full(sectors, 3), regions)
    sales = 100 * size[:, None] * budget
    for _ in range(100):
        final_demand = budget * np.vecdot(1 - inputs.sum(axis=1), sales)[:, None]
        intermediate = inputs * sales[:, None]
        spending = (intermediate.sum(axis=2) + final_demand).T
        sales = (spending[:, None, :] @ share)[:, 0].T
        sales[:, -1] += spending.ravel() @ carriage
    factor_share = random.dirichlet([5, 5], (regions, sectors)).swapaxes(1, 2)
    share *= spending[:, :, None]
    carried *= spending[:, :, None]
    return scge.Applied(
        trade=share.T,
        freight=carried.T,
        transport_sector=sectors - 1,
        intermediate=intermediate,
        value_added=factor_share * (sales - intermediate.sum(axis=1))[:, None],
        final_demand=final_demand,
        sigma=random.uniform(2, 8, sectors),
        transport_cost=random.uniform(0.6, 1, share.T.shape),
    )
