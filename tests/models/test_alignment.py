"""Labelled values are aligned by their labels or refused, wherever they enter. Nothing compiles."""

import numpy as np
import pandas as pd
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import scge_jax as scge
from scge_jax.analysis.distributions import Inputs
from scge_jax.analysis.estimation.observations import read_observed
from scge_jax.analysis.free import FreeParameters
from scge_jax.analysis.scenarios import lay_out
from scge_jax.analysis.target import wanted_values
from scge_jax.core.alignment import aligned
from scge_jax.core.labels import ROUTE, Labels
from scge_jax.core.selection import Selection

DEMO = scge.load("demo")
REGIONS, SECTORS = list(DEMO.labels["region"]), list(DEMO.labels["sector"])
TABLES = {n: DEMO.array(n) for n, p in DEMO.parameters.items() if p.benchmark and DEMO.is_given(n)}
CODES = [11, 12, 13, 35, 33, 31]
SIGMA = np.arange(2.0, 32).reshape(6, 5)
FRAME = pd.DataFrame(SIGMA, REGIONS, SECTORS).iloc[[3, 0, 5, 1, 2, 4], [4, 2, 0, 1, 3]]
BY_SECTOR, BY_REGION = FRAME.loc[REGIONS[0]], FRAME[SECTORS[0]]


def relabelled(regions, sectors):
    carrier = str(sectors[-1])
    return scge.Applied(
        regions=regions, sectors=sectors, transport_sector=carrier, sigma=4, **TABLES
    )


CODED = relabelled(xarray.DataArray(CODES), [1, 2, 3, 4, 5])


def swept(model=DEMO, draws=None, **values):
    changes = [scge.Change(name, set=value) for name, value in values.items()]
    return lay_out(model, changes, False, draws, 0)[0][0].values


@pytest.mark.parametrize("name", [None, "uf", "Region", "region"])
@pytest.mark.parametrize("kind", [int, float, str, "Int64", "category"])
def test_integer_codes_are_labels(name, kind):
    values = pd.Series([4, 5, 6, 3, 2, 1], pd.Index([35, 33, 31, 13, 12, 11], kind, name=name))
    assert_array_equal(CODED.replace(sigma_household=values).sigma_household, [1, 2, 3, 4, 5, 6])
    assert_array_equal(CODED.replace(sigma=values).sigma[:, 2], [1, 2, 3, 4, 5, 6])


def test_a_code_that_lost_its_leading_zero_is_found():
    labels = Labels({"region": ["01", "02", "10"]})
    assert_array_equal(aligned("x", pd.Series({10: 3, 1: 1, 2: 2}), ("region",), labels), [1, 2, 3])


@pytest.mark.parametrize(
    "value",
    [
        FRAME,
        FRAME.T,
        FRAME.rename_axis(columns="Sectors").T,
        FRAME.astype("Float64"),
        FRAME.stack(),
        FRAME.T.stack().rename_axis(["sector", "region"]).to_frame("value"),
        xarray.DataArray(FRAME.rename_axis(index="region", columns="sector")).T,
        xarray.DataArray(FRAME.rename_axis(index="region", columns="sector")).stack(cell=[...]),
        xarray.DataArray(FRAME.T),
        [FRAME.loc[region].rename(None) for region in REGIONS],
        [row for _, row in FRAME.iterrows()],
        (SIGMA[0], *(FRAME.loc[region] for region in REGIONS[1:])),
        pd.DataFrame(SIGMA),
        pd.DataFrame(SIGMA, columns=SECTORS)[FRAME.columns],
    ],
)
def test_every_form_of_one_table_gives_the_same_parameter(value):
    assert_array_equal(DEMO.replace(sigma=value).sigma, SIGMA)
    assert_array_equal(scge.Change("sigma", set=value).apply(DEMO).sigma, SIGMA)
    assert_array_equal(swept(sigma=[value, value]), [SIGMA, SIGMA])


