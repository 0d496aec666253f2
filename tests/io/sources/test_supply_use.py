from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scge_jax import InputError
from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.io.importers.sources import read_other
from scge_jax.io.tables.grid import read_grid
from tests.io.sources.reading import assert_balanced, read, write_rows

LAYOUT = Path(__file__).parents[3] / "experiments" / "layouts" / "brazil-national.toml"

# Three products and two industries. Product q is made by both, one part to three.
TABLES = [
    ["make", "farm", "mill", "sum"],
    ["p", 50, 0, 50],
    ["q", 20, 60, 80],
    ["r", 0, 40, 40],
    ["sum", 70, 100, 170],
    ["domestic", "farm", "mill", "sum", "homes", "state", "stocks", "exports"],
    ["p", 5, 25, 30, 10, 1, -1, 10],
    ["q", 8, 12, 20, 36, 16, 4, 4],
    ["r", 7, 3, 10, 21, 9, 0, 0],
    ["sum", 20, 40, 60, 67, 26, 3, 14],
    ["imported", "farm", "mill", "sum", "homes", "state", "stocks", "exports"],
    ["p", 0, 0, 0, 0, 0, 0, 0],
    ["q", 2, 3, 5, 9, 4, 0, 0],
    ["r", 0, 0, 0, 0, 0, 0, 0],
    ["both", "farm", "mill", "sum", "homes", "state", "stocks", "exports", "imports"],
    ["p", 5, 25, 30, 10, 1, -1, 10, 0],
    ["q", 10, 15, 25, 45, 20, 4, 4, 18],
    ["r", 7, 3, 10, 21, 9, 0, 0, 0],
    ["labor", 30, 20],
    ["capital", 18, 37],
    ["GVA", 48, 57],
    ["farm", 50, 20, 0],
    ["mill", 0, 60, 40],
]


def use(top, bottom=None):
    columns = {"intermediate": "BC", "final_demand": "EF", "inventory": "GG", "exports": "HH"}
    return {key: f"{a}{top}:{b}{bottom or top + 2}" for key, (a, b) in columns.items()}


@pytest.fixture
def small(tmp_path):
    def read_with(rows=TABLES, **changes):
        layout = {"industries": "B1:C1", "make": "B2:C4", "domestic": use(7)}
        layout = {k: v for k, v in (layout | {"imported": use(12)} | changes).items() if v}
        return read(write_rows(tmp_path / "tables.csv", rows), kind="supply-use", **layout)

    return read_with


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"make": "B22:D23"},
        {"make": ["B2:C3", "[tables.csv]B4:C4"]},
        {"domestic": None, "use": use(16)},
        {"domestic": None, "imported": None, "use": use(16), "imports": "I16:I18"},
        {"value_added": "B19:C20", "factors": "A19:A20"},
    ],
)
def test_every_form_of_the_tables_gives_the_figures_worked_by_hand(small, changes):
    table, _ = small(**changes)
    assert_balanced(table)
    assert table.labels["sector"] == ("farm", "mill")
    assert_allclose(table["intermediate"][0], [[7.5, 28.75], [14.5, 14.25]])
    assert_allclose(table["imports"], [[4.5, 13.5]])
    assert_allclose(table["exports"], [[11, 3]])
    assert_allclose(table["inventory"], [[0, 3]])
    assert_allclose(table["value_added"].sum(1), [[48, 57]])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"domestic": use(7) | {"final_demand": "D7:F9"}}, "final_demand includes column D"),
        ({"domestic": use(7) | {"intermediate": "B7:C10"}}, "includes row 10"),
        ({"make": "B2:C5", "domestic": use(7, 10), "imported": None}, "includes row 5"),
        ({"imported": use(16) | {"final_demand": "D16:F18"}}, "imported.final_demand includes"),
        ({"value_added": "B19:C21", "factors": "A19:A21"}, "value_added includes row 21"),
        ({"domestic": use(7) | {"final_demand": "E7:E9"}}, "supply and use differ by 15.3%"),
        ({"domestic": use(7) | {"exports": "H6:H8"}}, "cell H6: 'exports' is not a number"),
        ({"value_added": "B19:C20"}, "factors must be a range of 2 labels"),
        ({"use": use(16)}, "either .domestic."),
        ({"imports": "I16:I18"}, "imports goes with .use."),
        ({"domestic": use(7) | {"make": "B2:C4"}}, "make belongs above"),
        ({"imported": use(16)}, "seems to include the domestic products"),
        (
            {"rows": [*TABLES[:11], *TABLES[13:10:-1]]},
            r"\(r, q, p\) are in another order",
        ),
        (
            {"rows": [*TABLES[:5], ["", "mill", "farm"], *TABLES[6:]]},
            r"\(mill, farm\) are in another",
        ),
        ({"rows": []}, "tables.csv is empty"),
        ({"make": None}, "need a range for make"),
    ],
)
def test_a_wrong_layout_is_refused_with_its_cause(small, changes, message):
    with pytest.raises(InputError, match=message):
        small(**changes)


