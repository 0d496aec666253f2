"""The Ando-Meng model with all of its extensions, written out again in plain NumPy."""

from types import SimpleNamespace

import numpy as np
from numpy.testing import assert_allclose
from scipy.special import xlogy

MOVES_ALONG = {"fixed": (), "sectors": (1,), "regions": (0,), "everywhere": (0, 1)}


def weights(model, price, cost, output):
    """Return each origin's weight [origin, destination, sector], before preferences."""
    price, output, sigma = price[:, None], output[:, None], model.array("sigma")
    delivered, size = price + cost, output ** model.array("size_elasticity")
    if callable(model.trade_form):
        return model.trade_form.in_numpy(price, cost, output, sigma)
    return {
        "ces": lambda: delivered**-sigma,
        "exact_ces": lambda: delivered**-sigma,
        "logit": lambda: np.exp(-sigma * delivered),
        "entropy": lambda: np.exp(-sigma * cost),
        "potential": lambda: size * np.exp(-sigma * delivered),
        "gravity": lambda: size * cost**-sigma,
    }[model.trade_form]()


def assert_equilibrium(model, equilibrium, rtol=1e-7):
    """Check every equation, and that the right one sets the level."""
    m = SimpleNamespace(**{name: model.array(name) for name in model.parameters})
    r = SimpleNamespace(**{name: np.asarray(v) for name, v in equilibrium.results.items()})
    priced, is_open = model.transport_pricing == "unit_cost", model.is_given("exports")
    cost = m.transport_cost * (r.freight_rate[:, None] if priced else 1)
    delivered, liked = r.price[:, None] + cost, m.preference.copy()
    for sector in model.non_traded or ():
        liked[:, :, model.labels["sector"].index(sector)] *= np.eye(len(liked))

    if model.trade_form == "perfect":
        lowest = np.where(liked > 0, delivered, np.inf).min(axis=0)
        share = liked * np.isclose(delivered, lowest, rtol=1e-9, atol=0)
    else:
        # A good that never leaves home is bought there, however little the region makes of it.
        alone = (liked > 0).sum(axis=0) == 1
        share = liked * np.where(alone, 1, weights(model, r.price, cost, r.output))
    share = per_unit = share / share.sum(axis=0)
    home_price = (share * delivered).sum(axis=0)
    if model.trade_form == "exact_ces":
        liked /= liked.sum(axis=0)
        home_price = (liked * delivered ** (1 - m.sigma)).sum(axis=0) ** (1 / (1 - m.sigma))
        per_unit = liked * (delivered / home_price) ** -m.sigma
    purchase_price = (1 - m.import_share) * home_price + m.import_share * m.import_price

    spending = m.consumption_share * r.income[:, None]
    spending += m.transport_input_share * r.transport_sales[:, None]
    use = np.einsum("sij,sj->si", m.input_coefficient, r.output) + spending / purchase_price
    shipped = per_unit * (1 - m.import_share) * use
    inputs = np.einsum("si,sij->sj", purchase_price, m.input_coefficient)
    expected = {
        "trade_share": share,
        "purchase_price": purchase_price,
        "price": inputs / (1 - m.labor_share - m.capital_share)[:, :-1],
        "output": shipped.sum(axis=1) + m.exports / r.price,
        "transport_sales": (cost * shipped).sum(axis=(1, 2)),
        "income": (r.wage * m.labor + r.rent * m.capital).sum(axis=1),
    }
    if is_open:
        expected["imports"] = m.import_price * m.import_share * use
        assert_allclose(r.imports.sum(), m.exports.sum(), rtol=rtol)
    if priced:
        shares = np.column_stack(
            [m.transport_input_share, m.labor_share[:, -1], m.capital_share[:, -1]]
        )
        prices = np.column_stack([purchase_price, r.wage[:, -1], r.rent[:, -1]])
        unit_cost = np.exp((xlogy(shares, prices) - xlogy(shares, shares)).sum(axis=1))
        expected["freight_rate"] = unit_cost[:, None] / m.transport_productivity
    for name, value in expected.items():
        atol = 1e-7 if name == "trade_share" and np.any(r.output == 0) else 1e-9 * value.max()
        assert_allclose(getattr(r, name), value, rtol=rtol, atol=atol, err_msg=name)
    if not priced and not is_open:
        place = model.labels["region"].index(model.anchor_region)
        good = model.labels["sector"].index(model.anchor_sector)
        assert_allclose(r.output[place, good], m.anchor)

    sales = np.column_stack([r.price * r.output, r.transport_sales])
    for factor, price, result in (
        ("labor", r.wage, "employment"),
        ("capital", r.rent, "capital_employed"),
    ):
        kind = model.mobility
        axes = MOVES_ALONG[kind if isinstance(kind, str) else kind.get(factor, "fixed")]
        owned = getattr(m, factor)
        employed = getattr(r, result) if axes else owned
        assert_allclose(price * employed, getattr(m, f"{factor}_share") * sales, rtol=rtol)
        supply = owned * (price > 0) if axes else owned  # A market with no demand pays nothing.
        assert_allclose(employed.sum(axes), supply.sum(axes), rtol=rtol)
        assert_allclose(price.max(axes), price.min(axes), rtol=rtol)
