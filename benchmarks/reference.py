"""Each model's equations written out again in plain NumPy, to check the library's answers."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.special import logsumexp


def _part(top, bottom):
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom != 0)


def _ces(values, price, sigma, axis):
    """Return the index and the new shares, from benchmark values."""
    share = _part(values, values.sum(axis=axis, keepdims=True))
    rho, log_price = 1 - np.expand_dims(sigma, axis), np.log(price) + 0 * share
    with np.errstate(all="ignore"):
        general = logsumexp(rho * log_price, b=share, axis=axis, keepdims=True) / rho
        index = np.where(rho == 0, (share * log_price).sum(axis=axis, keepdims=True), general)
        index = np.where(share.any(axis=axis, keepdims=True), index, 0)
        new = np.where(share != 0, share * np.exp(rho * (log_price - index)), 0)
    return np.exp(index.squeeze(axis)), new


def assert_applied_equilibrium(model, results, rtol=1e-8):
    """Check every equation of the applied model, the one that Walras' law implies included."""
    m = type("Arrays", (), {name: model.array(name) for name in model.parameters})
    r = type("Arrays", (), {name: np.asarray(value) for name, value in results.items()})
    carrier = model.labels.position("sector", model.transport_sector or 0)
    sales = m.trade.sum(axis=1) + m.exports
    sales[:, carrier] += m.freight.sum(axis=(1, 2))
    home, exchange_rate = np.eye(len(sales))[:, :, None], getattr(r, "exchange_rate", 1.0)
    landed = home * m.imports * (model.rest_of_world != "armington")
    m.tariff_rate = np.where(
        landed > 0,
        m.tariff_rate * _part(m.trade + m.freight, m.trade + m.freight + landed),
        m.tariff_rate,
    )
    m.trade = m.trade + landed
    margin, rate = _part(m.freight, m.trade + m.freight), _part(m.tariff, m.trade + m.freight)
    haulage = margin * r.price[:, None, carrier, None] * m.transport_cost
    border = (1 - margin) * r.price[:, None, :] * m.iceberg + haulage
    size = (r.output / m.productivity) ** (1 / (1 + m.scale_elasticity))
    variety = np.where(sales > 0, size**-m.markup, 1)
    delivered = variety[:, None] * border * (1 + m.tariff_rate) / (1 + rate)
    values = m.trade + m.freight + m.tariff
    abroad, among_others = _ces(values * (1 - home), delivered, m.sigma, 0)
    two = np.stack([(values * home).sum(axis=0), (values * (1 - home)).sum(axis=0)])
    prices = np.stack([(delivered * home).sum(axis=0), abroad])
    purchase_price, (own, others) = _ces(two, prices, m.sigma_local, 0)
    two = np.stack([values.sum(axis=0), m.imports - landed.sum(axis=0)])
    prices = np.stack([purchase_price, exchange_rate * m.import_price])
    purchase_price, (domestic, foreign) = _ces(two, prices, m.sigma_import, 0)
    share = domestic * (own * home + others * among_others)

    value_added_price, factor_share = _ces(m.value_added, r.factor_price, m.sigma_factor, 1)
    costs = np.concatenate([m.intermediate, m.value_added.sum(axis=1, keepdims=True)], axis=1)
    prices = np.concatenate(
        [purchase_price[:, :, None] + 0 * m.intermediate, value_added_price[:, None]], 1
    )
    unit_cost, cost_share = _ces(costs, prices, m.sigma_top, 1)
    final, welfare, budget, buyers_price = _final_demand(m, r, purchase_price)
    tax = _part(m.output_tax, sales) * r.sales
    bought = cost_share * (r.sales - tax)[:, None]
    m.heads = np.ones(len(sales))
    if "population" in results and model.deficits != "lump_sum":
        m.heads = r.population
    stocks = purchase_price * m.inventory * m.heads[:, None]
    spending = bought[:, :-1].sum(axis=2) + final + stocks
    paid = share * spending / (1 + m.tariff_rate)
    demand = (paid * (1 - haulage / border)).sum(axis=1)
    demand[:, carrier] += (paid * haulage / border).sum(axis=(1, 2))
    exports = m.exports * m.export_demand * exchange_rate
    if model.rest_of_world == "armington":
        exports *= (variety * r.price / exchange_rate) ** (1 - m.sigma_export)
        imports, landed = foreign * spending, 0 * landed
    else:
        volume = _part(spending, two[0] * purchase_price)
        imports = m.imports * (
            exchange_rate if model.rest_of_world == "closed" else r.price * volume
        )
        landed = home * imports
    demand += exports - np.sum(landed, axis=0)

    by_factor = _factor_income(model, m, r, factor_share * bought[:, -1:], rtol)
    earned = by_factor.sum(axis=1)
    old_earned, old_income = m.value_added.sum(axis=(1, 2)), m.final_demand.sum(axis=1)
    level = earned.sum() / old_earned.sum()
    drift = earned / old_earned if model.deficits == "proportional" else level * m.heads
    earnings = old_earned + m.output_tax.sum(axis=1) + m.tariff.sum(axis=(0, 2))
    deficit = ((m.final_demand + m.inventory).sum(axis=1) - earnings) * m.deficit_scale * drift
    deficit += (np.sum(imports - exports) - deficit.sum()) * _part(
        old_income * drift, np.sum(old_income * drift)
    )
    taxes = tax.sum(axis=1) + (paid * m.tariff_rate).sum(axis=(0, 2))
    inflow = deficit - stocks.sum(axis=1)
    income = earned + taxes + inflow
    if "household_ev" in results:
        _assert_accounts(model, m, r, budget, buyers_price, by_factor, taxes, inflow, rtol)
        income = budget.sum(axis=1)

    expected = {
        "price": np.where(sales > 0, unit_cost / m.productivity / size**m.scale_elasticity, 1),
        "purchase_price": purchase_price,
        "consumer_price": welfare["consumer_price"],
        "trade_share": share - _part(landed, spending),
        "trade": paid * (1 - haulage / border) - landed,
        "sales": demand,
        "output": np.where(sales > 0, _part(demand, sales * r.price), 1),
        "income": income,
        "real_income": welfare["real"] / old_income,
    }
    if "exchange_rate" in results:
        expected |= {"imports": imports, "exports": exports}
        fixed = m.deficit_scale * np.sum(m.imports - m.exports) * exchange_rate
        if model.rest_of_world == "closed":
            assert_allclose(exchange_rate, level, rtol=rtol)
        else:
            assert_allclose(imports.sum(), exports.sum() + fixed, rtol=rtol)
    for name, value in expected.items():
        assert_allclose(getattr(r, name), value, rtol=rtol, atol=1e-140, err_msg=name)
    assert_allclose(r.ev / old_income, welfare["real"] / old_income - 1, atol=rtol)
    assert_allclose(r.cv / income, 1 - welfare["living"] / income, atol=rtol)
    if "firms" in results:
        assert_allclose(r.firms, np.where(m.markup > 0, size, 1), rtol=rtol)
    if model.numeraire == "factor_income":
        assert_allclose(level, 1, rtol=rtol)


