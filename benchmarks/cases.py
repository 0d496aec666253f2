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
