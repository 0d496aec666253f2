"""Networks and maps from GeoPackages and shapefiles, as GDAL writes them."""

import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely
from numpy.testing import assert_allclose

import scge_jax as scge
from scge_jax.io.gis.layers import read_layer, transformed
from scge_jax.io.shapes import read_shapes
from tests.io.gis.layers import at, box, line, point, save

pytestmark = pytest.mark.filterwarnings("ignore::scge_jax.ModelWarning")

# A bent road of 3 + 4 km, and a straight one of 6 km from its end. UTM's scale there is 0.9996.
ROADS = [line((0, 0), (3, 0), (3, 4)), line((3, 4), (9, 4))]
KILOMETRES = np.array([7, 6]) / 0.9996
ENDS = {"from": ["A", "B"], "to": ["B", "C"]}


def network(folder, **files):
    keys = "".join(f"{key} = '{name}'\n" for key, name in files.items())
    (folder / "network.toml").write_text(f"format = 1\n{keys}", encoding="utf-8")
    return scge.load_network(folder)


def zipped(shapefile, inside="data/"):
    with zipfile.ZipFile(path := shapefile.with_suffix(".zip"), "a") as archive:
        for part in shapefile.parent.glob(f"{shapefile.stem}.[sdpc]??"):
            archive.write(part, inside + part.name.upper())
            archive.writestr(f"__MACOSX/._{part.name}", "")
    return path


@pytest.mark.parametrize("name", ["roads.gpkg", "roads.shp", "roads.zip"])
def test_a_layer_gives_the_network_of_the_same_table(tmp_path, name):
    fields = {"from_node_id": [1, 2], "to_node_id": [2, 3], "free_flow_time": [5, 7.5]}
    fields |= {"capacity": [900, None], "capacity_cost": [None, 2.5], "length": [1, 2]}
    path = save(tmp_path / name.replace("zip", "shp"), ROADS, fields | {"both_ways": [1, 1]})
    found = scge.load_network(zipped(path) if name.endswith("zip") else path)
    assert found.link_names() == ["1 → 2", "2 → 1", "2 → 3", "3 → 2"]
    assert found.links.time.tolist() == [5, 5, 7.5, 7.5]
    assert found.links.capacity.tolist() == [900, 900, np.inf, np.inf]
    assert found.links.capacity_cost.tolist() == [0, 0, 2.5, 2.5]
    assert_allclose(found.coordinates, at([(0, 0), (3, 4), (9, 4)]))


@pytest.mark.parametrize(
    "crs", ["EPSG:25832", "EPSG:4326", "EPSG:3857", "+proj=utm +zone=32 +units=ft"]
)
def test_lengths_are_kilometres_on_the_ground_in_any_crs(tmp_path, crs):
    roads = shapely.to_wkt(transformed(shapely.from_wkt(ROADS), "EPSG:25832", crs), -1)
    found = scge.load_network(save(tmp_path / "a.gpkg", roads, {"speed": [60, 30]}, crs))
    assert found.link_names() == ["n1 → n2", "n2 → n1", "n2 → n3", "n3 → n2"]
    assert_allclose(found.links.length[::2], KILOMETRES, 1e-5)
    assert_allclose(found.links.time[::2], KILOMETRES * [1, 2], 1e-5)
    assert not found.caveats


def test_measured_lengths_and_their_speeds_are_in_the_networks_unit(tmp_path):
    save(tmp_path / "a.gpkg", ROADS, {"speed": [60, 60]})
    links = network(tmp_path, links="a.gpkg", length_unit="miles").links
    assert_allclose([links.length[::2], links.time[::2]], [KILOMETRES / 1.609344] * 2, 1e-5)


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp"])
def test_without_a_crs_metres_are_a_guess_that_the_report_repeats(tmp_path, name):
    found = scge.load_network(save(tmp_path / name, ROADS, {"speed": [60, 30]}, None))
    assert found.links.length[::2].tolist() == [7, 6]
    assert "has no CRS" in found.caveats[0]


def test_lines_join_nodes_and_zones_in_other_systems(tmp_path):
    parts = shapely.MultiLineString([at([(3, 4), (3, 0)]), at([(0, 0), (3, 0)])]).wkt
    save(tmp_path / "all.gpkg", [parts, line((3.0002, 4), (9, 4))], {"time": [5, 7]}, layer="Links")
    town = transformed(shapely.from_wkt([point(3, 4)]), "EPSG:25832", "EPSG:4326")
    save(
        tmp_path / "all.gpkg",
        shapely.to_wkt(town, -1),
        {"node": ["n2"]},
        "EPSG:4326",
        layer="nodes",
    )
    areas = shapely.from_wkt([box(6, 0, 12, 6), box(-2, -2, 2, 2)])
    areas = shapely.to_wkt(transformed(areas, "EPSG:25832", "EPSG:3857"))
    fields = {"zone": ["Far East", "West"], "region": [None, "W"]}
    save(tmp_path / "all.gpkg", areas, fields, "EPSG:3857", layer="zones")
    found = scge.load_network(tmp_path / "all.gpkg")
    assert (found.zones.names.names, found.zones.region) == (("Far East", "West"), ("", "W"))
    assert_allclose(found.coordinates[found.zones.node], at([(9, 4), (0, 0)]))
    assert sorted(found.nodes.names) == ["n1", "n2", "n3"]
    assert scge.assign(found).cost[0, 1] == 12
    assert not found.caveats


