"""The applied model's equations written out again in plain NumPy, with every option.

`m` holds the parameters and whatever is worked out from them, and `r` the results to check.
"""

from types import SimpleNamespace

import numpy as np
from numpy.testing import assert_allclose
from scipy.special import logsumexp


def _part(top, bottom, otherwise=0.0):
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.full(top.shape, float(otherwise)), where=bottom != 0)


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


_FINAL_TAXES = ("consumption_tax", "government_purchase_tax", "investment_tax")


class _Parameters:
    """An endogenous shock has the value that was found for it."""

    def __init__(self, model, results):
        self._model, self._results = model, results

    def __getattr__(self, name):
        is_found = name in self._results and self._model.parameters[name].shock
        return np.asarray(self._results[name]) if is_found else self._model.array(name)


def assert_applied_equilibrium(model, results, rtol=1e-8):
    """Check every equation of the applied model, the one that Walras' law implies included."""
    m, r = (
        _Parameters(model, results),
        SimpleNamespace(**{n: np.asarray(v) for n, v in results.items()}),
    )
    m.p, m.e = getattr(r, "home_price", r.price), getattr(r, "exchange_rate", 1.0)
    m.suppliers = np.zeros((1, m.p.shape[1]))
    if "margin" in model.labels:
        m.suppliers = 1.0 * np.equal.outer(model.labels["margin"], model.labels["sector"])
    m.size = (r.output / m.productivity) ** (1 / (1 + m.scale_elasticity))
    m.heads = np.ones(len(m.p))
    if "population" in results and model.deficits != "lump_sum":
        m.heads = r.population
    m.supply = _supply(model, m, r, rtol)
    m.level = m.supply.sum() / m.value_added.sum()
    m.carbon = (m.level * m.emission_price + getattr(r, "permit_price", 0))[:, None, None]
    m.revenue, m.emitted = {}, {}

    market = _Market(model, m, r)
    firms = _production(model, m, r, market, rtol)
    final = _final_demand(model, m, r, market.price[:, 0])
    stocks = market.price * market.inventory * m.heads[:, None, None]
    spending = stocks.copy()
    spending[:, 0] += final.net
    spending[:, -firms.inputs.shape[1] :] += firms.inputs
    flows = market.payments(spending, firms.exports)
    _assert_factor_markets(model, m, r, firms.hired, rtol)

    received = m.foreign_income.sum(1) + m.foreign_grant
    old_abroad = received + m.foreign_transfer.sum(1)
    abroad = m.e * (received + np.sum(m.foreign_transfer * m.foreign_transfer_scale, axis=1))
    old = {
        name: _by_region(name, getattr(m, name)) for name in m.revenue if name != "emission_charge"
    }
    earned, old_earned = m.supply.sum(axis=(1, 2)), m.value_added.sum(axis=(1, 2))
    old_income, m.old_taxes = m.final_demand.sum(axis=1), sum(old.values())
    drift = earned / old_earned if model.deficits == "proportional" else m.level * m.heads
    deficit = old_income + m.inventory.sum(axis=1) - old_earned - m.old_taxes - old_abroad
    deficit = deficit * m.deficit_scale * drift + abroad
    weight = old_income * drift / np.sum(old_income * drift)
    deficit += (np.sum(flows.imports - flows.shipped) - deficit.sum()) * weight
    revenue = {name: _by_region(name, cells) for name, cells in m.revenue.items()}
    taxes, m.shared = sum(revenue.values()), _national_transfers(model, m, r, old)
    inflow = deficit + m.shared - stocks.sum(axis=(1, 2))
    income = earned + taxes + inflow
    if "household_ev" in results:
        revenue |= _assert_accounts(model, m, r, final, taxes, inflow, rtol)
        income = final.budget.sum(axis=1)

    expected = {
        "purchase_price": _part((market.price * market.spending).sum(1), market.spending.sum(1), 1),
        "consumer_price": final.consumer_price,
        "trade_share": flows.trade_share,
        "trade": flows.trade,
        "output": _part(r.sales, firms.old_sales * r.price, 1),
        "income": income,
        "real_income": final.real / old_income,
    }
    assert_allclose(firms.at_home, flows.demand, rtol=rtol, atol=1e-140, err_msg="goods markets")
    if "exchange_rate" in results:
        expected |= {"imports": flows.imports, "exports": flows.exports}
        saving = m.deficit_scale * (np.sum(m.imports - market.shipped) - old_abroad.sum())
        fixed = m.e * (saving + m.capital_inflow * old_earned.sum()) + abroad.sum()
        if model.rest_of_world == "closed":
            assert_allclose(m.e, m.level, rtol=rtol)
        else:
            assert_allclose(flows.imports.sum(), flows.shipped.sum() + fixed, rtol=rtol)
    if "gdp" in results:
        expected["gdp"] = expected["gdp_income"] = firms.hired.sum(axis=(1, 2)) + taxes
        by_tax = [revenue.get(name, 0 * taxes) for name in model.labels["tax"]]
        assert_allclose(r.tax_revenue.T, by_tax, rtol=rtol, atol=rtol * r.sales.sum())
    if "emissions" in results:
        expected |= _emissions(model, m, r, firms.old_sales, final.old, rtol)
    for name, value in expected.items():
        assert_allclose(getattr(r, name), value, rtol=rtol, atol=1e-140, err_msg=name)
    assert_allclose(r.ev / old_income, final.real / old_income - 1, atol=rtol)
    assert_allclose(r.cv / income, 1 - final.living / income, atol=rtol)
    if "firms" in results:
        assert_allclose(r.firms, np.where(m.markup > 0, m.size, 1), rtol=rtol)
    if model.numeraire == "factor_income":
        assert_allclose(m.level, 1, rtol=rtol)
    if model.foreign_adjusts == "current_account":
        assert_allclose(m.e, 1, rtol=rtol)


