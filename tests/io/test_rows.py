"""Grids and tidy tables see the same cells: one separator, decimal mark, comments and errors."""

import pytest

from scge_jax import InputError, ModelWarning
from scge_jax.io.tables.grid import read_grid
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.tables.tidy import read_tidy
from tests.io.workbooks import xlsx


def tidy(path, text=None, **dialect):
    if text is not None:
        path.write_text(text, encoding="utf-8")
    table = read_tidy(path, ("region",), Dialect(**dialect))
    return dict(zip(table.columns["region"].names, table.values.tolist(), strict=True))


@pytest.mark.parametrize(
    ("text", "label", "value"),
    [
        ("Trade, by value\nMillions, current\nBy region, all\nregion;value\nA;1,5\n", "A", 1.5),
        ("region;value\nFood, drink, tobacco;1,5\n", "Food, drink, tobacco", 1.5),
        ("region\tvalue\nA\t1,234,567\n", "A", 1234567),
        ("region,value\nA|b;c,1.234\n", "A|b;c", 1.234),
        ('# a 5" pipe,"x\nregion|value\nA|7%\n', "A", 0.07),
        ('region,value\n"A\n# b",2\n', "A\n# b", 2),
        ('region,value\n"#1",2\n', "#1", 2),
    ],
)
def test_both_views_agree(tmp_path, text, label, value):
    assert tidy(tmp_path / "t.csv", text) == {label: value}
    grid = read_grid(tmp_path / "t.csv")
    assert (grid.text(-1, 0), grid.numbers[-1, 1]) == (" ".join(label.split()), value)


@pytest.mark.parametrize(
    "error", ["#N/A", "#REF!", "#DIV/0!", "#NAME?", "#SPILL!", "#NV", "#BEZUG!", "#Н/Д", "Err:502"]
)
@pytest.mark.parametrize("row", ["{},1.2", "B,{}", "{},"])
def test_an_error_in_a_csv_file_is_no_comment_and_no_label(tmp_path, row, error):
    with pytest.raises(InputError, match=r"t\.csv, line 3, cell .3: .* is a spreadsheet's error"):
        tidy(tmp_path / "t.csv", f"region,value\nA,1.1\n{row.format(error)}\n")
    assert list(read_grid(tmp_path / "t.csv").errors.values()) == [error]


def test_a_row_that_is_commented_out_is_reported_if_it_could_be_a_label(tmp_path):
    with pytest.warns(ModelWarning, match="line 4 starts with #") as caught:
        assert tidy(tmp_path / "t.csv", "region,value\n# B,1\n####\n#C,2\nA,3\n") == {"A": 3}
    assert len(caught) == 1


def test_a_workbook_has_comments_and_its_numbers_have_no_decimal_mark(tmp_path):
    rows = [["region", "value"], ["# a comment"], ["#1", 1.234], ["B", "2,5"]]
    path = xlsx(tmp_path / "t.xlsx", rows)
    assert tidy(path) == tidy(path, decimal=",") == {"#1": 1.234, "B": 2.5}


def test_observed_data_may_stand_among_other_results(tmp_path):
    text = "result,region,sector,value\nformat,,,1\nev,A,,2\noutput,A,farm,3\nev,B,,NA\nev,C,,4\n"
    (tmp_path / "t.csv").write_text(text)
    table = read_tidy(tmp_path / "t.csv", ("scenario", "region"), Dialect(), gaps=True, result="ev")
    assert (table.columns["region"].names, table.values.tolist()) == (["A", "C"], [2, 4])