def test_the_government_keeps_its_own_column(small):
    def apart(top):
        return use(top) | {"final_demand": f"E{top}:E{top + 2}", "government": f"F{top}:F{top + 2}"}

    table, _ = small(domestic=apart(7), imported=apart(12))
    assert_allclose(table["government_demand"], [[1 + 20 / 4, 9 + 20 * 3 / 4]])
    assert_allclose(table["final_demand"], small()[0]["final_demand"])


def test_a_square_make_matrix_is_turned_by_the_balance_or_by_the_layout(small):
    layout = {"make": "B2:C3", "imported": None}
    layout["domestic"] = {"intermediate": "D2:E3", "final_demand": "F2:F3"}
    head = ["", "farm", "mill"]
    by_product, _ = small([head, ["p", 50, 0, 1, 7, 42], ["q", 20, 60, 4, 9, 67]], **layout)
    by_industry, _ = small([head, ["p", 50, 20, 1, 7, 42], ["q", 0, 60, 4, 9, 67]], **layout)
    assert_allclose(by_product.sales(), [[70, 60]])
    assert_allclose(by_industry["intermediate"], by_product["intermediate"])

    cycle = [[*head, "shop"], ["p", 9, 3, 0, 1, 0, 0, 11], ["q", 0, 8, 3, 0, 2, 0, 9]]
    cycle.append(["r", 3, 0, 7, 0, 0, 4, 6])
    layout |= {"industries": "B1:D1", "make": "B2:D4"}
    layout["domestic"] = {"intermediate": "E2:G4", "final_demand": "H2:H4"}
    with pytest.raises(InputError, match="either way round"):
        small(cycle, **layout)
    assert small(cycle, **layout, make_rows="products")[0]["intermediate"][0, 1, 0] == 0.25
    assert small(cycle, **layout, make_rows="industries")[0]["intermediate"][0, 2, 0] == 0.25


def test_imports_that_nobody_makes_are_kept(small):
    rows = [["", "farm", "mill"], ["p", 50, 0, 1, 7, 42, 0], ["q", 0, 60, 4, 9, 47, 0]]
    rows.append(["oil", 0, 0, 3, 5, 3, 11])
    both = {"intermediate": "D2:E4", "final_demand": "F2:F4"}
    table, report = small(rows, domestic=None, imported=None, use=both, imports="G2:G4")
    assert_balanced(table)
    assert_allclose(table["imports"], [[5, 6]])
    assert "11.00 are of products that no industry makes" in report


@pytest.fixture(scope="module")
def ibge(real_data):
    return real_data("brazil-national-2015") / "mip_2015_67.xls"


def cells(path, sheet, text):
    grid = read_grid(path, sheet)
    return grid.block(*grid.span(text))


def test_brazil_gives_ibges_totals_coefficients_and_inverse(ibge, tmp_path):
    table = read_other(ibge, LAYOUT, AdjustmentLog())
    assert_balanced(table)
    totals = table.totals()
    found = [totals[name] for name in ("output", "value_added", "imports", "exports")]
    assert_allclose(found, [10_226_869, 5_155_601, 842_614, 767_032], rtol=1e-12)

    # The model pools imported inputs with domestic ones, so leave the imported ones out.
    layout = tmp_path / "domestic.toml"
    layout.write_text(LAYOUT.read_text().partition("[imported]")[0])
    home = read_other(ibge, layout, AdjustmentLog())
    assert_allclose(home["intermediate"].sum(), 4_092_532, rtol=1e-12)
    coefficients = home["intermediate"][0] / home.sales()
    assert_allclose(coefficients, cells(ibge, "14", "C6:BQ72"), rtol=0, atol=1e-13)
    inverse = np.linalg.inv(np.eye(67) - coefficients)
    assert_allclose(inverse, cells(ibge, "15", "C6:BQ72"), rtol=0, atol=1e-13)
    shares, imported = cells(ibge, "13", "C6:DY72"), cells(ibge, "12", "C6:BQ132")
    all_inputs = table["intermediate"][0] / table.sales()
    assert_allclose(all_inputs - coefficients, shares @ imported, rtol=0, atol=1e-13)


def test_brazil_at_purchasers_prices_comes_close_to_ibges_basic_prices(ibge, tmp_path):
    layout = tmp_path / "layout.toml"
    layout.write_text(
        'format = 1\nkind = "supply-use"\nindustries = "01!H4:BV4"\nmake = "01!H6:BV132"\n'
        'margins = "01!D6:E132"\nproduct_taxes = "01!F6:F132"\nimports = "01!BX6:BX132"\n'
        '[use]\nintermediate = "02!C6:BQ132"\nexports = "02!BS6:BS132"\n'
        'final_demand = "02!BT6:BW132"\ninventory = "02!BX6:BX132"\n'
    )
    rough, exact = (read_other(ibge, each, AdjustmentLog()) for each in (layout, LAYOUT))
    assert_balanced(rough)
    assert_allclose(rough.sales(), exact.sales())
    assert_allclose(rough["value_added"], exact["value_added"])
    assert_allclose(rough["product_tax"].sum() + rough["export_tax"].sum(), 840_186)
    assert_allclose(rough["imports"], exact["imports"], atol=1e-6)
    gap = (
        np.abs(rough["intermediate"] - rough.by_buyer["input_tax"] - exact["intermediate"]).sum()
        / exact["intermediate"].sum()
    )
    assert gap < 0.06
