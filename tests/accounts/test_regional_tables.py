"""What calibrate keeps of its input: foreign trade, non-traded sectors, institutions and labels."""

import numpy as np
import pandas as pd
import pytest
import xarray
from numpy.testing import assert_allclose

import scge_jax as scge
from scge_jax.accounts.benchmark import Benchmark
from tests.accounts.test_calibrate import (
    KM,
    LABELS,
    REGIONS,
    SECTORS,
    calibrate,
    full,
    jobs,
    nation_of,
    own_tables,
)


def by_gravity(regions=4):
    """Trade between regions follows gravity, foreign trade does not, and shops serve their own."""
    random = np.random.default_rng(1)
    trade = 1e3 * KM[:regions, :regions, None] ** -1.2 * random.uniform(1, 2, (regions, 1, 4))
    trade *= random.uniform(1, 2, (regions, 4))
    trade[:, :, 2] *= np.eye(regions)
    exports, imports = random.uniform(0, 30, (2, regions, 4)) * [1, 1, 0, 1]
    return scge.Applied(
        trade=trade,
        exports=exports,
        imports=imports,
        intermediate=0,
        value_added=(trade.sum(axis=1) + exports)[:, None] / 2,
        final_demand=trade.sum(axis=0) + imports,
        sigma=2,
        regions=REGIONS[:regions],
        **LABELS,
    )


def kept_apart(truth):
    """Return each region's table, with the part of its trade that is not foreign."""
    tables = own_tables(truth)
    for n, (name, own) in enumerate(tables.items()):
        totals = (own.array(side)[0] for side in ("exports", "imports"))
        foreign = (truth.array(side)[n] for side in ("exports", "imports"))
        out, into = ((t - f).clip(0) / (t + (t == 0)) for t, f in zip(totals, foreign, strict=True))
        tables[name] = own.replace(outflow_share=out, inflow_share=into)
    return tables


@pytest.mark.parametrize("regions", [2, 3, 4])
def test_given_foreign_trade_is_kept_through_folders(regions, tmp_path):
    truth = by_gravity(regions)
    for name, own in kept_apart(truth).items():
        scge.save(own, tmp_path / name)
    tables = {name: scge.load(tmp_path / name) for name in REGIONS[:regions]}
    table, notes = calibrate(tables, distance=KM[:regions, :regions], decay=1.2)
    for name in ("trade", "exports", "imports"):
        assert_allclose(table[name], truth.array(name), rtol=1e-9)
    assert not notes
    assert "outflow_share" not in table.others


