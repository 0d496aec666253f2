"""pandas and xarray values are aligned by their labels, or refused."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import scge_jax as scge

ZONES, TIMES = [30, 10, 20], np.array([[1, 5, 9], [6, 2, 7], [11, 8, 3.0]])
TABLE = pd.DataFrame(TIMES, ZONES, ZONES)
SORTED = TABLE.sort_index().sort_index(axis=1)
LINKS = pd.DataFrame(
    {"from": [10, 20, 30], "to": [20, 30, 10], "id": list("abc"), "time": [1, 2, 3]}
)


def network(times=TIMES, **others):
    return scge.Network(**{"zones": ZONES, "time_matrix": times} | others)


@pytest.mark.parametrize(
    "times",
    [
        SORTED,
        SORTED.stack(),
        SORTED.T.rename_axis(index="destination"),
        SORTED.T.rename_axis(index="d_zone_id", columns="o_zone_id").stack(),
        xr.DataArray(SORTED),
        xr.DataArray(SORTED.T, dims=("dtaz", "otaz")),
        xr.DataArray(TIMES.T, dims=("destination", "origin")),
        pd.DataFrame(TIMES),
    ],
)
def test_a_matrix_follows_its_labels(times):
    assert_allclose(network(times).time_matrix, TIMES)
    assert_allclose(scge.Project(time_matrix=times).applied_to(network()).time_matrix, TIMES)


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (SORTED.rename(index={10: 11}), "unknown origin 11"),
        (SORTED.rename(columns={10: 20}), "20 twice"),
        (SORTED.reset_index(drop=True), "Label both sides"),
        (SORTED[10], "3 × 3"),
    ],
)
def test_a_matrix_with_other_labels_is_refused(times, words):
    with pytest.raises(scge.InputError, match=words):
        network(times)


def test_an_index_that_could_be_zones_or_positions_gets_a_warning():
    with pytest.warns(scge.ModelWarning, match="could be positions"):
        network(pd.DataFrame(TIMES), zones=[2, 0, 1])
    with pytest.warns(scge.ModelWarning, match="fits both position and the column zone"):
        network(zones={"zone": [2, 0, 1], "weight": pd.Series([1, 2, 3])})


def test_a_masked_cell_is_missing():
    masked = np.ma.masked_equal(TIMES, 9)
    assert network(masked).time_matrix[0, 2] == np.inf
    with pytest.raises(scge.InputError, match="trips from 30 to 20 is missing"):
        network(trips=masked)
    for tolls in (np.ma.masked_equal([4, 99, 6], 99), pd.Series([4, pd.NA, 6], dtype="Int64")):
        roads = scge.Network({**LINKS, "toll": tolls}, zones=ZONES, toll_weight=1)
        assert_allclose(roads.links.toll, [4, 0, 6])


@pytest.mark.parametrize(
    "links",
    [
        {**LINKS, "time": LINKS.time[::-1]},
        {**LINKS, "time": LINKS.set_index("id").time[::-1]},
        {**LINKS, "time": LINKS.set_index(["from", "to"]).time[::-1]},
        LINKS.to_dict("list") | {"time": LINKS.set_index("id").time[::-1].to_xarray()},
        LINKS.set_index(["from", "to"]),
        LINKS.set_index("id").to_xarray(),
    ],
)
def test_a_column_of_links_follows_its_index(links):
    roads = scge.Network(links, zones=ZONES)
    assert roads.link_names() == ["a: 10 → 20", "b: 20 → 30", "c: 30 → 10"]
    assert_allclose(roads.links.time, [1, 2, 3])


def test_a_column_whose_index_fits_no_rows_is_refused():
    with pytest.raises(scge.InputError, match="index of time"):
        scge.Network(LINKS.to_dict("list") | {"time": LINKS.time[::-1]}, zones=ZONES)


def test_regions_follow_their_zones():
    regions = pd.Series(["b", "c", "a"], [10, 20, 30], name="region")
    assert network(zones={"zone": ZONES, "region": regions}).zones.region == ("a", "b", "c")
    for zones in (regions, regions.rename_axis("zone").to_frame()):
        found = network(TABLE, zones=zones).zones
        assert (found.names.names, found.region) == (("10", "20", "30"), ("b", "c", "a"))


def test_matrices_stay_with_their_zones_when_those_are_reordered():
    built = scge.Project(trips=2 * TIMES).applied_to(network(trips=TIMES))
    reordered = built.replace(zones=[10, 20, 30])
    assert_allclose(reordered.time_matrix, SORTED)
    assert_allclose(reordered.trips, 2 * SORTED)


def test_weights_and_coefficients_may_be_series():
    model, roads = scge.load("demo"), scge.load_network("demo")
    weights, shares = {"Hills": 3.0, "Cape": 2.0}, {"farming": 0.5}
    expected = scge.rank_links(model, roads.replace(time_share=shares), weights=weights)
    roads = roads.replace(time_share=pd.Series(shares))
    found = scge.rank_links(model, roads, weights=pd.Series(weights))
    assert_allclose(found.per_time, expected.per_time)
    with pytest.raises(scge.InputError, match="must name their regions"):
        scge.rank_links(model, roads, weights=[1, 1, 1, 3, 1, 2])