def test_a_matrix_of_routes_has_origins_down_unless_its_names_say_otherwise():
    cost = 1 + np.arange(36.0).reshape(6, 6)
    frame = pd.DataFrame(cost, REGIONS, REGIONS).iloc[::-1]
    turned = frame.rename_axis(index="exporter", columns="importer").T
    for value in (frame, turned, frame.stack(), turned.stack()):
        assert_array_equal(DEMO.replace(iceberg=value).iceberg[:, :, 3], cost)
    by_route = pd.DataFrame({sector: frame.stack() * (n + 1) for n, sector in enumerate(SECTORS)})
    found = DEMO.replace(iceberg=by_route.iloc[:, ::-1]).iceberg
    assert_array_equal(found, cost[:, :, None] * np.arange(1, 6))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"sigma": BY_SECTOR.iloc[1:]}, "each sector once, but lacks transport"),
        ({"sigma": BY_REGION.iloc[:1]}, "each region once"),
        ({"sigma": pd.concat([BY_SECTOR, BY_SECTOR.iloc[:1]])}, "sector transport twice"),
        ({"sigma": BY_SECTOR.rename({"mining": "minig"})}, "Did you mean 'mining'"),
        ({"sigma": pd.Series(2.0, [1, 2, 3, 4, 5])}, r"unknown sector 1 .*to_numpy"),
        ({"sigma": pd.Series([3.0, 1, 2, 5, 4]).sort_values()}, "unknown sector 1"),
        ({"sigma": FRAME.stack().iloc[1:]}, "nan at region"),
        ({"sigma": pd.concat([FRAME.stack()] * 2)}, "two entries for"),
        ({"sigma": FRAME.stack().reset_index()}, "set_index"),
        ({"sigma": [BY_REGION] * 5}, "unknown sector"),
        ({"sigma_household": BY_REGION.rename_axis("sector")}, "unknown axis 'sector'"),
        ({"iceberg": BY_REGION}, "could run over origin or over destination"),
        ({"deficit_scale": BY_REGION}, "is one number"),
        ({"sigma": np.ma.masked_equal([1, 2, 9999, 4, 5], 9999)}, "nan at .*sector industry"),
        ({"sigma": [np.ma.masked_equal([1, 2, 9, 4, 5], 9)] * 6}, "nan at .*sector industry"),
        ({"sigma": np.ma.masked}, "is nan"),
        (
            {"sigma": {"mining": np.ma.masked, "farming": 2} | dict(BY_SECTOR.iloc[[0, 1, 4]])},
            "nan",
        ),
        ({"sigma": pd.Series([1, 2, pd.NA, 4, 5], dtype="Int64")}, "nan at .*sector industry"),
        ({"sigma": [1, 2, pd.NA, 4, 5]}, "nan at .*sector industry"),
    ],
)
def test_what_cannot_be_aligned_is_refused(values, words):
    with pytest.raises(scge.InputError, match=words):
        DEMO.replace(**values)


def test_a_value_may_leave_out_cells_but_not_labels():
    value = pd.Series({("b", "a"): 2.0, ("a", "b"): 1.0})
    found = aligned("trips", value, ROUTE[:2], Labels({"region": "ab"}))
    assert_array_equal(found, [[np.nan, 1], [2, np.nan]])
    with pytest.raises(scge.InputError, match="lacks c"):
        aligned("trips", value, ROUTE[:2], Labels({"region": "abc"}))


def test_a_default_index_is_positions_with_a_warning_if_it_could_be_labels():
    values = pd.Series([1.0, 2, 3, 4, 5])
    assert_array_equal(CODED.replace(sigma=values).sigma[0], values)
    model = relabelled(REGIONS, [4, 3, 2, 1, 0])
    with pytest.warns(scge.ModelWarning, match="could be positions or sector labels"):
        assert_array_equal(model.replace(sigma=values).sigma[0], values)
    assert_array_equal(model.replace(sigma=values.rename_axis("sector")).sigma[0], values[::-1])


def test_codes_that_fit_two_axes_get_a_warning():
    labels, values = Labels({"region": [1, 2], "sector": [2, 1]}), pd.Series({1: 5.0, 2: 6.0})
    with pytest.warns(scge.ModelWarning, match="fit region too, but are read as sector"):
        assert_array_equal(aligned("x", values, ("region", "sector"), labels), [[6, 5]])


def test_a_constructor_takes_integer_codes_as_its_labels():
    demand = pd.DataFrame(TABLES["final_demand"], CODES, SECTORS)
    sigma = pd.DataFrame(SIGMA, CODES, SECTORS).iloc[::-1, ::-1]
    given = TABLES | {"final_demand": demand, "transport_sector": "transport"}
    model = scge.Applied(**given, sigma=sigma.T, sigma_top=sigma["mining"])
    assert model.labels["region"] == tuple(map(str, CODES))
    assert_array_equal(model.sigma, SIGMA)
    assert_array_equal(model.sigma_top[:, 0], SIGMA[:, 1])


def test_a_constructor_says_when_a_multiindex_reorders_the_labels():
    index = pd.MultiIndex.from_product([REGIONS, SECTORS], names=["region", "sector"])
    given = TABLES | {"sectors": SECTORS, "transport_sector": "transport"}
    with pytest.warns(scge.ModelWarning, match="regions are taken from the levels of sigma"):
        scge.Applied(**given, sigma=pd.Series(SIGMA.ravel(), index))


