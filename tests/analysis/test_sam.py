"""Equilibria as social accounting matrices, and back. Each model here joins several options."""

import csv
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

import scge_jax as scge
from experiments.synthetic import random_shocks, random_table
from scge_jax.analysis import sam as module
from scge_jax.cli import main
from scge_jax.core.payments import Account, Payment
from scge_jax.io.sam import write_sam
from tests.conftest import INPUTS
from tests.models.test_institutions import scenario

pytestmark = pytest.mark.slow

CLEAN = [str(INPUTS / "clean"), "--scenario", str(INPUTS / "clean" / "scenario.toml")]


def total(matrix, by="receiver_region", **labels):
    """Add up some cells by one label."""
    cells = matrix.to_pandas().stack([0, 1, 2], future_stack=True)
    for level, label in labels.items():
        cells = cells[cells.index.get_level_values(level) == label]
    return cells.groupby(level=by, sort=False).sum().to_numpy()


def balanced(model):
    matrix = scge.sam(model)
    assert_allclose(matrix.sum("payer").values, matrix.sum("receiver").values, rtol=1e-8, atol=1e-7)
    assert abs(matrix.values).sum(axis=0).all()
    return matrix


def round_trip(model, path, tidy=False):
    write_sam(module.solved_matrix(model, tidy), path, tidy, model.numeraire_name())
    assert path.suffix != ".csv" or model.numeraire_name() in path.read_text(encoding="utf-8")
    return scge.import_table(path)


def assert_same_benchmark(model, other):
    assert model.labels == other.labels
    assert model.transport_sector == other.transport_sector
    for name, parameter in model.parameters.items():
        if parameter.benchmark:
            assert_allclose(model.array(name), other.array(name), atol=1e-7, err_msg=name)


def test_the_matrix_holds_the_equilibrium(shocked):
    matrix, found = balanced(shocked), scge.solve(shocked)
    assert matrix.dims == ("receiver", "payer")
    assert_allclose(total(matrix, receiver_kind="activity"), found.sales.sum(axis=1))
    bought = total(matrix, "payer_region", payer_kind="household", receiver_kind="commodity")
    assert_allclose(bought, found.income)
    (origin, destination, _), sector = shocked.labels["region"], shocked.labels["sector"][1]
    cell = matrix.sel(
        receiver=(origin, "activity", sector), payer=(destination, "commodity", sector)
    )
    assert_allclose(cell, found.trade[0, 1, 1])
    cells = scge.sam(shocked, tidy=True)
    assert_allclose(cells.values, matrix.values[matrix.values != 0])
    assert_allclose(cells.sel(receiver_kind="activity").sum(), found.sales.sum())


def test_institutions_come_back_as_the_rebased_model(tmp_path):
    model = scenario("johansen")
    saved = total(
        balanced(model), "payer_region", payer_kind="household", receiver_kind="investment"
    )
    assert_allclose(saved, scge.solve(model).household_saving.sum(axis=1))
    assert_same_benchmark(round_trip(model, tmp_path / "sam.csv"), scge.rebase(model))


def test_with_capital_in_other_regions_a_scenario_has_the_effects_of_a_rebase(tmp_path):
    model = scenario("pooled")
    assert total(balanced(model), payer_kind="between regions", receiver_kind="factor").any()
    with pytest.warns(scge.ModelWarning, match="crosses between regions"):
        back = round_trip(model, tmp_path / "sam.csv", tidy=True)
    rebased = scge.rebase(model)
    assert_same_benchmark(back, rebased)
    tables = {
        name: back.array(name)
        for name, p in back.parameters.items()
        if p.benchmark and back.is_given(name)
    }
    given = [name for name, p in model.parameters.items() if p.shock and model.is_given(name)]
    rebased = rebased.replace(**{name: rebased.array(name) for name in given})  # One program.
    ours = scge.solve(rebased.replace(**tables, iceberg=1.1))
    assert_allclose(
        ours.household_ev, scge.solve(rebased.replace(iceberg=1.1)).household_ev, rtol=1e-6
    )


def test_miyagis_system_balances_in_another_numeraire(tmp_path):
    options = {"rest_of_world": "open", "deficits": "proportional", "numeraire": "consumer_price"}
    table = random_table(1, freight=False, abroad=True)
    model = random_shocks(scge.Applied(**table, **options, sigma=4, mobility="fixed"), 1, 0.05)
    back, found = round_trip(model, tmp_path / "sam.csv"), scge.solve(model)
    for name in ("trade", "imports", "exports"):
        assert_allclose(back.array(name), found.results[name])
    assert_allclose(back.final_demand.sum(axis=1), found.income)


