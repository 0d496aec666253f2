import numpy as np
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from experiments import ppml, tariff_elasticities

pytestmark = pytest.mark.slow


def test_gravity_coefficients_and_errors_agree_with_pyfixest(real_data):
    flows = ppml.read(real_data("gravity-agtpa"))
    for cluster in (None, "pair"):
        ours = ppml.ours(flows, cluster)
        assert_allclose(ours, ppml.theirs(flows, cluster), rtol=1e-5)
        assert_allclose(ours[0], [-0.791288, 0.673646, -2.474450], atol=2e-6)


def test_sigma_from_tariffs_agrees_with_a_regression(nafta_data):
    flows, duty = tariff_elasticities.read(nafta_data)
    for sector in (1, 6, 13):
        with pytest.warns(scge.ModelWarning, match="not identified"):
            fit = tariff_elasticities.fit_sector(flows[sector], duty[sector])
        expected = tariff_elasticities.regression(flows[sector], duty[sector])
        assert_allclose(fit.estimates["sigma"], expected, rtol=1e-4)
        assert np.isfinite(fit.standard_errors["sigma"])
