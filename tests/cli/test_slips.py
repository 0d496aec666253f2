"""Slips that would otherwise cost a file, or pass without a word."""

import shutil

import pytest

import scge_jax as scge
from scge_jax.cli import main
from scge_jax.cli.arguments import build_parser


def test_a_repeated_flag_says_what_it_drops(capsys):
    flags = ["--scenario", "road.toml", "--scenario", "port.toml", "--keep", "ev", "--keep", "cv"]
    options = build_parser().parse_args(["solve", "demo", *flags])
    assert (options.scenario, options.keep) == ("port.toml", ["ev", "cv"])
    assert capsys.readouterr().err == (
        "note: --scenario takes one value here, so only port.toml counts, and not road.toml.\n"
    )


@pytest.mark.parametrize("target", ["data", "data/trade.csv"])
def test_results_never_replace_a_table_of_the_model(folder, target, capsys):
    (folder / "data").mkdir()
    table = shutil.move(folder / "trade.csv", folder / "data" / "trade.csv")
    about, before = folder / "model.toml", table.read_bytes()
    about.write_text(about.read_text().replace('"trade.csv"', '"data/trade.csv"'))
    assert main(["solve", str(folder), "--keep", "ev,trade", "--out", str(folder / target)]) == 2
    assert "trade.csv is an input of this command" in capsys.readouterr().err
    assert table.read_bytes() == before
    assert list(table.parent.iterdir()) == [table]


def test_results_never_replace_a_sweeps_table(tmp_path):
    (table := tmp_path / "runs.csv").write_text("sigma\n2\n4\n")
    assert main(["sweep", "ando-meng", "--table", str(table), "--out", str(table)]) == 2
    assert table.read_text() == "sigma\n2\n4\n"


def test_older_results_in_a_folder_are_named(folder, tmp_path, capsys):
    for keep in ("ev,cv", "ev"):
        assert main(["solve", str(folder), "--keep", keep, "--out", str(tmp_path / "out")]) == 0
        assert ("not from this run: cv.csv" in capsys.readouterr().err) == (keep == "ev")


def test_multiplying_zeros_is_pointed_out(tmp_path):
    change = '[[change]]\nparameter = "tariff_rate"\ndestination = "Hills"\nforeign = true\n'
    (file := tmp_path / "tariff.toml").write_text(f"format = 1\n{change}times = 2\n")
    with pytest.warns(scge.ModelWarning, match=r"change 1: tariff_rate\[Hills.*\] is 0"):
        scge.load("demo", file)
    file.write_text(f"format = 1\n{change}set = 0.1\n{change}times = 2\n")
    assert scge.load("demo", file).tariff_rate.max() == 0.2


def test_a_table_that_nothing_reads_is_pointed_out(folder):
    (folder / "productivity.csv").write_text("region,value\nNorth,1.1\n")
    with pytest.warns(scge.ModelWarning, match='add productivity = "productivity.csv"'):
        scge.load(folder)
    scenario = 'format = 1\n[[change]]\nparameter = "productivity"\ntable = "productivity.csv"\n'
    (folder / "growth.toml").write_text(scenario)
    assert scge.load(folder).productivity.max() == 1


def test_a_missing_scenario_points_to_the_models_own(folder):
    with pytest.raises(scge.InputError, match=r"The model has .*scenario\.toml"):
        scge.load(folder, "new-road")
