"""Seeded random economies, for the experiments, the benchmarks and the tests."""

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


def random_table(
    seed, regions=3, sectors=3, factors=2, *, freight=True, plain=False, zeros=0.0, abroad=False
):
    """Return a balanced benchmark. A plain one has no taxes, tariffs, inventories or deficits."""
    random = np.random.default_rng(seed)
    routes, extras = (regions, regions, sectors), 0.0 if plain else 1.0
    ring = (np.eye(regions) + np.eye(regions, k=1))[:, :, None] > 0
    share = random.uniform(0.1, 1, routes) * (ring | (random.random(routes) >= zeros))
    share += 2 * np.eye(regions)[:, :, None]
    share /= share.sum(axis=0)
    margin = random.uniform(0, 0.15, routes) * freight
    rate = extras * random.uniform(0, 0.2, routes) * (1 - np.eye(regions))[:, :, None]
    inputs = random.uniform(0.1, 0.9, (regions, sectors, sectors)) / sectors * (sectors > 1) * 0.8
    tax = extras * random.uniform(-0.03, 0.08, (regions, sectors))
    final = random.uniform(50, 100, (regions, sectors))
    inventory = extras * random.uniform(-3, 3, (regions, sectors))
    earned, sales = 1 - inputs.sum(axis=1) - tax, final
    imported, exports = (
        np.random.default_rng([seed, 1]).uniform(0, 0.25, (2, *final.shape)) * abroad
    )
    exports *= 2 * final
    for _ in range(3000 if plain else 200):
        if plain:
            final = final * ((earned * sales).sum(axis=1) / final.sum(axis=1))[:, None]
        spending = np.einsum("sij,sj->si", inputs, sales) + final + inventory
        paid = share * (1 - imported) * spending / (1 + rate)
        sales = ((1 - margin) * paid).sum(axis=1) + exports
        sales[:, -1] += (margin * paid).sum(axis=(1, 2))
    factor_share = random.dirichlet(np.full(factors, 3), (regions, sectors)).transpose(0, 2, 1)
    return {
        "trade": (1 - margin) * paid,
        "tariff": rate * paid,
        "intermediate": inputs * sales[:, None],
        "value_added": factor_share * (earned * sales)[:, None],
        "final_demand": final,
        "inventory": inventory,
        "output_tax": tax * sales,
        **({"freight": margin * paid, "transport_sector": sectors - 1} if freight else {}),
        **({"imports": imported * spending, "exports": exports} if abroad else {}),
    }


def random_shocks(model, seed, size=0.2):
    """Return the model with every elasticity and every shock drawn at random."""
    random, values = np.random.default_rng(seed), {}
    for name in ("sigma", "sigma_top", "sigma_factor", "sigma_household"):
        values[name] = random.uniform(0.3, 8 if name == "sigma" else 2, model.array(name).shape)
    ratios = ["iceberg", "productivity", "endowment", "deficit_scale", "tariff_rate"]
    ratios += ["transport_cost"] * (model.transport_sector is not None)
    for name in ("import_price", "export_demand", "travel_time"):
        ratios += [] if model.cannot_change(name) else [name]
    for name in ratios:
        values[name] = model.array(name) * random.lognormal(0, size, model.array(name).shape)
    return model.replace(**values)


def with_institutions(model, seed=0):
    """Split a model's final demand among two household groups, government and investment."""
    random = np.random.default_rng([seed, 2])
    final, earned = model.array("final_demand"), model.array("value_added").sum(axis=2)
    bought = random.dirichlet([5, 5, 4, 4], final.shape).transpose(0, 2, 1) * final[:, None]
    factor_tax = random.uniform(0, 0.1, earned.shape) * earned
    owned = random.dirichlet([6, 6], earned.shape).transpose(0, 2, 1)
    earnings = owned * (earned - factor_tax)[:, None]
    income = earnings.sum(axis=2)
    return model.replace(
        households=["poor", "rich"],
        household_demand=bought[:, :2],
        government_demand=bought[:, 2],
        investment_demand=bought[:, 3],
        household_income=earnings,
        factor_tax=factor_tax,
        income_tax=random.uniform(0, 0.2, income.shape) * income,
        transfer=random.uniform(0, 0.1, income.shape) * income,
        remittance=random.uniform(-0.03, 0.03, income.shape) * income,
        grant=random.uniform(-0.03, 0.03, len(income)) * income.sum(axis=1),
    )
