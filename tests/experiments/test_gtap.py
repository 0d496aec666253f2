"""The GTAP model against GEMPACK's own files."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from experiments import gtap
from scge_jax.io.importers.sources.headers import Headers
from scge_jax.models.gtap.tables import DATABASE

pytestmark = pytest.mark.slow

DIVISIA = "qgdp", "pgdp", "tot", "qxwreg", "qmwreg", "qmw", "globalcgds", "ppriv", "pebfactreal"
"""They depend on the path, which one solve does not follow."""
IN_MILLIONS = "ev", "wev", "del_tbal"


def solution(path):
    """Return a reader of each variable, whose name begins its header's description."""
    file = Headers(path)
    return {
        bytes(records[0][6:76]).split()[0].decode().lower(): partial(file.read, header, *range(5))
        for header, records in file._records.items()
        if records[0][:2] == b"RE"
    }


@pytest.mark.parametrize("sample", gtap.SAMPLES)
def test_every_variable_and_the_updated_database_agree_with_gempack(real_data, sample, tmp_path):
    folder = real_data("gtap-v7-samples")
    model = gtap.load(folder, sample)
    theirs = solution(folder / sample / f"sl4dump_{sample}_tm10.har")

    def gap(found, name):
        ours = found[name].transpose(*gtap.GEMPACK_ORDER, missing_dims="ignore")
        values, labels = theirs[name]()
        return np.abs(ours.sel(dict(zip(ours.dims, labels, strict=True))).values - values).max()

    direct, chained = gtap.in_steps(model), gtap.in_steps(model, 8)
    for name in model.outputs:
        assert gap(direct, name) < (4 if name in IN_MILLIONS else 6e-3 if name in DIVISIA else 1e-4)
    assert max(gap(chained, name) for name in DIVISIA) < 1e-4

    (layout := tmp_path / "layout.toml").write_text(
        f"format = 1\nparameters = '{folder / sample / 'default.prm'}'\n"
    )
    updated = folder / sample / f"updated_{sample}_tm10.har"
    published = scge.import_table(updated, kind="gtap", layout=layout)
    ours = scge.rebase(model.replace(tm=gtap.POWER))
    for name in filter(published.is_given, (*DATABASE, "dpsm")):
        rounding = 2e-5 if name == "vcif" else 2e-6  # Theirs keeps its gap to vfob and vtwr.
        assert_allclose(ours.array(name), published.array(name), rounding, err_msg=name)


def test_the_sources_of_ev_agree_with_gempack(real_data):
    folder = real_data("gtap-v7-samples")
    found = gtap.sources(gtap.load(folder, "nus333"))
    gaps = gtap.gaps(found, folder / "nus333" / "gempack_results.csv")
    assert gaps.keys() == gtap.SOURCES.keys()
    assert max(gaps.values()) < 4