def _final_demand(m, r, purchase_price):
    """Return final purchases, welfare, and each buyer's budget and price of what it chooses."""
    old, ratio = m.final_demand[:, None], r.real_income[:, None]
    needs = m.subsistence[:, None] * old
    if hasattr(r, "household_ev"):
        others = np.stack([m.government_demand, m.investment_demand], axis=1)
        old = np.concatenate([m.household_demand, others], axis=1)
        needs = np.concatenate([m.subsistence[:, None] * m.household_demand, 0 * others], axis=1)
        ratio = np.column_stack([r.consumption, r.government, r.investment])
        assert_allclose(r.household_ev, ((ratio - 1) * old.sum(axis=2))[:, :-2], atol=1e-9)
    price, share = _ces(old - needs, purchase_price[:, None], m.sigma_household[:, None], 2)
    living = (needs * purchase_price[:, None]).sum(axis=2) + (old - needs).sum(axis=2) * price
    needs = needs * getattr(r, "population", np.ones(len(old)))[:, None, None]
    real = ratio * old.sum(axis=2)
    chosen = (real - needs.sum(axis=2)) * price
    bought = needs * purchase_price[:, None] + share * chosen[..., None]
    assert_allclose(bought.sum(axis=(1, 2)), r.income, rtol=1e-9)
    groups = slice(m.household_demand.shape[1])
    consumer_price = living[:, groups].sum(axis=1) / old[:, groups].sum(axis=(1, 2))
    welfare = {"real": real.sum(1), "living": living.sum(1), "consumer_price": consumer_price}
    return bought.sum(axis=1), welfare, bought.sum(axis=2), price


