"""Results as layers, read back by GDAL."""

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_equal

import scge_jax as scge
from scge_jax.cli import main
from scge_jax.io.results import as_table
from tests.io.gis.layers import at, box, line, load, save

pytestmark = pytest.mark.filterwarnings("ignore::scge_jax.ModelWarning")


def test_traffic_is_drawn_on_the_users_own_lines_in_their_crs(tmp_path):
    roads = [line((0, 0), (3, 0), (3, 4)), line((0, 0), (0, 4), (3, 4))]
    fields = {"from": ["A", "A"], "to": ["B", "B"], "time": [9, 5], "both_ways": [0, 1]}
    save(tmp_path / "roads.shp", roads, fields)
    save(tmp_path / "zones.shp", [box(2, 3, 4, 5), box(-1, -1, 1, 1)], {"zone": ["B", "A"]})
    (tmp_path / "trips.csv").write_text("origin,destination,value\nA,B,30\nB,A,4\n")
    assert main(["assign", str(tmp_path / "roads.shp"), "--out", str(tmp_path / "out.gpkg")]) == 0
    links, crs = load(tmp_path / "out.gpkg", "links")
    assert (crs, list(links["link"])) == ("EPSG:25832", ["A → B", "A → B (2)", "B → A"])
    assert links["flow"].tolist() == [0, 30, 4]
    paths = [(0, 0), (3, 0), (3, 4)], [(0, 0), (0, 4), (3, 4)], [(3, 4), (0, 4), (0, 0)]
    assert_equal([shapely.get_coordinates(shape) for shape in links["geometry"]], at(paths))
    zones, _ = load(tmp_path / "out.gpkg", "zones")
    assert (zones["trips_from"].tolist(), zones["mean_cost"].tolist()) == ([4, 30], [5, 5])
    assert zones["geometry"][0].bounds == tuple(at([(2, 3), (4, 5)]).ravel())


def test_an_appraisal_has_a_column_for_each_result_and_project(tmp_path):
    model, network = scge.load("demo"), scge.load_network("demo")
    projects = [scge.load_project(name, network) for name in ("new-road", "bridge-closed")]
    found, path = scge.appraise(model, network, *projects), tmp_path / "a.gpkg"
    with pytest.warns(scge.ModelWarning, match="leaves out travel_cost, freight_volume"):
        scge.write_geopackage(path, found, map="demo")
    (links, _), (regions, _), (totals, _) = (load(path, n) for n in ("links", "regions", "totals"))
    assert_equal(links["flow[bridge-closed]"], found.flow.sel(project="bridge-closed").values)
    moved = found.flow.sel(project="new-road").fillna(0) - found.base_flow.fillna(0)
    assert_allclose(links["flow_change[new-road]"], moved)
    new = list(links["link"]).index("Ford → Hills")
    ends = network.coordinates[[*map(network.nodes.position, ("Ford", "Hills"))]]
    assert_equal(shapely.get_coordinates(links["geometry"][new]), ends)
    assert_equal(regions["output[new-road, farming]"], found.output.sel(sector="farming")[0].values)
    towns = network.coordinates[[*map(network.nodes.position, regions["region"])]]
    assert shapely.contains_xy(regions["geometry"], *towns.T).all()
    assert_equal(totals["value"][totals["result"] == "npv"], as_table(found.npv).values)

    asked = ["--project", "new-road", "--keep", "ev", "--out", str(path)]
    assert main(["appraise", "demo", *asked]) == 0
    assert_allclose(load(path, "regions")[0]["ev[new-road]"], found.ev[0])


def test_links_that_projects_add_under_one_name_are_features_of_their_own(tmp_path):
    model, network = scge.load("demo"), scge.load_network("demo")
    times = {"fast": 10, "slow": 40, "fast again": 10}
    projects = [
        scge.Project(
            name=name, add=[{"from": "Ford", "to": "Hills", "time": time, "capacity": 900}]
        )
        for name, time in times.items()
    ]
    found = scge.appraise(model, network, *projects)
    scge.write_geopackage(tmp_path / "a.gpkg", found)
    links, _ = load(tmp_path / "a.gpkg", "links")
    new = links["link"] == "Ford → Hills"
    assert links["added_by"][new].tolist() == ["fast, fast again", "slow"]
    assert links["free_flow_time"][new].tolist() == [10, 40]
    fast, slow, _ = found.flow.sel(link="Ford → Hills").values
    assert min(fast, slow) > 0
    assert_equal(links["flow[fast]"][new], [fast, np.nan])
    assert_equal(links["flow[slow]"][new], [np.nan, slow])
    assert_equal(links["flow_change[slow]"][new], [0, slow])


@pytest.mark.parametrize(
    ("command", "layer", "column"),
    [
        ("solve demo --scenario new-road --map demo", "regions", "real_income"),
        ("rank demo", "links", "per_spending"),
        ("invest demo --budget 5 --steps 2", "links", "spending"),
    ],
)
def test_each_command_writes_its_layer(tmp_path, capsys, command, layer, column):
    assert main([*command.split(), "--out", str(tmp_path / "a.GPKG")]) == 0
    columns, _ = load(tmp_path / "a.GPKG", layer)
    assert np.nanmax(columns[column]) > 0
    assert shapely.is_geometry(columns["geometry"]).all()


@pytest.mark.slow
def test_a_cost_benefit_analysis_has_a_layer_of_regions(tmp_path):
    model, network = scge.load("demo"), scge.load_network("demo")
    terms = {"currency": "EUR", "unit": "million", "price_year": 2025, "period": [2025, 2027]}
    option = {"name": "road", "project": scge.load_project("new-road", network), "opening": 2026}
    found = scge.cost_benefit(
        model, network, option=[option], discount_rate=0.04, sensitivity=False, **terms
    )
    scge.write_geopackage(tmp_path / "a.gpkg", found, map="demo")
    regions, _ = load(tmp_path / "a.gpkg", "regions")
    assert_equal(regions["regional_benefit[road]"], found.regional_benefit[0].values)
    assert shapely.is_geometry(regions["geometry"]).all()


def test_without_coordinates_the_tables_are_written_and_say_so(tmp_path):
    links = {"from": ["A"], "to": ["B"], "time": [3], "both_ways": True}
    traffic = scge.assign(scge.Network(links, zones=["A", "B"], trips=[[0, 2], [1, 0]]))
    with pytest.warns(scge.ModelWarning, match="have no coordinates, so they are a table"):
        scge.write_geopackage(tmp_path / "a.gpkg", traffic)
    columns, _ = load(tmp_path / "a.gpkg", "links")
    assert (columns["geometry"], columns["flow"].tolist()) == (None, [2, 1])


def test_other_layers_and_an_open_file_are_never_replaced(tmp_path, capsys):
    path = save(tmp_path / "mine.gpkg", [line((0, 0), (1, 1))], {"time": [1]}, layer="links")
    before, traffic = path.read_bytes(), scge.assign(scge.load_network("demo"))
    with pytest.raises(scge.InputError, match="layers that would be lost: links"):
        scge.write_geopackage(path, traffic)
    assert path.read_bytes() == before
    (tmp_path / "open.gpkg-wal").touch()
    assert main(["assign", "demo", "--out", str(tmp_path / "open.gpkg")]) == 2
    assert main(["elasticities", "demo", "--out", str(tmp_path / "new.gpkg")]) == 2
    said = capsys.readouterr().err
    assert "is open in another program" in said
    assert "unknown file ending '.gpkg'" in said