def _by_region(name, cells):
    return cells.sum(axis=(0, 2)) if name == "tariff" else cells.reshape(len(cells), -1).sum(axis=1)


def _with_margins(m, goods, goods_price, margins):
    """Return the price of goods with local margins, and each margin's part of it."""
    prices = (m.p @ m.suppliers.T)[:, None] + (m.suppliers.sum(axis=1) == 0)
    index, shares = _ces(margins, prices, m.sigma_margin, -1)
    part = _part(margins.sum(axis=-1), goods + margins.sum(axis=-1))
    price = (1 - part) * goods_price + part * index
    return price, shares * (part * index / price)[..., None]


def _classes(by_sector, whole):
    """Return the parts of the final buyers and of each sector, on the last axis but one."""
    firms = _part(by_sector, whole[..., None]).swapaxes(-1, -2)
    return np.concatenate([1 - firms.sum(axis=-2, keepdims=True), firms], axis=-2)


class _Market:
    """From producers' prices to the market's, [region, class of buyers, good], and back."""

    def __init__(self, model, m, r):
        self.model, self.m, self.home = model, m, np.eye(len(m.p))[:, :, None]
        self.competes = model.rest_of_world == "armington"
        self.landed = m.imports + m.import_tariff + m.import_margin.sum(axis=2)
        carrier = np.eye(m.p.shape[1])[
            [model.labels.position("sector", model.transport_sector or 0)]
        ]
        self.carriers = np.concatenate([carrier, m.suppliers])
        margins = np.concatenate([m.freight[..., None], m.route_margin], axis=3)
        local = (m.import_margin + m.export_margin + m.product_margin).sum(axis=1) @ m.suppliers
        self.sold = (
            m.trade.sum(axis=1) + m.exports + margins.sum(axis=(1, 2)) @ self.carriers + local
        )
        self.variety = np.where(self.sold > 0, m.size**-m.markup, 1)

        taxed = m.trade + margins.sum(axis=3)
        value = taxed + self.home * self.landed * (not self.competes)
        self.rate = m.tariff_rate * _part(taxed, value, 1)
        costs = m.transport_cost[..., None] * np.insert(m.margin_cost, 0, 1, axis=3)
        prices = (m.p @ self.carriers.T + (self.carriers.sum(axis=1) == 0))[:, None, None] * costs
        haulage, modes = _ces(margins, prices, m.sigma_margin + 0 * value, 3)
        haulage = haulage * _part(margins.sum(axis=3), value)
        border = (1 - _part(margins.sum(axis=3), value)) * m.p[:, None] * m.iceberg + haulage
        self.modes = modes * (haulage / border)[..., None]
        delivered = self.variety[:, None] * border * (1 + self.rate) / (1 + _part(m.tariff, value))

        values, landed = (value + m.tariff)[:, :, None], self.landed[:, None] * self.competes
        if model.is_given("input_trade") or model.is_given("input_imports"):
            values = values * _classes(m.input_trade, m.trade)
            landed = landed * _classes(m.input_imports, m.imports)
        home, delivered = self.home[..., None], delivered[:, :, None]
        abroad, among_others = _ces(values * (1 - home), delivered, m.sigma[:, None], 0)
        two = np.stack([(values * home).sum(axis=0), (values * (1 - home)).sum(axis=0)])
        prices = np.stack(np.broadcast_arrays((delivered * home).sum(axis=0), abroad))
        self.domestic, (own, others) = _ces(two, prices, m.sigma_local[:, None], 0)
        self.duty = m.import_tariff_rate if self.competes else _part(m.import_tariff, m.imports)
        duty_paid = m.e * m.import_price * (1 + self.duty) / (1 + _part(m.import_tariff, m.imports))
        price, self.on_imports = _with_margins(
            m, m.imports + m.import_tariff, duty_paid, m.import_margin
        )
        if not self.competes:
            self.on_imports = _part(m.import_margin, self.landed[..., None])
        two = np.stack([values.sum(axis=0), landed])
        prices = np.stack(np.broadcast_arrays(self.domestic, price[:, None]))
        price, (at_home, self.foreign) = _ces(two, prices, m.sigma_import[:, None], 0)
        self.share, self.composite = at_home * (own * home + others * among_others), two.sum(axis=0)

        whole = self.composite.sum(axis=1)
        each = [_with_margins(m, whole, own, m.product_margin) for own in price.swapaxes(0, 1)]
        price, self.on_composite = (np.stack(part, axis=1) for part in zip(*each, strict=True))
        whole = whole + m.product_margin.sum(axis=2)
        self._export_prices(r)
        part, power = (
            _part(m.composite_exports, whole)[:, None],
            1 + m.sigma_transformation[:, None],
        )
        self.exported = part * (self.export_price[:, None] / price) ** power
        price = (
            ((price**power - part * self.export_price[:, None] ** power) / (1 - part))
            ** (1 / power)
            if part.any()
            else price
        )
        whole = whole - m.composite_exports
        self.product_rate = (m.product_tax_rate * (whole > 0))[:, None]
        self.price = price * (1 + self.product_rate) / (1 + _part(m.product_tax, whole))[:, None]
        self.spending = (
            self.composite * _part(whole + m.product_tax, self.composite.sum(1))[:, None]
        )
        self.inventory = np.zeros_like(self.spending)
        self.inventory[:, 1:] = (
            self.spending[:, 1:]
            - (m.intermediate - m.input_tax).swapaxes(1, 2)[:, : self.spending.shape[1] - 1]
        )
        self.inventory[:, 0] = m.inventory - self.inventory.sum(axis=1)

    def _export_prices(self, r):
        m = self.m
        goods = m.exports + m.composite_exports
        before_tax = goods + m.export_margin.sum(axis=2)
        self.shipped = before_tax + m.export_tax
        self.export_rate = m.export_tax_rate * (goods > 0)
        wedge = (1 + self.export_rate) / (1 + _part(m.export_tax, before_tax))
        self.export_price = m.p
        if hasattr(r, "fob_price"):
            services = (
                _with_margins(m, goods, 0.0, m.export_margin)[0] if m.export_margin.any() else 0
            )
            self.export_price = (r.fob_price / wedge - services) / _part(goods, before_tax, 1)
        price, self.on_exports = _with_margins(m, goods, self.export_price, m.export_margin)
        self.fob = price * wedge

    def payments(self, spending, offered):
        """Follow spending back to the producers. `offered` is their exports, if a CET sets them."""
        m, model = self.m, self.model
        m.revenue["product_tax"] = spending * self.product_rate / (1 + self.product_rate)
        composite = spending / (1 + self.product_rate) / (1 - self.exported)
        services = (composite[..., None] * self.on_composite).sum(axis=(1, 2))
        goods = composite * (1 - self.on_composite.sum(axis=3))
        delivered, landed = (self.share * goods).sum(axis=2), (self.foreign * goods).sum(axis=1)
        paid = delivered / (1 + self.rate)
        m.revenue["tariff"] = delivered - paid
        trade, passing = paid * (1 - self.modes.sum(axis=3)), 0.0
        if not self.competes:
            volume = _part(goods, self.composite * self.domestic)[:, 0]
            landed = self.landed * (m.e if model.rest_of_world == "closed" else m.p * volume)
            passing = self.home * landed
        imports = landed * (1 - self.on_imports.sum(axis=2)) / (1 + self.duty)
        m.revenue["import_tariff"] = imports * self.duty

        rivals, sigma = m.e * m.export_price, m.sigma_export if self.competes else 1
        shipped = (
            self.shipped
            * m.export_demand
            * rivals
            * (self.variety * self.fob / rivals) ** (1 - sigma)
        )
        sellers = (1 - self.on_exports.sum(axis=2)) / (1 + self.export_rate)
        if model.is_given("sigma_transformation"):
            supplied = (offered + (composite * self.exported).sum(axis=1)) / sellers
            if model.is_given("sigma_export"):
                assert_allclose(supplied, shipped, rtol=1e-8, err_msg="export markets")
            else:
                assert_allclose(self.fob, np.where(self.shipped > 0, rivals, 1), rtol=1e-8)
            shipped = supplied
        m.revenue["export_tax"] = shipped * self.export_rate / (1 + self.export_rate)
        services += np.sum(landed[..., None] * self.on_imports, axis=1)
        services += np.sum((shipped / (1 + self.export_rate))[..., None] * self.on_exports, axis=1)
        demand = (trade - passing).sum(axis=1) + services @ m.suppliers
        demand += (paid[..., None] * self.modes).sum(axis=(1, 2)) @ self.carriers
        demand += 0 if model.is_given("sigma_transformation") else shipped * sellers
        return SimpleNamespace(
            demand=demand,
            trade=trade - passing,
            trade_share=_part(delivered - passing, goods.sum(axis=1)),
            imports=imports,
            shipped=shipped,
            exports=shipped * sellers,
        )


