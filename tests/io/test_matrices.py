import pytest
from numpy.testing import assert_allclose

from scge_jax import InputError
from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.io.geography import read_distances
from scge_jax.io.shapes import read_shapes
from scge_jax.io.tables.matrices import Page


def trips(tmp_path, text, known=()):
    """Return the trips from A to B and from B to A, and what was reported."""
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    page = Page(tmp_path / "t.csv", known, log := AdjustmentLog())
    matrix = page.od_matrix("zones", "origin,destination,value", ["volume", "total"])
    assert matrix.rows == matrix.columns
    return [matrix.values[0, 1], matrix.values[1, 0]], " ".join(log.found)


@pytest.mark.parametrize("known", [(), ("A", "B")])
@pytest.mark.parametrize(
    "head",
    [
        *(
            f"{corner},A,B\n"
            for corner in (
                *("destination", "To\\From", "to/from", "D/O", "Dest. zone", "d_zone_id", "to"),
                *("importer", "Destination by origin", "着\\発", "nach/von", "Zone of destination"),
                *("origin →", "origin → destination ↓", "columns: origin / rows: destination"),
            )
        ),
        ",Origin,\n,A,B\n",
        "origin,A,B\ndestination,,\n",
    ],
)
def test_headings_may_say_that_the_rows_are_destinations(tmp_path, head, known):
    flows, report = trips(tmp_path, f"{head}A,0,100\nB,900,0\n", known)
    assert flows == [900, 100]
    assert "destinations down its side" in report


@pytest.mark.parametrize(
    "head",
    [
        *(
            f"{corner},A,B\n"
            for corner in (
                *(
                    "",
                    "zone",
                    "origin",
                    "from\\to",
                    "O-D",
                    "origin → destination",
                    "Total",
                    "発/着",
                ),
                *("Minutes to", "km to destination", "to →", "destination → origin ↓", "District"),
            )
        ),
        ",Destination,\n,A,B\n",
        ",Origin-destination,\n,A,B\n",
        ",From our own survey,\n,A,B\n",
        "Destatis 2020,A,B\n",
        "Trips from home,,\n,A,B\n",
        ",Trips from the survey of 2020,\n,A,B\n",
        "destination,A,B\norigin,,\n",
    ],
)
def test_the_rows_are_origins_otherwise(tmp_path, head):
    assert trips(tmp_path, f"{head}A,0,100\nB,900,0\n", ("A", "B")) == ([100, 900], "")


def test_a_heading_in_the_margin_counts_and_distances_turn_too(tmp_path):
    (tmp_path / "t.csv").write_text(",,A,B\nDestination,A,0,100\n,B,900,0\n")
    matrix = read_distances(tmp_path / "t.csv", ["A", "B"], AdjustmentLog())
    assert matrix.values.tolist() == [[0, 900], [100, 0]]


@pytest.mark.parametrize(
    "header", ["orig_taz,dest_taz,total", "OTAZ,DTAZ,n", "Origin zone,To zone,n", "i,j,x", "o,d,n"]
)
def test_a_list_of_pairs_under_the_usual_headings(tmp_path, header):
    assert trips(tmp_path, f"{header}\n1,2,1\n2,1,40\n", ("1", "2")) == ([1, 40], "")


@pytest.mark.parametrize("known", [(), ("1", "2")])
@pytest.mark.parametrize("header", ["", "a,b,n\n"])
def test_a_list_without_headings_is_not_taken_for_a_square(tmp_path, header, known):
    with pytest.raises(InputError, match="origin,destination,value"):
        trips(tmp_path, f"{header}1,2,1\n2,1,40\n", known)


def test_the_labels_may_stand_on_the_right(tmp_path):
    (tmp_path / "t.csv").write_text("A,B,destination\n0,100,A\n900,0,B\n")
    matrix = Page(tmp_path / "t.csv", (), AdjustmentLog()).od_matrix("zones", "")
    assert (matrix.rows, matrix.values.tolist()) == (("A", "B"), [[0, 900], [100, 0]])


def test_other_columns_of_numbers_are_named(tmp_path):
    flows, report = trips(tmp_path, "from,to,cost,volume\nA,B,0.5,5\nB,A,0.5,-,a remark\n")
    assert flows == [5, 0]
    assert "from the column volume, and not from cost" in report


@pytest.mark.parametrize(
    "text",
    [
        "region;lon;lat\nA;-58.375;-34.625\nB;-57.125;-34.125\n",
        "region;lon;lat;people\nA;-58,375;-34,625;1.234\nB;-57,125;-34,125;5\n",
        "region\tlon\tlat\nA\t-58,375\t-34,625\nB\t-57,125\t-34,125\n",
        'region,lon,lat\nA,"-58,375","-34,625"\nB,"-57,125","-34,125"\n',
    ],
)
def test_degrees_with_three_decimals_are_not_thousands(tmp_path, text):
    (path := tmp_path / "points.csv").write_text(text)
    # Half a degree north is 55.6 km, and 1.25 degrees east are 114.7 km at that latitude.
    assert_allclose(read_distances(path, ["A", "B"], AdjustmentLog()).values[0, 1], 127.5, atol=0.2)
    assert read_shapes(path, ["A", "B"]).points["A"].tolist() == [-58.375, -34.625]


def test_projected_coordinates_may_be_thousands(tmp_path):
    (path := tmp_path / "points.csv").write_text("region;x;y\nA;58.375;34.625\n")
    with pytest.raises(InputError, match=r"could be 58\.375 or 58375"):
        read_shapes(path, ["A"])
