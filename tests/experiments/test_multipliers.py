import numpy as np
import pytest
from numpy.testing import assert_allclose

from experiments import multipliers

pytestmark = pytest.mark.slow


def test_multipliers_agree_with_pymrio_and_with_the_workbook(real_data):
    found = multipliers.compare(real_data("brazil-salvador-2015"))
    assert_allclose(found["workbook"][:3], [1.839136, 1.828688, 2.428433], atol=1e-6)
    assert_allclose(found["pymrio, as published"], found["workbook"], rtol=1e-9)
    assert_allclose(found["model"], found["pymrio, one mix of origins"], rtol=1e-9)
    pooling = np.abs(found["model"] / found["workbook"] - 1)
    assert_allclose([np.median(pooling), pooling.max()], [0.0056, 0.036], rtol=0.02)