def _tree(nests, sigmas, members, leaves, name):
    """Return a nest's value and price index, and each leaf's new share of it."""
    parts = [
        _tree(nests, sigmas, nests[each], leaves, each)
        if each in nests
        else (*leaves[each], {each: 1.0})
        for each in members
    ]
    values, prices = (
        np.stack(np.broadcast_arrays(*side)) for side in list(zip(*parts, strict=True))[:2]
    )
    index, shares = _ces(values, prices + 0 * values, sigmas[name] + 0 * values[0], 0)
    inner = (part[2] for part in parts)
    leaves = {
        n: share * v for share, own in zip(shares, inner, strict=True) for n, v in own.items()
    }
    return values.sum(axis=0), index, leaves


def _nested(model, declared, sigmas, goods, factors=None):
    """Return the price index, and the shares of the goods and of any factors on the last axis."""
    groups = {"sector": goods} | ({} if factors is None else {"factor": factors})
    names = {axis: [(axis, label) for label in model.labels[axis]] for axis in groups}
    leaves = {
        name: (values[..., n], (prices + 0 * values)[..., n])
        for axis, (values, prices) in groups.items()
        for n, name in enumerate(names[axis])
    }
    by_label = {label: (axis, label) for axis, label in leaves}
    nests = {nest: [by_label.get(n, n) for n in own] for nest, own in (declared or {}).items()}
    listed = [member for members in nests.values() for member in members]
    if rest := [name for name in names.get("factor", ()) if name not in listed]:
        nests["value_added"] = nests.get("value_added", []) + rest
    top = [name for name in (*names["sector"], *nests) if name not in listed]
    _, index, shares = _tree(nests, sigmas, top, leaves, None)
    return index, *(np.stack([shares[name] for name in own], axis=-1) for own in names.values())


