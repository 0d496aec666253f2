"""Seeded random institutions, and their accounts written out again in plain NumPy."""

import numpy as np
from numpy.testing import assert_allclose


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


def assert_accounts(model, m, r, budget, price, earned, taxes, inflow, rtol):
    """Check each institution's account, and that only what should adjust has done so."""
    old_earned = m.value_added.sum(axis=2)
    level = m.heads * earned.sum() / old_earned.sum()
    growth = earned / old_earned
    old_income = m.household_income.sum(axis=2) + m.transfer + m.remittance
    transfer = m.transfer * m.transfer_scale * (m.heads * r.consumer_price)[:, None]
    income = (m.household_income * growth[:, None]).sum(axis=2) + transfer
    income += level[:, None] * m.remittance
    disposable = budget[:, :-2] + r.household_saving
    revenue = taxes + level * m.grant + (m.factor_tax * growth).sum(axis=1)
    revenue += (income - disposable - transfer).sum(axis=1)
    assert_allclose(revenue, budget[:, -2] + r.government_saving, rtol=rtol)

    kept = disposable / income / (1 - m.income_tax / old_income - m.income_tax_rise)
    old_revenue = m.output_tax.sum(axis=1) + m.tariff.sum(axis=(0, 2)) + m.grant
    old_revenue += m.factor_tax.sum(axis=1) + (m.income_tax - m.transfer).sum(axis=1)
    saved = level * (old_revenue - m.government_demand.sum(axis=1))
    adjusts = model.government_adjusts or "spending"
    assert_allclose(kept, kept[:, ::-1] if adjusts == "tax" else 1, rtol=rtol)
    if adjusts != "spending":
        assert_allclose(r.government, m.government_scale, rtol=rtol)
    if adjusts != "saving":
        assert_allclose(r.government_saving, saved, rtol=rtol)

    propensity = m.household_demand.sum(axis=2) / (old_income - m.income_tax)
    spent = budget[:, :-2] / disposable / propensity
    funds = r.household_saving.sum(axis=1) + r.government_saving + inflow
    funds -= level * (m.remittance.sum(axis=1) + m.grant)
    planned, adjusts = m.investment_scale, model.investment_adjusts or "investment"
    if model.is_given("investment_elasticity"):
        capital = model.labels.position("factor", "capital")
        rent = growth[:, capital] / m.endowment[:, capital] / price[:, -1]
        planned = planned * m.endowment[:, capital] * rent**m.investment_elasticity
    assert_allclose(spent, spent[:, ::-1] if adjusts == "saving" else 1, rtol=rtol)
    if adjusts == "inflow":
        assert_allclose(r.investment / planned, np.mean(r.investment / planned), rtol=rtol)
        assert_allclose(funds.sum(), budget[:, -1].sum(), rtol=rtol)
    else:
        assert_allclose(funds, budget[:, -1], rtol=rtol)
    if adjusts == "saving":
        assert_allclose(r.investment, planned, rtol=rtol)
