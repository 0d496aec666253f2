"""GMNS, TNTP and OMX files as real tools write them, against sums by hand and published flows."""

import json
import warnings

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from scge_jax.transport.network.caveats import from_files

HEAD = "from_node_id,to_node_id,directed,length,free_speed,lanes,capacity"
FILES = {
    "config.csv": "long_length,speed\nkm,kph\n",
    "node.csv": "node_id,zone_id\n1,1\n2,2\n3,\n",
    "demand.csv": "o_zone_id,d_zone_id,volume\n1,2,1000\n",
}
TOML = 'format = 1\nlinks = "link.csv"\nnodes = "node.csv"\ntrips = "demand.csv"\n'


def bpr(time, load):
    return time * (1 + 0.15 * load**4)


def noted(function, *arguments):
    """Return a function's result, and all its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", scge.ModelWarning)
        return function(*arguments), "\n".join(str(each.message) for each in caught)


@pytest.fixture
def load(tmp_path):
    def write(files=FILES, **others):
        for name, text in (files | {k.replace("_", "."): v for k, v in others.items()}).items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        return noted(scge.load_network, tmp_path)

    return write


def cost(network):
    return scge.assign(network).cost[0, 1]


def with_shortcut(column, cell, lanes=1):
    """A road of 30 minutes through node 3, and a shortcut of 2."""
    roads = "1,3,0,15,60,2,1000,\n3,2,0,15,60,2,1000,\n"
    return f"{HEAD},{column}\n{roads}1,2,0,2,60,{lanes},1000,{cell}\n"


@pytest.mark.parametrize(
    ("column", "cell", "lanes"),
    [
        ("allowed_uses", "truck", 1),
        ("allowed_uses", '"HOV2, hov3+; Bus"', 1),
        ("allowed_uses", "slow", 1),
        ("allowed_use", "rail", 1),
        ("facility_type", "Railway", 1),
        ("facility_type", "greenway", 0),
    ],
)
def test_links_that_cars_may_not_use_are_left_out(load, column, cell, lanes):
    groups = {"use_group.csv": 'use_group,uses\nslow,"active, bus"\nactive,"walk, bike"\n'}
    network, notes = load(FILES | groups, link_csv=with_shortcut(column, cell, lanes))
    assert_allclose(cost(network), bpr(30, 0.5))
    assert "1 link that cars may not use is left out" in notes


def test_a_link_stays_if_the_trips_may_use_it(load):
    for cell, toml in (('"truck, sov"', TOML), ("truck", TOML + "truck_share = 1")):
        network, notes = load(link_csv=with_shortcut("allowed_uses", cell), network_toml=toml)
        assert (cost(network), notes) == (pytest.approx(bpr(2, 1)), "")
    network, notes = load(link_csv=with_shortcut("allowed_uses", "permit"))
    assert "allowed_uses are permit are open to cars" in network.caveats[0]


def test_a_railway_in_a_plain_table_is_named_as_open_to_cars(load):
    links = "from,to,time,mode\n1,2,30,road\n1,2,5,Rail freight\n"
    network, notes = load(link_csv=links)
    assert cost(network) == 5
    assert "1 link marked as rail, freight or another use, as on line 3" in notes
    assert network.caveats


def test_unused_columns_and_files_are_named(load):
    files = FILES | {"movement.csv": "mvmt_id\n1\n"}
    links = f"{HEAD},name,grade,jurisdiction,vdf_plf\n1,2,0,2,60,1,1000,High St,3,,0.9\n"
    notes = load(files, link_csv=links)[1]
    assert "columns are not used: grade, vdf_plf." in notes
    assert "files are not used: movement.csv." in notes
    links = "from_node_id,to_node_id,dir_flag,vdf_fftt\n1,2,0,3\n"
    assert "dir_flag is not used" in load(link_csv=links)[1]


def test_a_title_and_a_total_change_nothing(load):
    links = f"link_id,{HEAD}\na,1,2,0,2000,60,1,1000\nTotal,,,,2000,,1,1000\n"
    network, notes = load(link_csv=links, config_csv="Units\n\nlong_length,speed\nm,kph\n")
    assert (cost(network), notes) == (pytest.approx(bpr(2, 1)), "")


def test_vdf_columns_count_before_the_others(load):
    links = f"{HEAD},VDF_fftt1,VDF_cap1,vdf_toll\n1,2,0,99,60,1,500,10,1500,5\n"
    network, notes = load(link_csv=links, network_toml=TOML + "value_of_time = 20")
    assert_allclose(cost(network), bpr(10, 1000 / 1500) + 15)
    assert "VDF_cap is used" in notes
    assert "columns are not used: free_speed." in notes


@pytest.mark.parametrize(
    ("columns", "cells", "expected"),
    [
        ("time (hrs)", "0.5", 30),
        ("time [second]", "1800", 30),
        ("time,vdf_fftt", ",30", 30),
        ("time,toll (cents)", "30,150", 34.5),
        ("length (ft),speed (ft/min)", "5280,176", 30),
        ("length (miles),speed (kilometres per hour)", "10,60", 16.09344),
        ("time,lanes,capacity (per lane)", "30,2,1000", bpr(30, 0.5)),
    ],
)
def test_a_heading_gives_its_column_s_unit(load, columns, cells, expected):
    links = f"from,to,{columns}\n1,2,{cells}\n"
    assert_allclose(
        cost(load(link_csv=links, network_toml=TOML + "value_of_time = 20")[0]), expected
    )


@pytest.mark.parametrize(
    ("links", "words"),
    [
        ("from,to,time (Std.)\n1,2,0.5\n", "taken for minutes"),
        (f"{HEAD}\n1,2,0,300,60,1,1000\n", "median link takes 300 minutes"),
        (f"{HEAD}\n1,2,0,0.01,60,1,1000\n", "median link takes 0.01 minutes"),
        (with_shortcut("facility_type", "Bus lane"), "as on line 4"),
    ],
)
def test_a_doubtful_unit_or_use_is_a_caveat(load, links, words):
    (caveat,) = load(link_csv=links)[0].caveats
    assert words in caveat


def test_metres_need_a_unit_of_speed(load):
    with pytest.raises(scge.InputError, match="the speeds have no unit"):
        load(link_csv="from,to,length (m),speed\n1,2,300,60\n")


def test_trips_that_are_not_read_are_named(load):
    files = FILES | {"demand_truck.csv": FILES["demand.csv"]}
    assert "not used: demand_truck.csv" in load(files, link_csv=with_shortcut("name", ""))[1]


@pytest.mark.parametrize(
    ("nodes", "zones"),
    [
        ("1,1,\n2,2,\n3,NULL,\n", ("1", "2")),
        ("1,1,\n2,2,\n3,-1,\n4,-1,\n", ("1", "2")),
        ("1,NA,\n2,RM,\n3,,\n", ("NA", "RM")),
        ("1,7,Zone centroid\n2,8,external\n3,7,external\n", ("7", "8")),
    ],
)
def test_which_nodes_are_zones(load, nodes, zones):
    files = {
        "link.csv": with_shortcut("name", ""),
        "node.csv": "node_id,zone_id,node_type\n" + nodes,
    }
    assert load(files)[0].zones.names.names == zones


def test_the_properties_of_geojson_nodes_are_columns(load):
    points = [
        {"properties": own, "geometry": {"type": "Point", "coordinates": [8, 50 + own["id"]]}}
        for own in ({"id": 1, "zone_id": 1}, {"id": 2, "zone_id": 2}, {"id": 3, "height": 9})
    ]
    network, notes = load(
        link_csv=with_shortcut("name", ""),
        n_json=json.dumps({"features": points}),
        network_toml=TOML.replace("node.csv", "n.json"),
    )
    assert network.coordinates[network.zones.node].tolist() == [[8, 51], [8, 52]]
    assert "columns are not used: height." in notes


@pytest.mark.parametrize(
    ("column", "setting", "capacity", "is_named"),
    [
        ("osm_way_id", "", 6900, True),
        ("osm_way_id", "capacity_per_lane = true", 20700, False),
        ("name", "", 20700, True),
        ("name", "capacity_per_lane = false", 6900, False),
    ],
)
def test_capacity_is_for_a_lane_or_for_all(load, column, setting, capacity, is_named):
    links = f"{HEAD},{column}\n1,2,0,7,120,3,6900,10\n2,3,0,7,120,1,2300,11\n"
    network, notes = load(link_csv=links, network_toml=TOML + setting)
    assert_allclose(network.links.capacity, [capacity, capacity, 2300, 2300])
    assert ("capacity_per_lane" in notes) == is_named


@pytest.mark.parametrize("value", [20, 2000])
def test_tolls_in_cents_cost_the_same_with_time_in_dollars_or_cents(load, value):
    network, notes = load(
        config_csv="long_length,speed,currency\nmile,mph,US cents\n",
        link_csv=f"{HEAD},toll\n1,2,0,10,60,2,2000,150\n",
        network_toml=f"{TOML}value_of_time = {value}",
    )
    assert_allclose(cost(network), bpr(10, 0.25) + 4.5)
    assert ("US cents" in notes) == (value == 20)


def test_feet_are_not_taken_for_miles(load):
    links = f"{HEAD}\n1,2,0,2640,30,1,1000\n"
    with pytest.raises(scge.InputError, match=r"would take 88 hours.*metres or feet"):
        load(link_csv=links, config_csv="long_length,speed\nmile,mph\n")
    network, notes = load(link_csv=links, config_csv="long_length,short_length,speed\nmi,ft,mph\n")
    assert_allclose([network.links.time[0], network.links.length[0]], [1, 0.5])
    assert "short_length" in notes


def test_short_links_in_metres_are_told_by_their_coordinates(load):
    nodes = "node_id,x_coord,y_coord\n1,8,50\n2,8,50.0009\n"
    with pytest.raises(scge.InputError, match="metres or feet"):
        load(link_csv=f"{HEAD}\n1,2,0,100,50,1,900\n", node_csv=nodes)
    assert load(link_csv=f"{HEAD}\n1,2,0,0.1,50,1,900\n", node_csv=nodes)[1] == ""


@pytest.mark.parametrize(
    ("zones", "kind", "setting", "expected", "words"),
    [
        ("123", "", "", 12, "taken for centroids"),
        ("abc", "connector", "", 12, "taken for centroids"),
        ("abc", "", "", 4, "through_zones = false"),
        ("123", "", "through_zones = true", 4, ""),
    ],
)
def test_routes_keep_out_of_centroids(load, zones, kind, setting, expected, words):
    connectors = "".join(f"{pair},0,1,{kind}\n" for pair in ("1,4", "2,5", "3,4", "3,5"))
    network, notes = load(
        link_csv=f"from_node_id,to_node_id,directed,vdf_fftt,facility_type\n{connectors}4,5,0,10,\n",
        node_csv="node_id,zone_id\n1,{}\n2,{}\n3,{}\n4,\n5,\n".format(*zones),
        demand_csv="o_zone_id,d_zone_id,volume\n{},{},9\n".format(*zones),
        network_toml=TOML + setting,
    )
    assert cost(network) == cost(network.replace(length_weight=0)) == expected
    assert words in notes if words else not notes


def test_a_zone_that_a_route_needs_stays_open(load):
    links = "from_node_id,to_node_id,directed,vdf_fftt\n1,4,0,1\n4,3,0,1\n3,5,0,1\n5,2,0,1\n"
    network, notes = load(link_csv=links, node_csv="node_id,zone_id\n1,1\n2,2\n3,3\n4,\n5,\n")
    assert (cost(network), notes) == (4, "")


def test_a_zone_is_reached_at_any_of_its_nodes_but_is_no_shortcut(load):
    links = f"{HEAD}\n4,1,0,1,60,1,2000\n1,2,0,2,60,1,2000\n2,3,0,3,60,1,2000\n"
    network, notes = load(link_csv=links, node_csv="node_id,zone_id\n1,1\n2,1\n3,2\n4,3\n")
    assert_allclose(scge.assign(network).cost[[0, 2], 1], bpr(3, 0.5) + np.array([0, 3]))
    assert "keep zone_id on that node" in notes


def net(heading, row, tags=""):
    text = f"<NUMBER OF ZONES> 2\n{tags}<END OF METADATA>\n{heading}\n1 2 {row} ;\n2 1 {row} ;\n"
    return {"a_net.tntp": text, "network.toml": 'format = 1\nlinks = "a_net.tntp"\n'}


@pytest.mark.parametrize(
    ("heading", "row", "expected", "unused"),
    [
        ("", "900 7 1 0.15 4 60 5 1", 11, ""),
        ("~ Init node Term node Capacity Length Free Flow Time B Power Speed limit Toll Type ;",
         "900 7 1 0.15 4 60 5 1", 11, ""),
        ("~ init_node term_node capacity length free_flow_time b power speed critical_speed lanes",
         "900 7 1 0.15 4 60 46.8 2", 1, "critical_speed, lanes"),
        ("~\tfrom\tto\tfftt (min)\tlength (km)\tcapacity\tb\tpower\ttoll\tkind",
         "3 7 900 0.15 4 5 urban", 13, "kind"),
        ("~\tinit node\tterm node\tcapacity\tlength\tfree-flow travel time\tb\tpower\tnumber of "
         "lanes\ttoll", "900 7 1 0.15 4 2 5", 11, "number_of_lanes"),
        ("~ init_node term_node fft length capacity b power speed toll",
         "3 7 900 0 4 60 5", 13, ""),
        ("~;from;to;cap;len;fftt;b;power;speed;critical speed",
         "900 7 1 0 4 60 46", 1, "critical_speed"),
        ("~ from to capacity length fftt (h) b power speed toll", "900 7 1 0 4 60 5", 660, ""),
        ("~ from to capacity length fftt b power", "900 7 1 0 4 60", 1, "column_8"),
        ("~ capacity length time b power speed toll type", "900 7 1 0.15 4 60 5 1", 11, ""),
    ],
)  # fmt: skip
def test_tntp_columns_are_read_by_their_headings(load, heading, row, expected, unused):
    network, notes = load(net(heading, row, "<TOLL FACTOR> 2\n"))
    assert cost(network) == expected
    assert notes.partition("not used: ")[2] == unused + "." * bool(unused)


def test_tntp_factors_count_unless_the_toml_file_has_its_own(load):
    files = net("", "900 100 1 0.15 4 60 50 1", "<TOLL FACTOR> 0.02\n<DISTANCE FACTOR> 0.04\n")
    assert cost(load(files)[0]) == 1 + 1 + 4
    assert cost(load(files, network_toml=files["network.toml"] + "length_weight = 0")[0]) == 2
    tags = "<DISTANCE_FACTOR> 0.04\n<DEMAND MULTIPLIER> 2\n"
    network, notes = load(net("", "900 100 1 0.15 4", tags))
    assert (cost(network), notes.partition("not used: ")[2]) == (5, "<DEMAND MULTIPLIER>.")
    with pytest.raises(scge.InputError, match=r"a_net\.tntp: no link has a time"):
        load(net("", "500 3 0 0 0 0 0 0"))


TIMES = np.array([[1, 5, 9], [6, 2, 7], [11, 8, 3.0]])


def write_omx(path, values, **lookups):
    with h5py.File(path, "w") as file:
        file["data/time"] = values
        for name, zones in lookups.items():
            file[f"lookup/{name}"] = zones
            if name in ("rows", "columns"):
                file[f"lookup/{name}"].attrs["DIM"] = int(name == "columns")


@pytest.mark.parametrize("entry", ["", ', lookup = "rows"', ', lookup = "columns"'])
def test_each_side_of_an_omx_matrix_follows_its_own_lookup(load, tmp_path, entry):
    write_omx(tmp_path / "s.omx", TIMES[:, ::-1], rows=[10, 20, 30], columns=[30, 20, 10])
    network, _ = load({}, network_toml=f'format = 1\ntime_matrix = {{file = "s.omx"{entry}}}')
    assert_allclose(network.time_matrix, TIMES)


def test_omx_attributes_may_be_text(load, tmp_path):
    write_omx(tmp_path / "s.omx", TIMES[:, ::-1], rows=[10, 20, 30], columns=[30, 20, 10])
    with h5py.File(tmp_path / "s.omx", "r+") as file:
        file["lookup/columns"].attrs["DIM"], file["data/time"].attrs["NA"] = np.bytes_("1"), "11"
    network, _ = load({}, network_toml='format = 1\ntime_matrix = "s.omx"')
    assert_allclose(network.time_matrix, np.where(TIMES == 11, np.inf, TIMES))


@pytest.mark.parametrize(
    ("lookups", "zones"),
    [
        ({"district": [1, 1, 2]}, ("1", "2", "3")),
        ({"district": [1, 1, 2], "taz": [7, 5, 6]}, ("7", "5", "6")),
        ({"name": np.array([b"K\xf6ln", b"Bonn", b"Ulm"])}, ("Köln", "Bonn", "Ulm")),
    ],
)
def test_omx_zones_are_named_by_the_lookup_that_can_name_them(load, tmp_path, lookups, zones):
    write_omx(tmp_path / "s.omx", TIMES, **lookups)
    network, _ = load({}, network_toml='format = 1\ntime_matrix = "s.omx"')
    assert network.zones.names.names == zones


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 0, 1]])
def test_an_omx_file_without_a_lookup_takes_the_order_that_fits_the_base(load, tmp_path, order):
    write_omx(tmp_path / "base.omx", TIMES[np.ix_([2, 0, 1], [2, 0, 1])], taz=[3, 1, 2])
    faster = TIMES - [[0, 1, 0], [0, 0, 0], [0, 0, 0]]
    write_omx(tmp_path / "with.omx", faster[np.ix_(order, order)])
    toml = 'format = 1\ntime_matrix = "base.omx"\nzones = "z.csv"\n'
    project = 'format = 1\ntime_matrix = "with.omx"'
    network, _ = load({}, network_toml=toml, z_csv="zone\n1\n2\n3\n", p_toml=project)
    with pytest.warns(scge.ModelWarning, match="has no lookup.* in the order 3, 1, 2"):
        project = scge.load_project(tmp_path / "p.toml", network)
    assert_allclose(project.time_matrix, faster)
    assert [caveat.project for caveat in from_files(project)] == ["p"]
    network, _ = load({}, network_toml=toml + 'trips = "with.omx"')
    assert "has no lookup" in network.caveats[0]


@pytest.mark.parametrize(
    ("folder", "reference"),
    [("gmns-plus-anaheim", "Anaheim"), ("path4gmns/Sioux_Falls", "SiouxFalls")],
)
def test_real_gmns_networks_give_the_best_known_flows(real_data, folder, reference):
    network, _ = noted(scge.load_network, real_data("gmns") / folder)
    flows = next((real_data("tntp") / reference).glob("*_flow.tntp"))
    assert_allclose(scge.assign(network).flow, np.loadtxt(flows, skiprows=1, usecols=2), atol=0.01)


@pytest.mark.parametrize(
    ("folder", "ends", "minutes"),
    [
        ("path4gmns/Braess_Paradox", ("1", "2"), 45 + 1 + 2000 / 100),
        ("path4gmns/Two_Corridor", ("1", "2"), bpr(30, 1552.1 / 3000)),
        ("spec-examples/Freeway_Interchange", ("5", "1"), 2193.04 / 5280 / 55 * 60),
        ("spec-examples/Arlington_Signals", ("2", "6"), 0.125 / 25 * 60),
    ],
)
def test_small_real_gmns_networks_take_the_times_worked_by_hand(real_data, folder, ends, minutes):
    network, _ = noted(scge.load_network, real_data("gmns") / folder)
    origin, destination = map(network.zones.names.position, ends)
    assert_allclose(scge.assign(network).cost[origin, destination], minutes, rtol=1e-5)


def test_lima_has_all_its_trips_on_its_centroids(real_data):
    folder = real_data("gmns") / "spec-examples" / "Lima"
    network, notes = noted(scge.load_network, folder)
    demand, place = pd.read_csv(folder / "demand.csv"), network.zones.names.position
    cells = [*map(place, demand.orig_taz)], [*map(place, demand.dest_taz)]
    assert_allclose(network.trips[cells], demand.total)
    assert tuple(np.array(network.nodes.names)[network.zones.node]) == network.zones.names.names
    assert_allclose(network.links.time[0], 277 / 5280 / 25 * 60)
    assert "short_length, foot" in notes


def test_real_tntp_dialects(real_data):
    coast, _ = noted(scge.load_network, real_data("tntp") / "GoldCoast")
    assert (coast.links.toll.any(), coast.links.capacity[0]) == (False, 2 * 900)
    chicago = scge.load_network(real_data("tntp") / "tap-b").valuation
    assert (chicago.toll_weight, chicago.length_weight) == (0.02, 0.04)