def _charged(m, name, market_price, paid, tax, rate, emissions):
    """Return a buyer's price, and a function that books its spending and returns the market's."""
    untaxed = market_price / (1 + _part(tax, paid - tax))
    price = untaxed * (1 + rate * (paid != 0)) + m.carbon * emissions

    def book(spending):
        m.emitted[name] = emissions * spending / price
        return untaxed * spending / price, rate * untaxed * spending / price

    return price, book


def _production(model, m, r, market, rtol):
    """Check zero profit. Arrays are [region, sector, input]."""
    inputs, value_added, use_tax, input_tax, rate, use_rate, emissions, factor_price, augmented = (
        cells.swapaxes(1, 2)
        for cells in (
            *(m.intermediate, m.value_added, m.factor_use_tax, m.input_tax, m.input_tax_rate),
            *(m.factor_use_tax_rate, m.emission_per_input, r.factor_price, m.factor_productivity),
        )
    )
    market_price = market.price[:, -inputs.shape[1] :]
    price, book = _charged(m, "inputs", market_price, inputs, input_tax, rate, emissions)
    use_rate = use_rate * (value_added != 0)
    wage = factor_price * (1 + use_rate) / (1 + _part(use_tax, value_added)) / augmented
    sigmas = {None: m.sigma_top, "value_added": m.sigma_factor}
    sigmas |= dict(zip(model.labels["nest"], np.moveaxis(m.sigma_nest, -1, 0), strict=True))
    cost, goods_share, factor_share = _nested(
        model, model.production_nests, sigmas, (inputs, price), (value_added + use_tax, wage)
    )

    at_home = market.sold - m.exports * hasattr(r, "fob_price")
    outlets = np.stack([at_home, market.sold - at_home]), np.stack([m.p, market.export_price])
    product_price, destinations = _ces(*outlets, -m.sigma_transformation, 0)
    others = m.make * (1 - np.eye(len(m.p.T)))
    make = (others + np.eye(len(m.p.T)) * (market.sold - others.sum(axis=2))[..., None]).swapaxes(
        1, 2
    )
    revenue, products = _ces(make, product_price[:, None], -m.sigma_make, 2)
    old_sales, supplied = make.sum(axis=2), (products * r.sales[..., None]).sum(axis=1)
    charge = m.carbon[..., 0] * m.emission_per_output
    cost = cost / m.productivity / m.size**m.scale_elasticity * (1 - _part(m.output_tax, old_sales))
    made = old_sales > 0
    assert_allclose(
        r.price, np.where(made, (cost + charge) / (1 - m.output_tax_rate), 1), rtol=rtol
    )
    assert_allclose(r.price, revenue, rtol=rtol)

    m.revenue["output_tax"] = m.output_tax_rate * r.sales
    m.emitted["output"] = m.emission_per_output * r.sales / r.price
    costs = (r.sales - m.revenue["output_tax"] - charge * r.sales / r.price)[..., None]
    bought, m.revenue["input_tax"] = book(goods_share * costs)
    hired = factor_share * costs / (1 + use_rate)
    m.revenue["factor_use_tax"] = hired * use_rate
    return SimpleNamespace(
        inputs=bought if market.price.shape[1] > 1 else bought.sum(axis=1, keepdims=True),
        hired=hired.swapaxes(1, 2),
        old_sales=old_sales,
        at_home=destinations[0] * supplied,
        exports=destinations[1] * supplied,
    )