def test_an_integer_that_could_be_a_label_or_a_position_gets_a_warning():
    def raised(**selection):
        return scge.Change("productivity", times=2, **selection).apply(CODED).productivity[0] > 1

    with pytest.warns(scge.ModelWarning, match="sector 2 could be .* read as the position"):
        assert_array_equal(raised(sector=2), [0, 0, 1, 0, 0])
    with pytest.warns(scge.ModelWarning, match="sector 2 could be .* read as the label"):
        assert CODED.replace(productivity={2: 1.1}).productivity[0, 1] == 1.1
    with pytest.warns(scge.ModelWarning, match="sector 4 could be"):
        assert CODED.replace(transport_sector=4).transport_sector == "5"
    with pytest.warns(scge.ModelWarning, match="sector 1 could be"):
        CODED.replace(numeraire={"price": "price", "region": 35, "sector": 1})
    # These can be read in only one way.
    assert_array_equal(raised(sector="2"), [0, 1, 0, 0, 0])
    assert_array_equal(raised(sector=[2, 5]), [0, 1, 0, 0, 1])
    assert_array_equal(raised(sector=[0, 2]), [1, 0, 1, 0, 0])
    assert CODED.replace(sigma={n: n for n in range(1, 6)}).sigma[0, 1] == 2


def test_a_sweep_aligns_lists_tables_and_distributions():
    rows = pd.DataFrame([BY_SECTOR, 2 * BY_SECTOR], index=["low", "high"])
    listed = [BY_SECTOR, xarray.DataArray(2 * BY_SECTOR.rename_axis("sector"))]
    for values in (listed, rows, rows.T, rows.stack(), rows.reset_index(drop=True).T):
        assert_array_equal(swept(sigma=values).reshape(2, 5), [SIGMA[0], 2 * SIGMA[0]])
    assert_array_equal(swept(sigma=[BY_REGION, 3])[:, :, 0], [SIGMA[:, 0], [3] * 6])
    assert_array_equal(swept(sigma=pd.Series({"low": 2, "high": 8})), [2, 8])
    assert_array_equal(swept(sigma=np.ma.masked_equal([2, 9], 9)), [2, np.nan])
    assert_array_equal(swept(sigma=stats.binom(BY_SECTOR, 1), draws=1).ravel(), SIGMA[0])
    distribution = stats.norm(BY_SECTOR, scale=1e-9 * BY_REGION)
    assert_allclose(swept(sigma=distribution, draws=3), np.tile(SIGMA[0], (3, 6, 1)), atol=1e-6)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"sigma": BY_SECTOR}, "sector labels where its scenarios should be"),
        ({"sigma": BY_SECTOR.rename_axis("sector")}, "needs an axis for the scenario"),
        ({"sigma": BY_SECTOR.iloc[:2]}, "sector labels where its scenarios should be"),
        ({"sigma": FRAME}, "labels where its scenarios should be"),
        ({"sigma": stats.norm(np.ma.masked_equal(SIGMA, 2)), "draws": 2}, "missing value"),
        (
            {"sigma": pd.Series({"a": 2, "b": 3}), "sigma_top": pd.Series({"b": 1, "a": 0})},
            "same scenarios in the same order",
        ),
    ],
)
def test_a_sweep_never_drops_labels(values, words):
    with pytest.raises(scge.InputError, match=words):
        swept(**values)


def test_uncertain_inputs_are_aligned():
    inputs = Inputs(DEMO, [scge.Change("sigma", set=stats.uniform(BY_REGION, 2))])
    assert inputs.names[0] == f"sigma[{REGIONS[0]}]"
    assert_allclose(inputs.values(inputs.standard(np.full((1, 6), 0.25)))[0], SIGMA[:, 0] + 0.5)


def wanted(target):
    axes = DEMO.outputs[target.result].axes
    cells = Selection(target.result, axes, DEMO.labels, target.keywords, target.each)
    return wanted_values(target.value, cells, DEMO)


def test_starts_bounds_covariates_and_targets_are_aligned():
    chosen = ["industry", "farming"]
    free = scge.Free("sector", start=BY_SECTOR, bounds=(0, 2 * BY_SECTOR[chosen]), sector=chosen)
    numbers = FreeParameters([DEMO], {"sigma": free})
    assert_array_equal([numbers.start, numbers.highest], [[2, 4], [4, 8]])
    distance = pd.DataFrame(np.arange(36.0).reshape(6, 6), CODES, CODES)
    free = scge.Free(covariates={"km": distance.iloc[::-1], "pair": distance.stack().iloc[::-1]})
    for term in FreeParameters([CODED], {"iceberg": free}).terms:
        assert_array_equal(term.pattern[0, :, :, 0], distance)
    goal = scge.Target("output", FRAME.T, each=["sector", "region"], sector=chosen)
    assert_array_equal(wanted(goal), SIGMA[:, [2, 0]].ravel())


