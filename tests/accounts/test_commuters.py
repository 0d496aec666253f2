"""A commuting matrix is read, merged and split like any other table."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge

pytestmark = pytest.mark.filterwarnings("ignore::scge_jax.ModelWarning")

ISLAND = scge.load("demo-commuters", "faster-trains")
REGIONS, COMMUTERS = list(ISLAND.labels["region"]), ISLAND.array("commuters")


def with_matrix(folder, text):
    """Return the commuters that are read from this text, and the warnings."""
    scge.save(ISLAND, folder / "island")
    (folder / "island" / "commuters.csv").write_text(text)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = scge.load(folder / "island").array("commuters")
    return found, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("corner", "cells", "said"),
    [(c, COMMUTERS, "^$") for c in ("", "home / destination", "work (columns) / home (rows)")]
    + [(c, COMMUTERS, "taken for a title") for c in ("journey to work", "Work flows by home")]
    + [
        (corner, COMMUTERS.T, "destinations down its side")
        for corner in ("workplace", "county_id_work", "destination", "work\\home")
    ],
)
def test_a_square_table_is_read_as_its_corner_says(tmp_path, corner, cells, said):
    table = pd.DataFrame(cells, REGIONS, REGIONS).rename_axis(corner).iloc[::-1]
    found, notes = with_matrix(tmp_path, table.assign(Total=table.sum(axis=1)).to_csv())
    assert_allclose(found, COMMUTERS)
    assert re.search(said, notes)


@pytest.mark.parametrize("header", ["workplace,home,value", "Work,Residence,workers"])
def test_a_tidy_table_may_name_homes_and_workplaces(tmp_path, header):
    rows = pd.DataFrame(COMMUTERS.T, REGIONS, REGIONS).stack().to_csv(header=False)
    assert_allclose(with_matrix(tmp_path, f"{header}\n{rows}")[0], COMMUTERS)


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        (COMMUTERS * (1 - np.eye(6)), "nobody both lives and works in Capital, Harbour"),
        (COMMUTERS * (np.arange(6) < 5)[:, None], "nobody both lives and works in Cape,"),
        (COMMUTERS * [1, 1, 1, 1, 1, 0.1], r"commuters, the wage .* in Cape is \d+\.\d times"),
    ],
)
def test_an_incomplete_matrix_is_warned_of(tmp_path, cells, said):
    _, notes = with_matrix(tmp_path, pd.DataFrame(cells, REGIONS, REGIONS).to_csv())
    assert re.search(f"{said}.* incomplete or transposed", notes)


def test_a_cheaper_commute_that_nobody_makes_is_warned_of():
    with pytest.warns(scge.ModelWarning, match="only on pairs that have no commuters"):
        ISLAND.replace(commuting_cost=np.where(COMMUTERS == 0, 0.9, 1))
    assert ISLAND.caution("commuting_cost", COMMUTERS <= 50) is None


def test_labour_is_not_merged_with_a_factor_that_stays_at_the_workplace():
    with pytest.raises(scge.InputError, match="capital cannot be merged with labour"):
        scge.aggregate(ISLAND, factors=dict.fromkeys(ISLAND.labels["factor"], "all"))


def test_a_fault_in_the_matrix_names_its_file(tmp_path):
    scge.save(ISLAND, tmp_path / "island")
    (tmp_path / "island" / "commuters.csv").write_text("home,workplace,workers\nHills,Capital,4\n")
    with pytest.raises(scge.InputError, match=r"commuters.csv: labour earns .* region Harbour"):
        scge.load(tmp_path / "island")


def test_merging_adds_workers_and_weights_the_rest():
    merged = scge.aggregate(ISLAND, regions=dict(zip(REGIONS, "AABBBB", strict=True)))
    assert merged.array("commuters")[0].tolist() == [109_100, 1450]
    earnings, jobs = ISLAND.commuter_earnings(), COMMUTERS.sum(axis=0)
    for name, cells, weights in (
        ("commuting_cost", np.s_[:2, 2:], earnings),
        ("housing_share", np.s_[:2], earnings.sum(axis=1)),
    ):
        mean = np.average(ISLAND.array(name)[cells], weights=weights[cells])
        assert merged.array(name).flat[int(name == "commuting_cost")] == pytest.approx(mean)
    # With a decay of 1, the mean effective density of the jobs stays.
    old, new = (1 / each.array("generalised_cost") for each in (ISLAND, merged))
    pooled = merged.array("commuters").sum(axis=0)
    assert pooled @ new @ pooled == pytest.approx(jobs @ old @ jobs)


def test_the_parts_of_a_region_keep_its_wage_and_merge_again():
    split = scge.aggregate(ISLAND, split={"Capital": {"City": 0.7, "Suburbs": 0.3}})
    earned, workers = split.commuter_earnings(), split.array("commuters")
    wage = ISLAND.commuter_earnings()[0, 0] / COMMUTERS[0, 0]
    assert_allclose(earned[:2, :2] / workers[:2, :2], wage)
    assert_allclose(workers[:2].sum(axis=1), np.array([0.7, 0.3]) * COMMUTERS[0].sum())
    names = dict(zip(split.labels["region"], ["Capital", *REGIONS], strict=True))
    whole = scge.aggregate(split, regions=names)
    for name in filter(ISLAND.is_given, ISLAND.parameters):
        assert_allclose(whole.array(name), ISLAND.array(name), atol=1e-9, err_msg=name)


def test_calibrate_makes_up_no_commuters():
    nation = scge.aggregate(ISLAND, regions=dict.fromkeys(REGIONS, "Island"))
    with pytest.raises(scge.InputError, match="cannot estimate commuters"):
        scge.calibrate({"North": nation, "South": nation}, distance=[[1, 5], [5, 1]])
