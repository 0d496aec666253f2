import gzip

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scge_jax import InputError, import_table
from scge_jax.accounts.totals import aggregates
from scge_jax.io import text
from tests.io.sources.reading import assert_balanced, read, write_rows
from tests.io.workbooks import xlsx

NAMES = ["NA", "007", "Côte", "Rest of world"]
FLOWS = np.array([[90, 7, 3.5, 1], [4, 60, 2, 8], [6, 0, 40, 5], [9, 11, 12, 70]])
HEADER = ["exporter", "importer", "trade"]


def pairs(flows=FLOWS, names=NAMES):
    return [[names[r], names[s], value] for (r, s), value in np.ndenumerate(flows)]


def assert_read(found):
    assert list(found.labels["region"]) == NAMES
    assert_array_equal(found["trade"][..., 0], FLOWS)
    assert_balanced(found)


def test_a_long_table_as_people_save_it(tmp_path):
    rows = [[s, "x", str(value).replace(".", ","), r] for r, s, value in pairs() if value]
    rows = [["Flows"], [], ["Destination", "note", "VALUE", "Origin"], *rows, ["Source: invented"]]
    with pytest.warns(UserWarning, match="taken for a remark"):
        table, report = read(write_rows(tmp_path / "flows.csv", rows, ";"))
    assert_read(table)
    assert "1 of 16 pairs are not given" in report


def test_a_dash_is_no_trade_and_a_year_may_head_the_values(tmp_path):
    rows = [["from", "to", 2019, 2020], *([r, s, value or "-", 1] for r, s, value in pairs())]
    assert_read(read(write_rows(tmp_path / "f.csv", rows), kind="bilateral", value=2019)[0])


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [HEADER, *pairs()]:
        book.active.append(row)
    book.save(tmp_path / "flows.xlsx")
    assert_read(read(tmp_path / "flows.xlsx")[0])


def test_a_gzipped_panel_needs_a_year_and_has_a_limit(tmp_path, monkeypatch):
    rows = [["year", *HEADER], *([2005, *row] for row in pairs(2 * FLOWS))]
    plain = write_rows(tmp_path / "plain", [*rows, *([2006, *row] for row in pairs())])
    path = tmp_path / "flows.csv.gz"
    path.write_bytes(gzip.compress(plain.read_bytes()))
    with pytest.raises(InputError, match=r"flows.csv.gz holds 2 years: 2005, 2006"):
        read(path)
    with pytest.raises(InputError, match="has no year 1999"):
        read(path, kind="bilateral", year=1999)
    assert_read(read(path, kind="bilateral", year=2006)[0])
    monkeypatch.setattr(text, "MOST_BYTES", 400)
    with pytest.raises(InputError, match="unpacks to more than"):
        import_table(path)
    path.write_bytes(path.read_bytes()[:50])
    with pytest.raises(InputError, match="cannot be unpacked"):
        import_table(path)


def test_a_layout_names_columns_and_regions(tmp_path):
    larger = np.pad(FLOWS, (0, 1), constant_values=3)
    path = write_rows(tmp_path / "f.csv", [["i", "j", "v"], *pairs(larger, [*NAMES, "Mars"])])
    table, report = read(
        path, kind="bilateral", origin="i", destination="j", value="v", regions=NAMES
    )
    assert_read(table)
    assert "27.00 to and from Mars" in report


def test_a_matrix_is_read_only_if_its_corner_or_a_layout_says_so(tmp_path):
    def matrix(corner, flows):
        rows = [[name, *row, sum(row)] for name, row in zip(NAMES, flows, strict=True)]
        return write_rows(tmp_path / "m.csv", [[corner, *NAMES, "Insgesamt"], *rows])

    assert_read(read(matrix("exporter", FLOWS))[0])
    assert_read(read(matrix("Importer \\ exporter", FLOWS.T))[0])
    assert_read(read(matrix("to/from", FLOWS.T), kind="bilateral")[0])
    assert read(matrix("", FLOWS)) == (None, "")
    assert_read(read(matrix("", FLOWS), kind="bilateral")[0])


