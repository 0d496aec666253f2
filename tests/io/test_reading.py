import warnings

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import scge_jax as scge
from experiments.synthetic import random_table
from scge_jax.io.tables import bulk, tidy
from scge_jax.io.tables.numbers import read_numbers
from scge_jax.io.tables.rows import Dialect
from scge_jax.models.builtin import BUILT_IN
from tests.conftest import INPUTS

CLEAN = scge.load(INPUTS / "clean")


def assert_same(model, other):
    assert model.labels == other.labels
    for name in model.parameters:
        assert_array_equal(model.array(name), other.array(name), name)
    assert all(getattr(model, name) == getattr(other, name) for name in model.settings)


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


SAVED_AS = {
    "tabs in UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "old Mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "spaces": lambda text: text.replace(",", " , ").encode(),
    "quotes": lambda text: "\n".join(
        '"' + r.replace(",", '","') + '"' for r in text.split()
    ).encode(),
    "titles": lambda text: (
        f"sep=,\nTrade; by value, 2020\n,,,\n# a comment\n{text}# from a survey, 2015\n\n".encode()
    ),
    "shouting": lambda text: text.upper().encode(),
    "trailing separators": lambda text: text.replace("\n", ",,\n").encode(),
    "columns reversed": lambda text: "\n".join(
        ",".join(r.split(",")[::-1]) for r in text.split()
    ).encode(),
    "an index column": lambda text: "\n".join(
        f"{n or ''},{r}" for n, r in enumerate(text.split())
    ).encode(),
}


@pytest.mark.parametrize("saved", SAVED_AS.values(), ids=SAVED_AS)
def test_a_table_as_people_save_it_gives_the_same_model(folder, saved):
    (folder / "freight.csv").write_bytes(saved((folder / "freight.csv").read_text()))
    assert_same(scge.load(folder), CLEAN)


def test_a_table_may_be_an_excel_sheet(folder):
    book = openpyxl.Workbook()
    book.active.append(["Freight"])
    for line in (folder / "freight.csv").read_text().split():
        book.active.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
    book.save(folder / "freight.xlsx")
    edit(folder / "model.toml", "freight.csv", "freight.xlsx")
    assert_same(scge.load(folder), CLEAN)


def test_a_column_of_remarks_is_no_axis(folder):
    (folder / "sigma.csv").write_text(
        "sector,value,Notes\nfarm,4,a guess\nfactory,4,\nhaulage,4,\n"
    )
    edit(folder / "model.toml", "4.0", '"sigma.csv"')
    with pytest.warns(scge.ModelWarning, match="'Notes' is not used") as caught:
        assert_same(scge.load(folder), CLEAN)
    assert caught[0].filename == __file__


def test_a_remark_at_the_foot_is_reported_and_skipped(folder):
    with (folder / "trade.csv").open("a") as file:
        file.write("\nSource: invented\n")
    with pytest.warns(scge.ModelWarning, match="remark"):
        assert_same(scge.load(folder), CLEAN)


@pytest.mark.parametrize(
    ("cells", "semicolons", "expected"),
    [
        (["1.234", "5"], False, [1.234, 5]),
        (["1,234.5", "2,000"], False, [1234.5, 2000]),
        (["1.234,5", "2.000"], True, [1234.5, 2000]),
        (["0,125", "1,234"], True, [0.125, 1.234]),
        (["1\u202f234,5", "1,5E+03"], True, [1234.5, 1500]),
        (["(12)", "−3", "4-", "$5", "-$6", "7%", "１２"], False, [-12, -3, -4, 5, -6, 0.07, 12]),
    ],
)
def test_numbers_as_spreadsheets_write_them(cells, semicolons, expected):
    assert_allclose(read_numbers(cells, str, None, semicolons), expected)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["5", "1,234"], "could be 1234 or 1.234"),
        (["1,5", "2.5"], "decimal comma"),
        *(
            (["1", cell], "not a number")
            for cell in ("nan", "inf", "1e999", "1_0", "-", "1 2", "--1")
        ),
        (["1", " "], "no value"),
    ],
)
def test_doubtful_numbers_are_refused(cells, words):
    with pytest.raises(scge.InputError, match=words):
        read_numbers(cells, str, None, False)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("trade.csv", "farm,111", "farm,NaN", r"trade.csv, line 5 \(North, South, farm\): 'NaN'"),
        ("trade.csv", "farm,111", "farm,", "trade.csv, line 5 .* no value"),
        ("trade.csv", "farm,111", "farm,-111", "trade.csv, line 5: trade is -111 at origin North"),
        ("trade.csv", "farm,111", "farm,111,5", "line 5 has more cells"),
        (
            "trade.csv",
            "North,South,farm",
            "Nroth,South,farm",
            "line 5 alone .* Did you mean 'North'",
        ),
        ("trade.csv", "North,South,farm", "North,,farm", "line 5 .* no destination"),
        ("trade.csv", "origin,", "orign,", "unknown column 'orign'. Did you mean 'origin'"),
        ("trade.csv", "value", "amount", "no header row"),
        ("freight.csv", "North,Isle", "North,Ilse", "freight.csv, line 6: .* Did you mean 'Isle'"),
        ("freight.csv", "North,Isle,farm", "north,SOUTH,farm", "line 6: .* duplicate of line 4"),
        ("model.toml", "format = 1", "format = 2", "Upgrade"),
        ("model.toml", "format = 1", "", "format = 1"),
        ("model.toml", "applied", "aplied", "Did you mean 'applied'"),
        ("model.toml", "sigma = 4.0", "", "needs sigma"),
        ("model.toml", "4.0", "4,0", "model.toml: this is not valid TOML"),
        ("model.toml", "4.0", "true", "sigma must be one finite number"),
        ("model.toml", "4.0", "-1", "model.toml: sigma is -1"),
        ("model.toml", '"tariff.csv"', '"tarif.csv"', "Did you mean 'tariff.csv'"),
        ("scenario.toml", "times", "tims", "change 1: unknown key 'tims'. Did you mean 'times'"),
        ("scenario.toml", "times = 0.9", "times = 0.9\nset = 1", "exactly one"),
        ("scenario.toml", "[[change]]", "[change]", "double brackets"),
        ("scenario.toml", "0.9", "0", "change 1: iceberg is 0 at origin North, destination South"),
    ],
)
def test_a_fault_is_refused_with_its_file_and_place(folder, file, old, new, words):
    edit(folder / file, old, new)
    with pytest.raises(scge.InputError, match=words):
        scge.load(folder, folder / "scenario.toml")