def _final_demand(model, m, r, market_price):
    """Return final purchases, welfare, and each buyer's budget and price of what it chooses."""
    old, ratio, kinds = m.final_demand[:, None], r.real_income[:, None], np.array([0])
    if hasattr(r, "household_ev"):
        others = np.stack([m.government_demand, m.investment_demand], axis=1)
        groups = m.household_demand
        if not model.is_given("household_demand"):
            groups = (old - others.sum(axis=1, keepdims=True)) / groups.shape[1] + groups
        old = np.concatenate([groups, others], axis=1)
        ratio = np.column_stack([r.consumption, r.government, r.investment])
        kinds = np.array([0] * groups.shape[1] + [1, 2])
        assert_allclose(r.household_ev, ((ratio - 1) * old.sum(axis=2))[:, :-2], atol=1e-9)

    def by_buyer(*kinds_own):
        return np.stack(np.broadcast_arrays(*kinds_own), axis=1)[:, kinds]

    is_household, totals = (
        (kinds == 0)[:, None],
        by_buyer(*(old[:, kinds == n].sum(1) for n in range(3))),
    )
    tax = by_buyer(*(getattr(m, name) for name in _FINAL_TAXES)) * _part(old, totals)
    rate = by_buyer(*(getattr(m, f"{name}_rate") for name in _FINAL_TAXES))
    emissions = m.emission_per_consumption[:, None] * is_household
    paid, book = _charged(m, "final", market_price[:, None], old, tax, rate, emissions)
    top, needs = (
        by_buyer(m.sigma_household, m.sigma_government, m.sigma_investment),
        m.subsistence[:, None] * old * is_household,
    )
    bundles = zip(model.labels["bundle"], m.sigma_bundle.T, strict=True)
    sigmas = {None: top} | {n: np.where(kinds == 0, own[:, None], top) for n, own in bundles}
    price, share = _nested(model, model.consumption_nests, sigmas, (old - needs, paid))
    share = share * by_buyer(1.0, m.government_shift, m.investment_shift)
    size = np.where(old.any(axis=2), share.sum(axis=2), 1)
    living = (needs * paid).sum(axis=2) + (old - needs).sum(axis=2) * price
    needs = needs * getattr(r, "population", np.ones(len(old)))[:, None, None]
    real = ratio * old.sum(axis=2)
    bought = needs * paid + share * ((real - needs.sum(axis=2)) * price / size)[..., None]
    assert_allclose(bought.sum(axis=(1, 2)), r.income, rtol=1e-9)
    net, taxes = book(bought)
    m.revenue |= {
        name: taxes[:, kinds == n] for n, name in enumerate(_FINAL_TAXES) if (kinds == n).any()
    }
    m.revenue["emission_charge"] = m.carbon[:, 0, 0] * sum(
        _by_region("", v) for v in m.emitted.values()
    )
    index = living[:, kinds == 0].sum(axis=1) / old[:, kinds == 0].sum(axis=(1, 2))
    if model.is_given("cpi_weight"):
        index = np.average(paid[:, 0], weights=m.cpi_weight, axis=1)
    return SimpleNamespace(
        net=net.sum(axis=1),
        old=old[:, kinds == 0].sum(axis=1),
        real=real.sum(axis=1),
        living=living.sum(axis=1),
        consumer_price=index,
        budget=bought.sum(axis=2),
        old_budget=old.sum(axis=2),
        price=price,
        size=size,
    )