@pytest.mark.parametrize("with_nation", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_it_is_kept_where_only_some_tables_give_it(seed, with_nation):
    truth = full(seed)
    truth = Benchmark.of(truth)
    truth = truth.with_money(
        tariff=0 * truth["tariff"], inventory=truth["inventory"] - truth["tariff"].sum(axis=0)
    ).to_model()
    tables = own_tables(truth) | dict(list(kept_apart(truth).items())[:2])
    table, notes = calibrate(
        tables, national=nation_of(truth) if with_nation else None, distance=KM
    )
    for name in ("exports", "imports"):
        assert_allclose(table[name][:2], truth.array(name)[:2], rtol=1e-12)
        if with_nation:
            assert_allclose(table[name].sum(axis=0), truth.array(name).sum(axis=0), atol=1e-6)
    assert "do not add up" not in notes
    assert "no counterpart" not in notes


def selling_more(own, extra):
    """Return a table that makes more farm goods, and sells them to the rest of the country."""
    added = np.array([[extra, 0, 0, 0]])
    exports = own.array("exports") + added
    outflow = own.array("outflow_share") * own.array("exports") + added
    return own.replace(
        exports=exports,
        outflow_share=outflow / (exports + (exports == 0)),
        value_added=own.array("value_added") + added[:, None] / 2,
    )


def test_outflows_that_nobody_receives_are_named():
    truth = by_gravity()
    tables = kept_apart(truth)
    near, notes = calibrate(tables | {"North": selling_more(tables["North"], 0.5)}, distance=KM)
    assert_allclose(near["exports"], truth.array("exports"), rtol=1e-12)
    assert_allclose(near["inventory"].sum(), 0.5)
    assert "fail to match by 0.5, most in farm" in notes
    far, notes = calibrate(tables | {"North": selling_more(tables["North"], 80)}, distance=KM)
    foreign = far["exports"] * (1 - far.others["outflow_share"])
    assert_allclose(foreign, truth.array("exports"), rtol=1e-9)
    assert "outflows of 80.00 and inflows of 0.00, of farm, have no counterpart" in notes


def test_imports_of_a_good_that_nobody_exports_are_questioned():
    own = scge.Applied(
        trade=[[[50, 40]]],
        exports=[[30, 0]],
        imports=[[20, 10]],
        intermediate=0,
        value_added=[[[80, 40]]],
        final_demand=[[70, 50]],
        sigma=2,
        sectors=["goods", "housing"],
    )
    _, notes = calibrate({"North": own, "South": own}, distance=KM[:2, :2])
    assert "imports of 20.00 fall on products that no region exports: housing" in notes
    _, notes = calibrate({"North": own, "South": own}, national=own, distance=KM[:2, :2])
    assert "fall on products" not in notes


def test_a_regional_sector_that_is_not_traded_gets_no_routes():
    tables = own_tables(full(0))
    tables["Isle"] = tables["Isle"].replace(non_traded="mill")
    table, _ = calibrate(tables, distance=KM, non_traded=["shop"])
    assert not table["trade"][~np.eye(4, dtype=bool)][:, 1:3].any()
    assert table.others["non_traded"] == ("mill", "shop")


@pytest.mark.parametrize("concentrated", [False, True])
def test_a_national_sector_that_is_not_traded_is_used_where_it_is_made(concentrated):
    nation = nation_of(full(2)).replace(non_traded=["shop"])
    activity = jobs().assign(shop=[1, 0, 0, 0] if concentrated else jobs().sum(axis=1))
    freight = {"transport_sector": "haul", "freight_share": 0.02}
    table, notes = calibrate(nation, activity=activity, distance=KM, non_traded="mill", **freight)
    assert not table["trade"][~np.eye(4, dtype=bool)][:, 1:3].any()
    assert not table["freight"][:, :, 1:3].any()
    assert table["final_demand"].min() >= 0
    for name in ("intermediate", "final_demand"):
        assert_allclose(table[name][:, 1:3].sum(axis=0), nation.array(name)[0, 1:3], rtol=1e-10)
    assert ("shop is not traded, and some" in notes) == concentrated
    if not concentrated:
        shop = table.sales()[:, 2]
        assert_allclose(shop / shop.sum(), activity["shop"] / activity["shop"].sum())


def test_merging_keeps_what_calibrate_needs():
    own = kept_apart(by_gravity())["North"].replace(non_traded=["shop", "haul"])
    groups = {"farm": "goods", "mill": "goods", "shop": "shop", "haul": "goods"}
    small = scge.aggregate(own, sectors=groups)
    outflows = [(m.array("outflow_share") * m.array("exports")).sum() for m in (own, small)]
    assert_allclose(*outflows)
    assert small.non_traded == ("shop",)


def test_a_list_of_non_traded_sectors_does_not_pass_for_a_change_in_trade():
    with pytest.warns(scge.ModelWarning, match="lists farm, but"):
        by_gravity().replace(non_traded=["farm", "shop"])


def with_buyers(model):
    final = model.array("final_demand")
    return model.replace(
        government_demand=final * [0, 0.1, 0.6, 0.1],
        investment_demand=final * [0.1, 0.5, 0, 0.2],
        government_adjusts="tax",
        investment_adjusts="saving",
    )


def test_government_and_investment_spend_as_much_after_the_split_and_the_freight():
    nation = with_buyers(nation_of(full(0)))
    plain, _ = calibrate(nation, activity=jobs(), distance=KM)
    table, _ = calibrate(nation, activity=jobs(), distance=KM, transport_sector="haul")
    for name in ("government_demand", "investment_demand"):
        assert_allclose(plain[name].sum(axis=0), nation.array(name)[0])
        assert_allclose(table[name].sum(axis=1), plain[name].sum(axis=1), rtol=1e-12)
    assert (table["investment_demand"][:, 1] > plain["investment_demand"][:, 1]).all()


def test_regional_tables_keep_their_institutions_even_if_one_has_none():
    tables = own_tables(full(0))
    tables |= {name: with_buyers(tables[name]) for name in REGIONS[1:]}
    table, notes = calibrate(tables, distance=KM)
    for n, own in enumerate(tables.values()):
        assert_allclose(table["government_demand"][n], own.array("government_demand")[0])
    assert table.others["government_adjusts"] == "tax"
    assert "no government_demand in the table of North" in notes


ONE_WAY = KM + np.triu(np.full((4, 4), 15.0), 1)


def trade(activity, **keywords):
    return calibrate(nation_of(full(0)), activity=activity, **keywords)[0]["trade"]


@pytest.mark.parametrize("codes", [[35, 11, 23, 12], [2, 0, 3, 1]])
def test_codes_are_matched_and_never_taken_for_positions(codes):
    expected = trade(jobs(), distance=ONE_WAY)
    activity, km = jobs().set_axis(codes), pd.DataFrame(ONE_WAY, codes, codes)
    ordered = km.sort_index().sort_index(axis=1)
    forms = [
        ordered,
        ordered.set_axis(ordered.index.astype(float)),
        ordered.T.rename_axis(index="to", columns="from"),
        ordered.stack()[::-1],
        xarray.DataArray(ordered.rename_axis(index="origin", columns="destination")).T,
        pd.DataFrame(ordered.to_numpy()) if 0 in codes else ordered.reset_index(drop=True),
    ]
    for distance in forms:
        assert_allclose(trade(activity, distance=distance), expected, rtol=1e-10)


def test_unknown_names_for_the_ends_of_a_distance_get_a_warning():
    km = pd.DataFrame(ONE_WAY, jobs().index, jobs().index).rename_axis(index="dst", columns="src")
    _, notes = calibrate(nation_of(full(0)), activity=jobs(), distance=km)
    assert "'dst' of distance is read as the origin" in notes


def test_numbered_activity_is_matched_to_shuffled_codes_with_a_warning():
    order = [2, 0, 3, 1]
    km = pd.DataFrame(ONE_WAY).iloc[order, order]
    table, notes = calibrate(
        nation_of(full(0)), activity=jobs().reset_index(drop=True), distance=km
    )
    assert_allclose(table["trade"], trade(jobs(), distance=ONE_WAY), rtol=1e-10)
    assert "It is matched by code" in notes


def test_coordinates_are_matched_by_their_column_of_regions():
    points = pd.DataFrame({"name": REGIONS, "lon": [0, 3, 9, 4], "lat": [1, 7, 2, 4]})
    shuffled = points[::-1].reset_index(drop=True)
    expected = trade(jobs(), coordinates=points[["lon", "lat"]].to_numpy())
    assert_allclose(trade(jobs(), coordinates=shuffled), expected)


def test_masked_cells_are_missing():
    hidden = np.ma.masked_equal(np.where(np.triu(KM, 1) > 0, 9999, KM), 9999)
    activity = jobs().to_numpy() * (1 - np.eye(4))
    masked = np.ma.masked_array(activity + 9999 * np.eye(4), np.eye(4))
    assert_allclose(trade(masked, distance=hidden), trade(activity, distance=KM))


def test_weights_and_concordances_are_matched_by_their_labels():
    model, weights = full(0), pd.DataFrame([[1, 2, 3, 4], [4, 1, 1, 2]], ["a", "b"], SECTORS)
    expected = scge.aggregate(model, split={"Isle": weights.T.to_dict()}).array("trade")
    for given in (weights.iloc[:, ::-1], weights.T, xarray.DataArray(weights)):
        assert_allclose(scge.aggregate(model, split={"Isle": given}).array("trade"), expected)
    groups = xarray.DataArray(["x", "y", "x", "x"], {"region": ["West", *REGIONS[:3]]})
    merged = scge.aggregate(model.replace(sigma=2), regions=groups)
    assert_allclose(merged.array("exports")[1], model.array("exports")[0])


def test_a_code_for_no_route_is_questioned():
    distance = np.where(KM == 240, 99999, KM)
    _, notes = calibrate(nation_of(full(0)), activity=jobs(), distance=distance)
    assert "from Isle to West is 99999" in notes
