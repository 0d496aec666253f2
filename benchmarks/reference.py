"""Ando and Meng's equations written out again in plain NumPy, to check the library's answers."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from benchmarks.reference_applied import assert_applied_equilibrium

__all__ = ["assert_ando_meng_equilibrium", "assert_applied_equilibrium"]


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
