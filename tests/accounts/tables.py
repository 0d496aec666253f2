"""Benchmarks with every money table, and their balances written out again."""

import numpy as np

import scge_jax as scge
from experiments.synthetic import random_table

MONEY = ("trade", "freight", "tariff", "intermediate", "value_added", "final_demand")
MONEY += ("inventory", "output_tax", "imports", "exports")


def open_model(seed, regions=4, sectors=4, **values):
    """Return a model with freight, tariffs, zeros, negative cells, imports and exports."""
    table = random_table(seed, regions, sectors, zeros=0.3)
    imports, exports = np.random.default_rng(seed).uniform(0, 20, (2, regions, sectors))
    table["final_demand"] += imports
    table["value_added"][:, 0] += exports
    return scge.Applied(**table, imports=imports, exports=exports, **{"sigma": 4, **values})


def gaps(m, carrier=-1):
    """Return both balances' gaps, from money tables by name."""
    sales = np.einsum("rsi->ri", m["trade"]) + m["exports"]
    sales[:, carrier] += np.einsum("rsi->r", m["freight"])
    costs = np.einsum("rij->rj", m["intermediate"]) + np.einsum("rfj->rj", m["value_added"])
    bought = np.einsum("rsi->si", m["trade"] + m["freight"] + m["tariff"]) + m["imports"]
    used = np.einsum("sij->si", m["intermediate"]) + m["final_demand"] + m["inventory"]
    return np.concatenate([sales - costs - m["output_tax"], bought - used]).ravel()
