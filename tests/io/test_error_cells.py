"""An error such as #REF! is refused where its cell is used, and does no harm elsewhere."""

from functools import partial

import openpyxl
import pytest
from numpy.testing import assert_allclose

from scge_jax import InputError
from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.accounts.benchmark import Benchmark
from scge_jax.core.labels import Labels
from scge_jax.io.concordance import read_concordance, read_weights
from scge_jax.io.geography import read_activity, read_distances
from scge_jax.io.importers.importing import imported
from scge_jax.io.tables.grid import read_grid
from scge_jax.io.tables.ranges import cell_name, parse_range
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.tables.tidy import read_tidy
from tests.io import workbooks
from tests.io.sources import worlds
from tests.io.sources.reading import read
from tests.io.sources.test_supply_use import TABLES, use
from tests.io.wide.drawing import assert_matches, economy, sheet, write_csv

TRUTH = economy(0)
LABELS = Labels({"region": ["A", "B"], "sector": ["farm", "mill"]})


def spoilt(rows, *cells):
    rows = [list(row) for row in rows]
    for down, across in map(parse_range, cells):
        for row in down:
            rows[row] += [""] * (across.stop - len(rows[row]))
            rows[row][across.start : across.stop] = ["#REF!"] * len(across)
    return rows


def import_(path):
    return Benchmark.of(imported(path, None, 4.0, False, AdjustmentLog()))


@pytest.mark.parametrize(
    ("suffix", "write"),
    [
        ("xlsx", workbooks.xlsx),
        ("xls", workbooks.xls),
        ("xls", partial(workbooks.xls, padding=5000)),
        ("xlsb", workbooks.xlsb),
        ("ods", workbooks.ods),
    ],
)
def test_every_format_gives_its_errors_their_places(tmp_path, suffix, write):
    rows = [["", "", "#N/A"], ["", 1.5, 2], ["", "#REF!", 4], ["", "", "", "", "#DIV/0!"]]
    grid = read_grid(write(tmp_path / f"book.{suffix}", rows, notes="#REF!"), "Data")
    assert grid.errors == {(0, 2): "#N/A", (2, 1): "#REF!", (3, 4): "#DIV/0!"}
    assert_allclose(grid.block(*grid.span("A2:C2")), [[0, 1.5, 2]])
    with pytest.raises(InputError, match=f"book.{suffix}, sheet Data, cell B3: #REF! is a spread"):
        grid.block(*grid.span("B2:C3"))


def test_an_opendocument_error_is_found_in_any_language(tmp_path, monkeypatch):
    monkeypatch.setitem(workbooks.CODES, "Fehler:502", 0)
    grid = read_grid(workbooks.ods(tmp_path / "b.ods", [[1, "Fehler:502", 2]], 1), "Data")
    assert grid.errors == {(0, 1): "Fehler:502"}


def test_a_wide_table_is_right_or_refused_wherever_the_error_stands(tmp_path):
    cells = sheet(TRUTH, totals=["grand"])
    last = len(cells) - 1, len(cells[-1]) - 1
    for row in (*range(4), *range(last[0] - 4, last[0] + 1)):
        for column in (0, 1, 3, last[1] - 4, last[1] - 1, last[1]):
            cell = cell_name(row, column)
            path = workbooks.xlsx(tmp_path / "t.xlsx", spoilt(cells, cell), notes="Read me")
            is_amount = isinstance(cells[row][column], float) and cells[row][column] != 0
            try:
                table = import_(path)
            except InputError as error:
                table = str(error)
            if isinstance(table, str):
                assert f"t.xlsx, sheet Data, cell {cell}: #REF!" in table
                assert not (is_amount and (row == last[0] or column == last[1])), cell
            else:
                assert not is_amount or row == last[0] or column == last[1], cell
                assert_matches(table, TRUTH)


@pytest.mark.parametrize("write", [workbooks.xlsx, write_csv])
def test_a_column_of_nothing_but_errors_is_not_passed_over(tmp_path, write):
    cells = sheet(TRUTH)
    top = next(n for n, row in enumerate(cells) if isinstance(row[-1], float))
    first, last = (cell_name(row, len(cells[-1]) - 1) for row in (top, len(cells) - 1))
    path = tmp_path / ("t.csv" if write is write_csv else "t.xlsx")
    with pytest.raises(InputError, match=f"cell {first}: #REF!"):
        import_(write(path, spoilt(cells, f"{first}:{last}")))


PAIRS = [["origin", "destination", "value"], ["A", "A", 5], ["A", "B", 1], ["B", "A", 2]]
PAIRS += [["B", "B", 7]]
SQUARE = [["exporter", "A", "B"], ["A", 5, 1], ["B", 2, 7]]
READERS = {
    "tidy": (PAIRS, "A3 C3 B1", lambda p: read_tidy(p, ("origin", "destination"), Dialect())),
    "pairs": (PAIRS, "A3 C3", read),
    "matrix": (SQUARE, "A3 C2 B1", partial(read, kind="bilateral")),
    "distances": (PAIRS, "A3 C3 C2:C5", lambda p: read_distances(p, ["A", "B"], AdjustmentLog())),
    "points": (
        [["region", "lon", "lat"], ["A", 1, 2], ["B", 3, 4]],
        "A3 C3",
        lambda p: read_distances(p, ["A", "B"], AdjustmentLog()),
    ),
    "activity": (
        [["region", "farm", "mill"], ["A", 1, 2], ["B", 3, 4]],
        "A3 B2 C1 C2:C3",
        lambda p: read_activity(p, LABELS["sector"], AdjustmentLog()),
    ),
    "concordance": (
        [["old", "new"], ["A", "X"], ["B", "X"]],
        "A2 A3 B3 A2:A3",
        lambda p: read_concordance(p, "region", ["A", "B"], Dialect()),
    ),
    "weights": (
        [["region", "part", "weight"], ["A", "X", 1], ["A", "Y", 2]],
        "A3 B3 C3",
        lambda p: read_weights(p, LABELS, Dialect()),
    ),
    "supply and use": (
        TABLES,
        "B1 C3 E8",
        partial(read, kind="supply-use", industries="B1:C1", make="B2:C4", domestic=use(7)),
    ),
}


@pytest.mark.parametrize("name", READERS)
def test_every_reader_names_the_cell(tmp_path, name):
    rows, places, reader = READERS[name]
    for cells in places.split():
        path = workbooks.xlsx(tmp_path / "book.xlsx", spoilt(rows, cells))
        with pytest.raises(InputError, match=f"book.xlsx, sheet Data, cell {cells[:2]}: #REF!"):
            reader(path)


@pytest.mark.filterwarnings("ignore:.*is not used")
@pytest.mark.parametrize("name", sorted(READERS.keys() - {"matrix"}))
def test_an_error_among_remarks_does_no_harm(tmp_path, name):
    rows, _, reader = READERS[name]
    rows = [[*rows[0], "note"], [*rows[1], "#REF!"], *rows[2:]]
    assert reader(workbooks.xlsx(tmp_path / "book.xlsx", rows))


def test_a_wiod_workbook_names_the_cell(tmp_path):
    book = openpyxl.load_workbook(path := worlds.wiod(tmp_path))
    book.active["F9"] = "#DIV/0!"
    book.save(path)
    with pytest.raises(InputError, match="sheet Sheet, cell F9: #DIV/0!"):
        read(path)
