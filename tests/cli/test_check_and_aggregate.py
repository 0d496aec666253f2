import re

import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from scge_jax.cli import main
from tests.conftest import INPUTS


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        assert main([str(argument) for argument in arguments]) == status
        return capsys.readouterr()

    return run


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_check_lists_what_is_wrong_with_tables_that_do_not_balance(run, folder):
    edit(folder / "trade.csv", "North,South,farm,111", "North,South,farm,900")
    edit(folder / "final_demand.csv", "Isle,farm,", "Isle,farm,-")
    edit(folder / "output_tax.csv", "Isle,haulage,-8", "Isle,haulage,-8.01")
    edit(folder / "model.toml", "sigma = 4.0", "sigma = 0.5\nsigma_top = 9")
    with (folder / "inventory.csv").open("a") as file:
        file.write("North,mining,0\n")
    out, err = run("check", folder, status=2)
    for words in (
        r"Imbalances: 4\n.*\n.*\nSales +North +farm .* 789.000 +68% +TOO LARGE",
        r"Sales +Isle +haulage .* rounding",
        r"mining +not made +North, South, Isle",
        r"final_demand +region Isle, sector farm .* counts as inventory",
        r"sigma +0.500000 +everywhere +1 to 30",
        r"sigma_top +9.00000 +everywhere +0 to 2",
    ):
        assert re.search(words, out), words
    assert "--balance" in err


def test_balancing_writes_only_where_it_is_told_to(run, tmp_path):
    source = INPUTS / "unbalanced"
    out, err = run("check", source, "--balance")
    assert "sector farm, from 900 to" in out
    assert re.search(r"trade +4,678.00 +4,", out)
    assert re.search("Walras' law .* ok", out)
    assert "--out FOLDER" in err
    assert not any(tmp_path.iterdir())
    (tmp_path / "high.toml").write_text('format = 1\n[[change]]\nparameter = "sigma"\nset = 40')
    out = run("check", source, "--balance", "--scenario", "high.toml", "--out", "kept").out
    assert re.search("sigma +40.0000 +everywhere", out)
    assert scge.load("kept").sigma.max() == 4
    assert "Imbalances: none" in run("check", "kept").out
    assert "not empty" in run("check", source, "--balance", "--out", "kept", status=2).err
    assert "Add --balance" in run("check", source, "--out", "other", status=2).err
    assert "needs an applied" in run("check", "ando-meng", "--balance", status=2).err


def test_aggregate_splits_and_merges(run, tmp_path):
    (tmp_path / "w.csv").write_text("region,part,weight\nSouth,City,70\nSouth,Coast,30\n")
    (tmp_path / "r.csv").write_text("Isle,Sea\nCoast,Sea\nNorth,Land\nCity,Land\n")
    (tmp_path / "s.csv").write_text("old,new\nfarm,goods\nfactory,goods\nhaulage,moving\n")
    flags = ["--split", "w.csv", "--regions", "r.csv", "--sectors", "s.csv", "--out", "new"]
    assert re.search(r"trade +3,889.00 +3,889.00", run("aggregate", INPUTS / "clean", *flags).out)
    new, old = scge.load("new"), scge.load(INPUTS / "clean")
    assert (new.labels["region"], new.transport_sector) == (("Sea", "Land"), "moving")
    north, south, isle = old.array("value_added").sum(axis=(1, 2))
    assert_allclose(new.value_added.sum(axis=(1, 2)), [isle + 0.3 * south, north + 0.7 * south])
    assert "not empty" in run("aggregate", INPUTS / "clean", *flags, status=2).err


def test_aggregate_writes_nothing_after_a_fault(run, tmp_path):
    (tmp_path / "r.csv").write_text("North,A\nSouth,A\n")
    flags = ["--regions", "r.csv", "--out", "new"]
    assert "leaves out the region Isle" in run("aggregate", INPUTS / "clean", *flags, status=2).err
    assert "--balance" in run("aggregate", INPUTS / "unbalanced", *flags, status=2).err
    assert "needs an applied" in run("aggregate", "ando-meng", *flags, status=2).err
    assert "say what" in run("aggregate", "demo", "--out", "new", status=2).err
    assert not (tmp_path / "new").exists()