def _emissions(model, m, r, old_sales, old_consumption, rtol):
    old = np.sum(m.emission_per_output * old_sales + m.emission_per_consumption * old_consumption)
    total = sum(map(np.sum, m.emitted.values())) / (
        old + np.sum(m.emission_per_input * m.intermediate)
    )
    if model.is_given("emission_cap"):
        assert r.permit_price >= 0
        assert total <= m.emission_cap * (1 + rtol)
        assert r.permit_price == 0 or abs(total / m.emission_cap - 1) < rtol
    return {
        "emissions": m.emitted["output"] + m.emitted["inputs"].sum(axis=2),
        "household_emissions": m.emitted["final"].sum(axis=(1, 2)),
        "regional_emissions": sum(_by_region("", cells) for cells in m.emitted.values()),
        "total_emissions": total,
    }


def _national_transfers(model, m, r, old):
    """The revenue that they rest on is checked by itself."""
    old = old | {name: getattr(m, name).sum(axis=1) for name in ("factor_tax", "income_tax")}
    change = np.zeros(len(m.p))
    for name in model.national_taxes or ():
        change += r.tax_revenue[:, model.labels["tax"].index(name)] - m.level * old.get(name, 0)
    share = m.revenue_share if model.is_given("revenue_share") else m.final_demand.sum(axis=1)
    return share / share.sum() * change.sum() - change