def test_the_ando_meng_model_balances_with_absent_owners_and_foreign_trade():
    model = scge.load("ando-meng-9").replace(
        mobility={"capital": "regions"}, exports=2.0, import_share=0.2, import_price=1.3
    )
    matrix, found = balanced(model), scge.solve(model)
    assert_allclose(total(matrix, receiver_kind="household"), found.income)
    assert_allclose(total(matrix, receiver_kind="freight"), found.transport_sales)
    assert_allclose(total(matrix, receiver_kind="rest of world"), found.imports.sum())


@pytest.mark.parametrize("name", ["sam.csv", "sam.xlsx", "cells.csv", "cells.xlsx"])
def test_the_command_writes_what_import_reads(name, shocked, tmp_path):
    tidy = ["--tidy"] * name.startswith("cells")
    assert main(["sam", *CLEAN, *tidy, "--out", str(tmp_path / name)]) == 0
    assert_same_benchmark(scge.import_table(tmp_path / name), scge.rebase(shocked))


def test_what_pandas_saves_of_the_matrix_is_read_too(shocked, tmp_path):
    scge.sam(shocked).to_pandas().to_csv(tmp_path / "sam.csv")
    scge.sam(shocked).to_pandas().to_excel(tmp_path / "sam.xlsx")
    scge.sam(shocked, tidy=True).to_series().to_csv(tmp_path / "cells.csv")
    for name in ("sam.csv", "sam.xlsx", "cells.csv"):
        assert_same_benchmark(scge.import_table(tmp_path / name), scge.rebase(shocked))


def test_a_stored_matrix_stays_readable(tmp_path):
    stored = INPUTS / "sam-format-1.csv"
    assert_same_benchmark(scge.import_table(stored), scge.load(INPUTS / "clean"))
    (later := tmp_path / "sam.csv").write_bytes(
        stored.read_bytes().replace(b"format 1", b"format 2")
    )
    with pytest.raises(scge.InputError, match=r"format 2.*Upgrade"):
        scge.import_table(later)


def test_labels_stay_text(shocked, tmp_path):
    matrix = module.solved_matrix(shocked, False)
    old = [*shocked.labels["region"], *shocked.labels["sector"]]
    new = dict(zip(old, ["=1+1", "01", "Total", "2", "total", "-x"], strict=True))
    names = [
        n._replace(region=new.get(n.region, ""), item=new.get(n.item, n.item)) for n in matrix.names
    ]
    for tidy, name in ((False, "sam.csv"), (False, "sam.xlsx"), (True, "cells.csv")):
        write_sam(replace(matrix, names=names), tmp_path / name, tidy, "a unit")
        labels = scge.import_table(tmp_path / name).labels
        assert [*labels["region"], *labels["sector"]] == [*new.values()]
    assert openpyxl.load_workbook(tmp_path / "sam.xlsx").active["A4"].data_type == "s"
    rows = list(csv.reader((tmp_path / "sam.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert rows[3][0] == "'=1+1"
    assert_allclose(float(rows[3][-1]), sum(float(cell or 0) for cell in rows[3][3:-1]))
    assert_allclose(float(rows[3][-1]), float(rows[-1][3]))


class Gifts(scge.Model):
    """Each region gives to a fund, which returns a part of it."""

    parameters = {  # noqa: RUF012
        "gift": scge.Parameter(("region",)),
        "returned": scge.Parameter((), default=1.0),
    }
    outputs = {"given": scge.Result(("region",))}  # noqa: RUF012

    def start(self):
        return jnp.ones_like(self.gift)

    def residual(self, unknowns):
        return unknowns - self.gift

    def results(self, unknowns):
        return {"given": unknowns}

    def payments(self, unknowns):
        giver, fund = Account("giver"), Account("fund", None)
        back = self.returned * unknowns
        return [
            Payment(giver, fund, ("region",), unknowns),
            Payment(fund, giver, ("region",), back),
        ]


def test_any_model_may_list_payments_but_they_must_balance():
    assert_allclose(scge.sam(Gifts(gift=[2.0, 3.0])), [[0, 0, 2], [0, 0, 3], [2, 3, 0]])
    with pytest.raises(
        scge.SolveError, match=r"3 of 3 accounts(?s:.*)fund receives 5 and pays 4.5"
    ):
        scge.sam(Gifts(gift=[2.0, 3.0], returned=0.9))


def test_what_cannot_be_had_is_refused_before_any_solve(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(module, "solve", None)
    with pytest.raises(scge.InputError, match=r"5,001 accounts.*--tidy"):
        scge.sam(Gifts(gift=np.ones(5000)))
    monkeypatch.delattr(Gifts, "payments")
    with pytest.raises(scge.InputError, match="model does not list its payments"):
        scge.sam(Gifts(gift=[1.0]))
    assert main(["sam", "demo", "--out", str(tmp_path / "sam.json")]) == 2
    assert ".csv" in capsys.readouterr().err