@pytest.mark.parametrize("with_home", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_groups_of_regions_are_found_whatever_they_are_called(seed, with_home):
    random = np.random.default_rng(seed)
    size = random.lognormal(0, 1.5, 30)
    flows = np.outer(size, size) * random.lognormal(0, 1, (30, 30)) * (1 + 40 * np.eye(30))
    assert aggregates(list(map(str, range(30))), flows) == []
    groups = np.vstack([np.eye(30), random.random((2, 30)) < 0.3, np.ones(30)])
    table = groups @ (flows if with_home else flows * (1 - np.eye(30))) @ groups.T
    table[:30, :30] = flows
    assert aggregates(list(map(str, range(33))), table) == [30, 31, 32]


@pytest.mark.parametrize(
    "flows", [np.outer([1, 2, 3], [1, 2, 3]), 10 + 10 * np.eye(3), 10 + 20 * np.eye(4)]
)
def test_textbook_tables_have_no_aggregates(flows):
    assert aggregates("ABCD"[: len(flows)], flows.astype(float)) == []


def test_world_is_left_out_even_if_it_has_countries_that_the_file_lacks(tmp_path):
    world = [[name, "World", 200] for name in NAMES] + [["Total", "", 318.5]]
    table, report = read(write_rows(tmp_path / "f.csv", [HEADER, *pairs(), *world]))
    assert_read(table)
    assert "800.00 to and from World" in report


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([row for row in pairs() if row[0] != row[1]], "no domestic flow for NA, 007"),
        ([[r, f"{s}.", v] for r, s, v in pairs()], "Only among the origins: NA, 007.*tions: NA\\."),
        (
            [*pairs(), ["na", "007", 1]],
            r"line 18: origin na, destination 007 is a duplicate of line 3",
        ),
        ([["A", "A", "n/a"]], r"line 2 \(A, A\): 'n/a' is not a number"),
        ([["A", "A", -1]], "the flow is -1"),
        ([["A", "", 1]], "line 2 .* there is no destination"),
        ([], "has no flows"),
    ],
)
def test_bad_flows_are_refused_with_their_place(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(write_rows(tmp_path / "f.csv", [HEADER, *rows]))


def test_an_unclear_column_or_kind_is_refused(tmp_path):
    path = write_rows(tmp_path / "f.csv", [[*HEADER, "value"], ["A", "A", 1, 2]])
    with pytest.raises(InputError, match="which of the columns trade, value holds the value"):
        read(path)
    with pytest.raises(InputError, match="Did you mean 'bilateral'"):
        read(path, kind="bilaterl")
    assert read(path, kind="wide") == (None, "")
    with pytest.raises(InputError, match="holds the destination"):
        read(write_rows(path, [["exporter", "partner", "trade"], ["A", "A", 1]]))


def test_the_books_flows(real_data):
    folder = real_data("gravity-agtpa")
    flows = read(folder / "flows_2006.csv")[0]["trade"][..., 0]
    assert flows.shape == (69, 69)
    assert_allclose(
        [flows.sum(), flows.trace()], [26_248_052.97, 18_663_942.86], atol=0.005, rtol=0
    )


@pytest.mark.parametrize(("corner", "layout"), [("exporter", {}), ("", {"kind": "bilateral"})])
def test_a_matrix_may_stand_behind_a_cover_sheet_and_a_margin(tmp_path, corner, layout):
    rows = [[], ["", "", corner, "A", "B"], ["", "", "A", 5, 1], ["", "", "B", 2, 7]]
    table, _ = read(xlsx(tmp_path / "flows.xlsx", rows, notes="Read me"), **layout)
    assert table["trade"][..., 0].tolist() == [[5, 1], [2, 7]]


def test_flows_behind_another_table_are_not_taken_for_the_workbooks_own(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["farm", 1, 2, 3])
    page = book.create_sheet()
    for row in (["origin", "destination", "value"], ["A", "A", 5]):
        page.append(row)
    book.save(tmp_path / "book.xlsx")
    assert read(tmp_path / "book.xlsx") == (None, "")