def _assert_accounts(model, m, r, final, taxes, inflow, rtol):
    """Check each institution's account, and that only what should adjust has done so."""
    budget, level, earned = final.budget, m.heads * m.level, m.supply.sum(axis=2)
    old_earned = m.value_added.sum(axis=2) + m.foreign_income
    growth = (earned + m.e * m.foreign_income) / old_earned
    owned = m.household_income
    if not model.is_given("household_income"):
        shares = _part(
            final.old_budget[:, :-2], final.old_budget[:, :-2].sum(axis=1, keepdims=True)
        )
        owned = shares[..., None] * (old_earned - m.factor_tax - m.retained_earnings)[:, None]
    old_income = owned.sum(axis=2) + m.transfer + m.remittance + m.foreign_transfer
    transfer = m.transfer * m.transfer_scale * (m.heads * r.consumer_price)[:, None]
    received = level[:, None] * m.remittance + m.e * m.foreign_transfer * m.foreign_transfer_scale
    income = (owned * growth[:, None]).sum(axis=2) + transfer + received
    disposable, grant = (
        budget[:, :-2] + r.household_saving,
        level * m.grant + m.e * m.foreign_grant + m.shared,
    )
    direct = {
        "factor_tax": (m.factor_tax * growth).sum(axis=1),
        "income_tax": (income - disposable).sum(axis=1),
    }
    revenue = taxes + grant + sum(direct.values()) - transfer.sum(axis=1)
    assert_allclose(
        revenue, budget[:, -2] + r.government_saving, rtol=rtol, atol=rtol * income.sum()
    )

    kept = disposable / income / (1 - m.income_tax / old_income - m.income_tax_rise)
    old_revenue = m.old_taxes + m.grant + m.foreign_grant
    old_revenue += m.factor_tax.sum(axis=1) + (m.income_tax - m.transfer).sum(axis=1)
    saved = old_revenue - m.government_demand.sum(axis=1)
    adjusts = model.government_adjusts or (
        "spending" if model.is_given("government_demand") else "tax"
    )
    assert_allclose(kept, kept[:, ::-1] if adjusts == "tax" else 1, rtol=rtol)
    m.kept = _part(
        (owned * (disposable / income)[..., None]).sum(1),
        (owned * (1 - m.income_tax / old_income)[..., None]).sum(1),
        1,
    )
    if adjusts not in ("spending", "both"):
        assert_allclose(r.government, m.government_scale * final.size[:, -2], rtol=rtol)
    held, wanted = r.government_saving / level, saved
    if adjusts == "both":
        held, wanted = r.government_saving, saved * revenue / old_revenue
    elif adjusts.removesuffix("_rate").removesuffix("_rise") in (model.national_taxes or ()):
        held, wanted = held.sum(), wanted.sum()
    if adjusts != "saving":
        assert_allclose(held, wanted, rtol=rtol, atol=1e-2 * rtol * income.sum())

    propensity = final.old_budget[:, :-2] / (old_income - m.income_tax)
    spent = budget[:, :-2] / disposable / propensity
    funds = r.household_saving.sum(axis=1) + r.government_saving + inflow
    funds += np.sum(m.retained_earnings * growth - m.e * m.foreign_income, axis=1)
    funds -= received.sum(axis=1) + grant
    planned = m.investment_scale * final.size[:, -1]
    adjusts = model.investment_adjusts or (
        "investment" if model.is_given("investment_demand") else "saving"
    )
    if model.is_given("investment_elasticity"):
        capital = model.labels.position("factor", "capital")
        stock = m.endowment[:, capital]
        rent = earned[:, capital] / m.value_added[:, capital].sum(1) / stock / final.price[:, -1]
        planned = planned * stock * rent**m.investment_elasticity
    if adjusts == "saving_rate":
        spent = r.household_saving / disposable / (1 - propensity)
    assert_allclose(spent, spent[:, ::-1] if adjusts.startswith("saving") else 1, rtol=10 * rtol)
    if adjusts == "inflow":
        assert_allclose(r.investment / planned, np.mean(r.investment / planned), rtol=rtol)
        assert_allclose(funds.sum(), budget[:, -1].sum(), rtol=rtol)
    else:
        assert_allclose(funds, budget[:, -1], rtol=rtol, atol=1e-2 * rtol * income.sum())
    if adjusts.startswith("saving"):
        assert_allclose(r.investment, planned, rtol=rtol)
    _assert_elastic_supply(model, m, r, m.kept, rtol)
    return direct