@pytest.mark.parametrize("codes", [["yes", "-1", None], ["F", "T", "B"]])
def test_one_way_streets_are_read_as_street_maps_code_them(tmp_path, codes):
    roads = [line((0, 0), (1, 0)), line((1, 1), (1, 0)), line((1, 1), (0, 0))]
    path = save(tmp_path / "a.shp", roads, {"time": [1, 2, 4], "oneway": codes})
    assert scge.load_network(path).link_names() == ["n1 → n2", "n2 → n3", "n3 → n1", "n1 → n3"]


@pytest.mark.parametrize(
    ("codes", "count", "doubts"),
    [(["T", None], 3, 1), (["F", "F"], 4, 1), (["N", "B"], 4, 1), (["F", "B"], 3, 0)],
)
def test_one_way_codes_with_two_meanings_are_a_caveat(tmp_path, codes, count, doubts):
    found = scge.load_network(save(tmp_path / "a.gpkg", ROADS, {"time": [1, 2], "oneway": codes}))
    assert len(found.link_names()) == count
    assert ["oneway has" in caveat for caveat in found.caveats] == [True] * doubts


@pytest.mark.parametrize(("given", "measured"), [(7000, 6000), (0, 0)])
def test_a_null_length_is_measured_in_the_unit_of_the_others(tmp_path, given, measured):
    fields = {"time": [1, 2], "length": [given, None]}
    found = scge.load_network(save(tmp_path / "a.gpkg", ROADS, fields))
    assert_allclose(found.links.length[::2], [given, measured], 1e-5)
    assert bool(found.caveats) == (not measured)


@pytest.mark.parametrize(
    "shapes", [[box(-1, -1, 1, 1), box(8, 3, 10, 5)], [point(0, 1), point(8, 4)]]
)
def test_a_zone_far_from_the_node_of_its_number_is_a_caveat(tmp_path, shapes):
    fields = {"from": [1, 2], "to": [2, 3], "time": [1, 2], "both_ways": [1, 1]}
    save(tmp_path / "links.gpkg", ROADS, fields)
    save(tmp_path / "right.gpkg", shapes, {"zone": [1, 3]})
    save(tmp_path / "wrong.gpkg", shapes, {"zone": [3, 1]})
    assert not network(tmp_path, links="links.gpkg", zones="right.gpkg").caveats
    (caveat,) = network(tmp_path, links="links.gpkg", zones="wrong.gpkg").caveats
    assert "for 2 zones, such as 3, the node of the same name" in caveat


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"time (hours)": [1, 2]}, r"'time \(hour' has lost the end of its unit"),
        ({"time": [1, 2], "length (miles)": [1, 2]}, r"'length \(mi' has lost"),
        ({"minutes by car": [1, 2]}, "no field called time or speed. Its fields are: minutes by"),
    ],
)
def test_a_field_that_a_shapefile_has_cut_is_named(tmp_path, fields, message):
    with pytest.raises(scge.InputError, match=message):
        scge.load_network(save(tmp_path / "a.shp", ROADS, fields))


def test_a_line_that_ends_in_the_middle_of_another_is_a_caveat(tmp_path):
    roads = [*ROADS, line((9, 4), (3, 2))]
    (caveat,) = scge.load_network(save(tmp_path / "a.gpkg", roads, {"time": [1, 2, 3]})).caveats
    assert "such as feature 3" in caveat


def test_a_line_drawn_backwards_and_nodes_in_other_coordinates_move_no_node(tmp_path):
    fields = ENDS | {"time": [1, 2], "both_ways": ["true", "true"]}
    save(tmp_path / "a.gpkg", [ROADS[0], line((9, 4), (3, 4))], fields)
    (tmp_path / "n.csv").write_text("node,x,y\nC,9.1,49.7\nB,9.04,49.7\nA,9,49.6\n")
    found = network(tmp_path, links="a.gpkg", nodes="n.csv")
    assert_allclose(found.coordinates, at([(9, 4), (3, 4), (0, 0)]))