def test_a_misspelt_label_is_refused_though_its_shock_is_zero(folder):
    (folder / "rates.csv").write_text("sector,value\nfrm,0\n")
    edit(folder / "model.toml", "sigma =", 'tariff_rate = "rates.csv"\nsigma =')
    with pytest.raises(scge.InputError, match=r"rates.csv, line 2: .* Did you mean 'farm'"):
        scge.load(folder)


@pytest.mark.filterwarnings("ignore:tariff_rate falls on home sales")
def test_absent_rows_and_axes(folder):
    (folder / "a.csv").write_text("sector,value\nfactory,2\n")
    with (folder / "model.toml").open("a") as file:
        file.write('iceberg = "a.csv"\ntariff_rate = "a.csv"\nsigma_local = "a.csv"\n')
    model = scge.load(folder)
    assert (model.array("iceberg") == [1, 2, 1]).all()
    assert (model.array("sigma_local") == [4, 2, 4]).all()
    assert_array_equal(model.tariff_rate, np.where([0, 1, 0], 2, CLEAN.tariff_rate))
    edit(folder / "model.toml", "4.0", '"a.csv"')
    with pytest.raises(scge.InputError, match=r"a.csv: there is no row for .*farm.* no default"):
        scge.load(folder)


def test_a_scenarios_changes_are_made_in_order_and_a_table_keeps_to_its_rows(folder):
    (folder / "costs.csv").write_text("origin,destination,value\nIsle,North,3\n")
    with (folder / "scenario.toml").open("a") as file:
        file.write('[[change]]\nparameter = "iceberg"\ntable = "costs.csv"\nboth_ways = true\n')
        file.write('[[change]]\nparameter = "iceberg"\norigin = ["Isle"]\ntimes = 2\n')
    iceberg = scge.load(folder, folder / "scenario.toml").iceberg
    assert_allclose(iceberg[:, :, 1], [[1, 0.9, 3], [0.9, 1, 1], [6, 2, 2]])


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_saved_built_in_model_reads_back_whole(tmp_path, name):
    scge.save(scge.load(name), tmp_path / "saved")
    assert_same(scge.load(tmp_path / "saved"), scge.load(name))


def test_awkward_labels_and_shocks_read_back_whole(tmp_path):
    labels = {"regions": ["=1+1", "#1", 'a,\r"b"'], "sectors": ["a\rb", "A\rb", "'=x"]}
    model = scge.Applied(**random_table(0, zeros=0.5), **labels, sigma=[1, 2, 3], sigma_local=2)
    model = (
        scge.Change("tariff_rate", origin=0, set=0).apply(model).replace(iceberg=[[1], [2], [1]])
    )
    scge.save(model, tmp_path)
    assert_same(scge.load(tmp_path), model)
    assert "\n=" not in (tmp_path / "trade.csv").read_text(encoding="utf-8")
    with pytest.raises(scge.InputError, match="not empty"):
        scge.save(model, tmp_path)


@pytest.mark.parametrize(
    ("body", "is_plain"),
    [
        ('B,x,1.5\r\n"A, b", y,2e3\r\n\'=1,x,0.1\r\n007,NA,3', True),
        ("B,x,1\nA,x,2\nB,x,3\n", True),
        ("01,1.0,1\n02,1.10,2\n1,2,3\n", True),
        ("True,NA,1\nFalse,nan,2\n", True),
        ("\ufeffA,x,1\nB,x,2\n", False),
        ("A,x,1\n\nB,x,2\n", False),
        ("A,x,1\n#B,x,2\n", False),
        ('"A\nb",x,1\nB,x,2\n', False),
        ("A,x,1\nregion,sector,value\nB,x,2\n", False),
        ("A,x,1\nB,x,2,3\n", False),
        ("A,x,1,0\nB,x,2,3\n", False),
        ("A,x,1\n ,x,2\n", False),
        ("A,x,1\nB,x\n", False),
        ("A,x,1\nB,x,inf\n", False),
        ('A,x,"1,5"\nB,x,5%\n', False),
        ("A,x,1\nSource: ours\n", False),
    ],
)
def test_a_long_file_is_split_in_bulk_to_the_same_effect(body, is_plain, tmp_path, monkeypatch):
    def read():
        try:
            with warnings.catch_warnings(action="ignore"):
                table = tidy.read_tidy(file, ("region", "sector"), Dialect())
        except scge.InputError as error:
            return str(error)
        labels = [(each.names, each.codes.tolist()) for each in table.columns.values()]
        return labels, table.values.tolist(), table.lines.tolist()

    (file := tmp_path / "long.csv").write_bytes(f"Título\nregion,sector,value\n{body}".encode())
    row_by_row = read()
    monkeypatch.setattr(bulk, "FEWEST_BYTES", 0)
    if is_plain:
        monkeypatch.delattr(tidy, "collect")
    assert read() == row_by_row
