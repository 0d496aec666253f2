import json

import numpy as np
import openpyxl
import pandas
import pytest
import xarray

import scge_jax as scge
from scge_jax.io import results
from scge_jax.io.results import Output, Table, write

REGIONS = ["=1+1", "北海道"]
OUTPUT = Output(
    {"converged": True},
    {
        "income": Table({"region": REGIONS}, np.array([1 / 3, np.nan])),
        "price": Table({"region": REGIONS, "sector": ["007"]}, np.array([[2.0], [3.0]])),
    },
)


def test_json(tmp_path):
    write(OUTPUT, tmp_path / "r.json")
    found = json.loads((tmp_path / "r.json").read_text())
    assert (found["format"], found["converged"]) == (1, True)
    assert found["results"]["income"] == [
        {"region": "=1+1", "value": 1 / 3},
        {"region": "北海道", "value": None},
    ]


def test_csv_keeps_a_label_from_running_as_a_formula(tmp_path):
    write(OUTPUT, tmp_path / "r.csv")
    write(OUTPUT, tmp_path / "r")
    found = pandas.read_csv(tmp_path / "r.csv", dtype={"sector": str}).set_index("result")
    assert found.loc["price"].values.tolist() == [["'=1+1", "007", 2], ["北海道", "007", 3]]
    assert found.value["format"] == 1
    assert pandas.read_csv(tmp_path / "r" / "price.csv").value.tolist() == [2, 3]


def test_excel_keeps_labels_as_text(tmp_path):
    write(OUTPUT, tmp_path / "r.xlsx")
    row = openpyxl.load_workbook(tmp_path / "r.xlsx")["price"][2]
    assert [(cell.value, cell.data_type) for cell in row] == [("=1+1", "s"), ("007", "s"), (2, "n")]


def test_netcdf(tmp_path):
    write(OUTPUT, tmp_path / "r.nc")
    found = xarray.load_dataset(tmp_path / "r.nc", engine="h5netcdf")
    assert found.price.sel(region="北海道", sector="007") == 3
    assert found.attrs["format"] == 1


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(output, file):
        file.write("{")
        raise OSError(28, "No space left on device")

    (tmp_path / "r.json").write_text("old")
    monkeypatch.setattr(results, "dump_json", fill_the_disk)
    with pytest.raises(scge.InputError, match="No space left"):
        write(OUTPUT, tmp_path / "r.json")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("r.json", "old")]


def test_results_never_overwrite_a_model(folder):
    with pytest.raises(scge.InputError, match="holds a model"):
        write(OUTPUT, folder)
    with pytest.raises(scge.InputError, match="reads"):
        write(OUTPUT, folder / "trade.csv")


def test_a_folder_named_like_a_toml_file_is_passed_over(tmp_path):
    (tmp_path / "drafts.toml").mkdir()
    (tmp_path / "r.json").write_text("old")
    write(OUTPUT, tmp_path / "r.json")
    assert json.loads((tmp_path / "r.json").read_text())["converged"]