@pytest.mark.parametrize("page", ["SJIS", "932", "Shift_JIS", "UTF-8", None])
def test_japanese_text_is_read_with_or_without_a_code_page(tmp_path, page):
    names = [
        "東京都千代田区",
        "大阪府髙槻市①",
    ]  # The second has letters that only Windows' code page has.
    encoding = "UTF-8" if page == "UTF-8" else "CP932"
    path = save(
        tmp_path / "a.shp", [point(0, 0), point(1, 1)], {"市区町村名": names}, encoding=encoding
    )
    path.with_suffix(".cpg").unlink(missing_ok=True)
    prj = path.with_suffix(".prj")
    prj.write_bytes(prj.read_bytes().replace(b'PROJCS["', 'PROJCS["平面'.encode("cp932")))
    if page:
        path.with_suffix(".cpg").write_text(page + "\r\n")
    assert list(read_shapes(path, names).points) == names


def test_layers_are_named_or_listed(tmp_path):
    path = tmp_path / "a.gpkg"
    for layer, time in (("roads 2020", 1), ("roads 2040", 2)):
        save(path, ROADS, ENDS | {"time": [time] * 2, "both_ways": [1, 1]}, layer=layer)
    assert scge.load_network(f"{path}:Roads 2040").links.time[0] == 2
    assert network(tmp_path, links="a.gpkg|layername=roads 2020").links.time[0] == 1
    with pytest.raises(scge.InputError, match="layers roads 2020, roads 2040, and none is called"):
        scge.load_network(path)
    with pytest.raises(scge.InputError, match="unknown layer 'rail'"):
        scge.load_network(f"{path}:rail")


def test_edits_that_an_open_geopackage_has_not_yet_merged_are_read(tmp_path):
    path = save(
        tmp_path / "a.gpkg", ROADS, {"id": [7, 9], "time": [1, 2]}, SPATIAL_INDEX="NO", FID="id"
    )
    with closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.executescript("PRAGMA journal_mode=WAL; UPDATE a SET time = 8 WHERE id = 9")
        assert read_layer(path, ()).fields == {"time": ["1", "8"], "id": ["7", "9"]}


@pytest.mark.parametrize(
    ("shapes", "fields", "message"),
    [
        (ROADS, {"time": ["5", "soon"]}, r"feature 2 \(time\)"),
        (ROADS, {"time": [5, None]}, "feature 2: .* has no time"),
        (ROADS, {"time": [5, 5], "from": [1, 2]}, "not both from and to"),
        ([ROADS[0], None], {"time": [5, 5]}, "feature 2 is not a line"),
        ([box(0, 0, 1, 1)], {"time": [5]}, "feature 1 is not a line"),
        (["MULTILINESTRING ((0 0, 1 1), (2 2, 3 3))"], {"time": [5]}, "parts that do not meet"),
    ],
)
def test_a_faulty_feature_is_named(tmp_path, shapes, fields, message):
    with pytest.raises(scge.InputError, match=message):
        scge.load_network(save(tmp_path / "a.gpkg", shapes, fields))


def test_a_damaged_or_disguised_file_is_refused(tmp_path):
    whole = save(tmp_path / "whole.gpkg", ROADS, {"time": [1, 2]})
    (tmp_path / "cut.gpkg").write_bytes(whole.read_bytes()[:3000])
    # GDAL would follow this to another file, whatever its name ends in.
    (tmp_path / "vrt.gpkg").write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="whole"><SrcDataSource>{whole}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    save(tmp_path / "bare.shp", ROADS, {"time": [1, 2]}).with_suffix(".dbf").unlink()
    (tmp_path / "text.zip").write_text("from,to,time\n")
    faults = {"cut.gpkg": "cannot be read", "vrt.gpkg": "is not a GeoPackage"}
    faults |= {"bare.shp": "lacks bare.dbf", "text.zip": "cannot be unpacked"}
    for name, message in faults.items():
        with pytest.raises(scge.InputError, match=message):
            scge.load_network(tmp_path / name)


def test_a_path_that_looks_like_an_archive_to_gdal_is_an_ordinary_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("zip:").mkdir()
    shutil.move(save(tmp_path / "a.gpkg", ROADS, {"time": [1, 2]}), "zip:/b.zip!a.gpkg")
    assert len(scge.load_network("zip://b.zip!a.gpkg").link_names()) == 4


def test_a_map_that_others_made_is_read():
    path = (
        Path(pyogrio.__file__).parent / "tests/fixtures/naturalearth_lowres/naturalearth_lowres.shp"
    )
    if not path.exists():
        pytest.skip("pyogrio was installed without its sample files")
    shapes = read_shapes(path, ["Côte d'Ivoire", "South Africa", "Japan"])
    areas = dict(shapes.areas)
    assert [len(polygon) for polygon in areas["South Africa"]] == [2]  # Lesotho is a hole.
    assert (len(areas["Japan"]), len(areas["Côte d'Ivoire"]), shapes.crs) == (3, 1, "EPSG:4326")
    east = dict(shapes._replace(areas=[("J", areas["Japan"])]).in_crs("EPSG:3857").areas)["J"]
    assert_allclose(east[2][0][:, 0], np.radians(areas["Japan"][2][0][:, 0]) * 6_378_137)
