import numpy as np
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from benchmarks.reference import assert_applied_equilibrium
from experiments import ando_meng, caliendo_parro, nafta
from experiments.caliendo_parro import MEMBERS
from scge_jax.analysis.equilibrium import equilibrate
from tests.differences import central_difference

pytestmark = pytest.mark.slow

# Caliendo and Parro (2015), in percent, for Mexico, Canada and the USA.
PUBLISHED = {
    "zero": {
        "welfare": [1.31, -0.06, 0.08],
        "terms_of_trade": [-0.41, -0.11, 0.04],
        "volume_of_trade": [1.72, 0.04, 0.04],
        "real_wage": [1.72, 0.32, 0.11],
    },
    "observed": {
        "welfare": [1.17, -0.04, 0.08],
        "terms_of_trade": [-0.41, -0.08, 0.05],
        "volume_of_trade": [1.59, 0.04, 0.04],
        "real_wage": [1.64, 0.33, 0.12],
    },
}
# The paper prints no exact real income; these are from a separate solution of its model.
REAL_INCOME = {"zero": [0.0073, -0.1101, 0.0741], "observed": [-0.0451, -0.0821, 0.0758]}


def members(model):
    return [model.labels.position("region", name) for name in MEMBERS]


@pytest.mark.parametrize("deficits", PUBLISHED)
def test_nafta_matches_the_published_figures(nafta_data, deficits):
    study = caliendo_parro.load(nafta_data, deficits)
    effects, rows = caliendo_parro.effects(study), members(study.nafta)
    for name, published in PUBLISHED[deficits].items():
        assert_allclose(effects[name][rows], published, atol=0.005, err_msg=name)
    assert_allclose(effects["real_income"][rows], REAL_INCOME[deficits], atol=5e-5)


def test_nafta_needs_few_residuals_and_no_jacobian(nafta_data):
    model = caliendo_parro.load(nafta_data).nafta
    equilibrium = equilibrate(model)
    report = equilibrium._report
    assert report.steps <= 36
    assert report.products == 0
    assert_applied_equilibrium(model, equilibrium.results)


def test_naftas_elasticities_match_differences(nafta_data):
    model = caliendo_parro.load(nafta_data).nafta
    to_costs, to_sigma = nafta.differentiate(model)
    route = {"origin": "USA", "destination": "MEX", "sector": "Auto"}
    for name, cells, table in (
        ("iceberg", route, to_costs),
        ("sigma", {"sector": "Petroleum"}, to_sigma),
    ):

        def log_gain(step, name=name, cells=cells):
            moved = scge.Change(name, times=np.exp(step), **cells).apply(model)
            return np.log(scge.solve(moved).real_income)[members(model)]

        assert_allclose(table.sel(cells), central_difference(log_gain, 3e-3), atol=1e-7)


def test_the_ando_meng_script_prints_the_tables_and_draws_the_sweep(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["ando_meng", "--out", str(tmp_path)])
    ando_meng.main()
    printed = capsys.readouterr().out
    assert all(value in printed for value in ("0.82170", "0.48541", "0.36903"))
    assert (tmp_path / "ando-meng-sweep.png").read_bytes().startswith(b"\x89PNG")