def _kinds(model):
    """Return each factor's mobility. These checks know labour and capital by those names."""
    runs = {"short_run": ("real_wage", "fixed"), "long_run": ("sectors", "everywhere")}
    if model.closure:
        return runs[model.closure]
    chosen = model.mobility
    if chosen in ("migration", "real_wage", "wage_curve", "elastic"):
        chosen = {"labor": chosen}
    return [chosen if isinstance(chosen, str) else chosen.get(n) for n in model.labels["factor"]]


def _supply(model, m, r, rtol):
    """Check how each factor's supply responds, and return what its owners earn in each cell."""
    supplies = m.endowment.copy()
    for factor, kind in enumerate(_kinds(model)):
        real_wage = r.factor_price[:, factor, 0] / r.consumer_price
        if model.labels["factor"][factor] == model.labor_factor:
            supplies[:, factor] *= 1 + m.free_time * (1 - m.travel_time)
        if kind == "migration":
            pull, weights = (
                (r.real_income / r.population) ** m.migration_elasticity,
                m.value_added[:, factor].sum(1),
            )
            assert_allclose(r.population, pull / np.average(pull, weights=weights), rtol=rtol)
            supplies[:, factor] *= r.population
        if kind == "real_wage":
            assert_allclose(real_wage, 1, rtol=rtol)
        if kind == "wage_curve":
            rate = r.unemployment_rate[:, factor]
            assert_allclose(
                real_wage, (rate / m.unemployment) ** -m.wage_curve_elasticity, rtol=rtol
            )
            supplies[:, factor] *= (1 - rate) / (1 - m.unemployment)
        if kind in ("real_wage", "elastic"):
            supplies[:, factor] = r.employment[:, factor]
    if not hasattr(r, "household_ev"):
        _assert_elastic_supply(model, m, r, np.ones(supplies.shape), rtol)
    return m.value_added * r.factor_price * supplies[..., None]


def _assert_elastic_supply(model, m, r, kept, rtol):
    for factor in (n for n, kind in enumerate(_kinds(model)) if kind == "elastic"):
        reward = kept[:, factor] * r.factor_price[:, factor, 0] / r.consumer_price
        supply = m.endowment[:, factor] * reward**m.supply_elasticity
        assert_allclose(r.employment[:, factor], supply, rtol=rtol)


def _assert_factor_markets(model, m, r, payments, rtol):
    for factor, kind in enumerate(_kinds(model)):
        old, price, paid, owned = (
            n[:, factor] for n in (m.value_added, r.factor_price, payments, m.supply)
        )
        pooled = {"fixed": (), "regions": (0,), "everywhere": (0, 1)}.get(kind, (1,))
        assert_allclose(price.max(axis=pooled), price.min(axis=pooled), rtol=rtol)
        assert_allclose(paid.sum(axis=pooled), owned.sum(axis=pooled), rtol=rtol)
        if hasattr(r, "employment"):
            used = (paid / price).sum(axis=1) / old.sum(axis=1)
            assert_allclose(r.employment[:, factor], used, rtol=rtol)