def test_data_and_weights_are_aligned_and_masked_cells_are_not_observed():
    def read(models, values, weights=None):
        order = FreeParameters(models, "sigma").order
        return read_observed(models, [], {"output": values}, None, weights, order)[0]

    data = read([DEMO], FRAME.T.stack(), BY_REGION)
    assert_array_equal(data.values[0], SIGMA)
    assert_allclose(data.weight[0, :, 0] / data.weight[0, 0, 0], SIGMA[:, 0] / SIGMA[0, 0])
    for values in (np.ma.masked_equal(SIGMA, 9), FRAME.astype("Int64").replace(9, pd.NA)):
        assert_array_equal(read([DEMO], values).weight[0] > 0, SIGMA != 9)
    years = pd.concat({2020: FRAME, 2019: 2 * FRAME})
    for values in (years, [FRAME, 2 * FRAME.T]):
        assert_array_equal(read([DEMO, DEMO], values).values, [SIGMA, 2 * SIGMA])
    with pytest.raises(scge.InputError, match="same scenarios in the same order"):
        read([DEMO, DEMO], years, years.sort_index())
    with pytest.raises(scge.InputError, match="the list of models"):
        read([DEMO, DEMO], pd.concat({1: FRAME, 0: FRAME}))


def test_an_integer_is_also_a_code_with_leading_zeros():
    model = relabelled(REGIONS, ["01", "02", "03", "04", "05"])
    with pytest.warns(scge.ModelWarning, match="label '02' or a position.*'03'"):
        scge.Change("productivity", sector=2, times=2).apply(model)
    last = scge.Change("productivity", sector=5, times=2).apply(model)
    assert last.productivity[0].tolist() == [1, 1, 1, 1, 2]
    assert_array_equal(model.replace(productivity={5: 2}).productivity, last.productivity)
    with pytest.warns(scge.ModelWarning, match="sector 2 could be"):
        relabelled(REGIONS, [1, 2, 3, 5, 7]).labels.positions("sector", [2, 4])


def test_origins_and_destinations_under_other_names_are_not_told_apart_in_silence():
    costs = pd.DataFrame(1 + np.arange(36).reshape(6, 6) / 99, REGIONS, REGIONS)
    costs = costs.rename_axis(index="dst", columns="src")
    for value in (costs, costs.stack()):
        with pytest.warns(scge.ModelWarning, match="'dst' and 'src' .* as origin and destination"):
            DEMO.replace(iceberg=value)
    alike = (costs + costs.to_numpy().T).iloc[::-1]
    assert_array_equal(DEMO.replace(iceberg=alike).iceberg[::-1, :, 0], alike)


def test_labels_are_found_in_other_coordinates_and_on_the_rows_of_a_list():
    rows = BY_SECTOR.rename_axis("sector").reset_index(name="sigma").to_xarray()
    named = xarray.DataArray(BY_SECTOR.array, {"name": ("sector", BY_SECTOR.index)}, "sector")
    table = xarray.DataArray(FRAME, dims=("region", "sector"))
    for value in (rows.set_coords("sector").sigma, named, BY_SECTOR.to_frame("sigma")):
        assert_array_equal(DEMO.replace(sigma=value).sigma[3], SIGMA[0])
    assert_array_equal(DEMO.replace(sigma=list(table)).sigma, SIGMA)
    with pytest.raises(scge.InputError, match="region Hills twice"):
        DEMO.replace(sigma=[FRAME.iloc[n] for n in (0, 1, 2, 3, 4, 0)])
    with pytest.raises(scge.InputError, match="same scenarios in the same order"):
        swept(sigma=[BY_SECTOR.rename(n) for n in "ba"], sigma_top=pd.Series({"a": 1, "b": 2}))
    with pytest.raises(scge.InputError, match="regions must be a list"):
        relabelled(set(REGIONS), SECTORS)


def test_distributions_that_cannot_be_aligned_say_so():
    with pytest.warns(scge.ModelWarning, match="keeps no labels.*order farming, mining"):
        swept(draws=2, sigma=stats.multivariate_normal(BY_SECTOR))
    with pytest.raises(scge.InputError, match=r"needs its parameters, as in stats.gamma\(a"):
        swept(draws=2, sigma=stats.gamma)


def test_a_single_target_keeps_to_its_label():
    def goal(value, **selection):
        return wanted(scge.Target("ev", value, **selection))

    assert goal(BY_REGION, region="Hills") == SIGMA[3, 0]
    with pytest.raises(scge.InputError, match="lacks Hills"):
        goal(BY_REGION[["Lakes"]], region="Hills")
    with pytest.raises(scge.InputError, match="is one number"):
        goal(BY_REGION[["Lakes"]])
    with pytest.raises(scge.InputError, match=r"shape \(5, 6\), but needs \(6, 5\)"):
        wanted(scge.Target("output", SIGMA.T, each=["sector", "region"]))
