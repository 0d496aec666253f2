import pytest
from numpy.testing import assert_allclose

from experiments import gams


def test_hosoes_model_gives_every_printed_digit():
    for name, (ours, printed) in gams.hosoe().items():
        assert_allclose(ours, printed, rtol=0, atol=5.1e-9, err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "folder", "runs"),
    [(gams.ifpri, "ifpri-philippines", 8), (gams.windc, "windc-us-2017", 3)],
)
def test_every_run_agrees_with_gams(real_data, study, folder, runs):
    gaps = {run: max(gams.largest_gaps(found).values()) for run, found in study(real_data(folder))}
    assert len(gaps) == runs
    assert max(gaps.values()) < 1e-6, gaps
