import pytest

import scge_jax as scge
from tests.accounts.tables import open_model
from tests.io.test_reading import assert_same


def test_options_and_the_rest_of_the_world_read_back_whole(tmp_path):
    model = open_model(
        0,
        factors=['skilled "labour"', "土地"],
        labor_factor=0,
        mobility={'skilled "labour"': "migration", "土地": "fixed"},
        numeraire={"price": "consumer_price", "region": "R2"},
        free_time=0,
        travel_time=[1, 0.9, 1, 1],
        import_price=[1, 1, 2, 1],
    )
    scge.save(model, tmp_path)
    text = (tmp_path / "model.toml").read_text(encoding="utf-8")
    assert '\nnumeraire = {price = "consumer_price", region = "R2"}\n' in text
    assert_same(scge.load(tmp_path), model)


def test_a_table_that_is_not_read_is_named_beside_one_with_a_longer_name(tmp_path):
    scge.save(scge.load("demo"), tmp_path)
    for name in ("productivity.csv", "high_productivity.csv"):
        (tmp_path / name).write_text("region,value\nHills,1.1\n")
    change = 'format = 1\n[[change]]\nparameter = "productivity"\ntable = "{}"\n'
    (tmp_path / "boom.toml").write_text(change.format("high_productivity.csv"))
    with pytest.warns(scge.ModelWarning, match=r"[/\\]productivity\.csv is not read"):
        scge.load(tmp_path)
    (tmp_path / "boom.toml").write_text(change.format("./Productivity.csv"))
    assert (scge.load(tmp_path).array("productivity") == 1).all()