def _assert_accounts(model, m, r, budget, price, earned, taxes, inflow, rtol):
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


def _factor_income(model, m, r, payments, rtol):
    """Check each factor's market, and return what its owners earn, [region, factor]."""
    earned = []
    for factor, name in enumerate(model.labels["factor"]):
        kind = model.mobility if isinstance(model.mobility, str) else model.mobility.get(name)
        old, price, paid = (cells[:, factor] for cells in (m.value_added, r.factor_price, payments))
        supply = m.endowment[:, factor]
        if name == model.labor_factor:
            supply = supply * (1 + m.free_time * (1 - m.travel_time))
        if kind == "migration":
            pull = (r.real_income / r.population) ** m.migration_elasticity
            assert_allclose(r.population, pull / np.average(pull, weights=old.sum(1)), rtol=rtol)
            supply = supply * r.population
        if kind == "real_wage":
            assert_allclose(price[:, 0], r.consumer_price, rtol=rtol)
            supply = r.employment[:, factor]
        owned = old * price * supply[:, None]
        pooled = {"fixed": (), "regions": (0,), "everywhere": (0, 1)}.get(kind, (1,))
        assert_allclose(price.max(axis=pooled), price.min(axis=pooled), rtol=rtol)
        assert_allclose(paid.sum(axis=pooled), owned.sum(axis=pooled), rtol=rtol)
        if hasattr(r, "employment"):
            used = (paid / price).sum(axis=1) / old.sum(axis=1)
            assert_allclose(r.employment[:, factor], used, rtol=rtol)
        earned.append(owned.sum(axis=1))
    return np.stack(earned, axis=1)


def assert_ando_meng_equilibrium(model, results, rtol=1e-8):
    """Check equations (5), (15), (25) and (27) to (30) of the paper."""
    m = type("Arrays", (), {name: model.array(name) for name in model.parameters})
    r = type("Arrays", (), {name: np.asarray(value) for name, value in results.items()})
    delivered = r.price[:, None, :] + m.transport_cost
    power = -m.sigma * (np.log(delivered) if model.trade_form == "ces" else delivered)
    share = m.preference * np.exp(power - logsumexp(power, b=m.preference, axis=0))
    purchase_price = (share * delivered).sum(axis=0)
    input_share = purchase_price[:, :, None] * m.input_coefficient / r.price[:, None, :]
    sales = np.column_stack([r.price * r.output, r.transport_sales])
    all_shares = np.concatenate([input_share, m.transport_input_share[:, :, None]], axis=2)
    spending = np.einsum("sij,sj->si", all_shares, sales) + m.consumption_share * r.income[:, None]
    shipped = share * spending / purchase_price
    expected = {
        "trade_share": share,
        "purchase_price": purchase_price,
        "output": shipped.sum(axis=1),
        "transport_sales": (m.transport_cost * shipped).sum(axis=(1, 2)),
        "wage": m.labor_share * sales / m.labor,
        "rent": m.capital_share * sales / m.capital,
        "income": (r.wage * m.labor + r.rent * m.capital).sum(axis=1),
    }
    for name, value in expected.items():
        assert_allclose(getattr(r, name), value, rtol=rtol, atol=1e-90, err_msg=name)
    assert_allclose(all_shares.sum(axis=1), 1 - m.labor_share - m.capital_share, rtol=rtol)
