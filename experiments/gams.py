"""Three published national models as the applied model with options, beside their results.

python -m experiments.gams [PATH/TO/data]

Hosoe's needs no data. IFPRI's matrix and WiNDC's tables, with the results that GAMS gave for them,
are in the folders ifpri-philippines and windc-us-2017. They are not part of this project.
"""

import argparse
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import scge_jax as scge

HOSOE = {
    "output": [74.58329439, 71.00623963],
    "consumption": [20.39219158, 30.75298523],
    "exports": [9.43432019, 4.49832379],
    "imports": [12.85934301, 13.07330097],
    "composite price": [0.98125157, 0.97599647],
    "home price": [0.98012801, 0.99125770],
    "rent": [1.00088830],
    "exchange rate": [1.06282422],
}
"""After both tariffs are abolished, from pycge (NIST), which solves the book's model in Pyomo."""

Comparison = dict[str, tuple[np.ndarray, np.ndarray]]
"""By variable, our values and the published ones."""


def hosoe() -> Comparison:
    """Households spend 20 and 30 of 50 on the two goods, whatever their prices."""
    found = scge.solve(scge.load("hosoe", "no-tariffs"))
    budget = 50 * found.consumption[0, 0] * found.consumer_price[0]
    ours = {
        "output": np.array([73, 72]) * found.output,
        "consumption": np.array([0.4, 0.6]) * budget / found.purchase_price,
        "exports": found.exports / found.exchange_rate,
        "imports": found.imports / found.exchange_rate,
        "composite price": found.purchase_price,
        "home price": found.home_price,
        "rent": found.factor_price[0, 0, 0],
        "exchange rate": found.exchange_rate,
    }
    return {name: (np.ravel(ours[name]), np.array(HOSOE[name])) for name in HOSOE}


def ifpri_model(folder: Path) -> scge.Applied:
    """Import the matrix, and choose the standard model's elasticities and its price index."""
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        layout = Path(scratch) / "layout.toml"
        layout.write_text('format = 1\nkind = "sam"\nexports_bear_margins = false\n')
        model = scge.import_table(folder / "sam_2023_condensed.csv", layout=layout)
    goods = model.array("trade")[0] + model.array("imports")
    margins = model.array("freight")[0] + model.array("import_margin")[..., 0]
    margin_rate = np.divide(margins, goods, out=0 * goods, where=goods > 0)
    # IFPRI weights its index by spending times the benchmark's price, with margins and sales tax.
    price = (1 + margin_rate) * (1 + model.array("product_tax_rate"))
    return model.replace(
        sigma_import=2,
        sigma_transformation=2,
        sigma_top=0,
        sigma_factor=0.8,
        sigma_government=0,
        sigma_investment=0,
        cpi_weight=price * model.array("household_demand").sum(axis=1),
        numeraire="consumer_price",
        government_adjusts="saving",
        # Shocks that are given share one program, whichever of them moves.
        import_price=1,
        investment_shift=1,
        foreign_transfer_scale=1,
        factor_productivity=1,
    )


def ifpri(folder: Path) -> Iterator[tuple[str, Comparison]]:
    """Yield four shocks, with investment that follows saving and with saving that follows it."""
    model, matrix = ifpri_model(folder), pd.read_csv(folder / "sam_2023_condensed.csv", index_col=0)
    households, sectors = list(model.labels["household"]), model.labels["sector"][:-1]
    # The rest of what households get from abroad reaches them through the enterprises.
    direct = matrix.loc[households, "row"].to_numpy() / model.array("foreign_transfer")
    shocks = {
        "T1": scge.Change("import_price", sector="chem", times=1.1),
        "T2": scge.Change("investment_shift", sector="cons", times=0.9),
        "T3": scge.Change("foreign_transfer_scale", set=1 - 0.1 * direct),
        "T4": scge.Change("factor_productivity", sector="agri", times=1.05),
    }
    benchmark = scge.solve(model)
    for _, row in pd.read_csv(folder / "gams_results.csv").iterrows():
        adjusts = {"SAV": "investment", "INV": "saving_rate"}[row.closure]
        found = scge.solve(shocks[row.shock].apply(model.replace(investment_adjusts=adjusts)))
        consumed = model.array("household_demand").sum() * found.to_dataset().national
        ours = {
            "RGDP": benchmark.gdp * found.real_gdp / 1000,
            "RCONS": consumed.sel(indicator="consumption").values / 1000,
            "EXR": found.exchange_rate,
            "WF": found.factor_price[0, :, 0],
            "QA": (benchmark.sales * found.output)[0, :-1] / 1000,
        }
        columns = {name: [name] for name in ours} | {
            "WF": [f"WF_{factor}" for factor in model.labels["factor"]],
            "QA": [f"QA_a{sector}" for sector in sectors],
        }
        pairs = {n: (np.ravel(ours[n]), row[columns[n]].to_numpy(float)) for n in ours}
        yield f"{row.closure} {row.shock}", pairs


def windc_model(folder: Path) -> scge.Applied:
    """Return the national table, with households as the one buyer whose quantities adjust."""
    goods = [name for name in pd.read_csv(folder / "set_i.csv").i if name not in ("use", "oth")]

    def vector(name: str) -> np.ndarray:
        cells = pd.read_csv(folder / f"{name}_0.csv", index_col=0).value
        return cells.reindex(goods, fill_value=0).to_numpy()

    def matrix(name: str, rows: str, columns: str) -> pd.DataFrame:
        cells = pd.read_csv(folder / f"{name}_0.csv").pivot(index=rows, columns=columns)["value"]
        return cells.reindex(goods).fillna(0)

    def square(name: str) -> np.ndarray:
        return matrix(name, "i", "j").reindex(columns=goods, fill_value=0).to_numpy()

    supplied, used = matrix("ms", "i", "m"), matrix("md", "i", "m")
    suppliers = supplied[supplied.any(axis=1)]
    final, make = matrix("fd", "i", "fd"), square("ys")
    public = final.columns.str.contains("defense|consume")
    private = final.columns.isin(["pce", "changinv"])
    return scge.Applied(
        regions=["US"],
        sectors=goods,
        factors=["labor", "capital"],
        margins=list(suppliers.index),
        trade=vector("y"),
        imports=vector("m"),
        import_tariff=vector("tm") * vector("m"),
        composite_exports=vector("x"),
        product_margin=(used @ (suppliers / suppliers.sum()).T).to_numpy(),
        product_tax=vector("ta") * vector("a"),
        make=make,
        intermediate=square("id"),
        value_added=matrix("va", "j", "va")[["compen", "surplus"]].to_numpy().T,
        output_tax=vector("ty") * make.sum(axis=0),
        final_demand=final.drop(columns="changinv").sum(axis=1).to_numpy(),
        inventory=final["changinv"].to_numpy(),
        government_demand=final.loc[:, public].sum(axis=1).to_numpy(),
        investment_demand=final.loc[:, ~public & ~private].sum(axis=1).to_numpy(),
        sigma=2,
        sigma_transformation=2,
        sigma_top=0,
        sigma_government=0,
        sigma_investment=0,
        government_adjusts="tax",
        investment_adjusts="saving",
    )


def windc(folder: Path) -> Iterator[tuple[str, Comparison]]:
    """Yield the abolition of all duties and product taxes, at three elasticities of households."""
    model, published = windc_model(folder), pd.read_csv(folder / "gams_results.csv")
    goods, consumed = list(model.labels["sector"]), published.benchmark.iloc[-1]
    is_bought = model.array("trade")[0, 0] > 0
    for sigma in (1, 0, 0.5):
        untaxed = model.replace(import_tariff_rate=0, product_tax_rate=0, sigma_household=sigma)
        found = scge.solve(untaxed)
        theirs = published.set_index(["variable", "index"])[f"sigma_{sigma}"].sort_index()
        # GAMS held the households' income, so our prices are scaled to give it the same value.
        level = theirs["RA"].item() / (consumed * found.consumption[0, 0] * found.consumer_price[0])
        pairs = {
            "Y": (found.output[0], theirs["Y"][goods]),
            "PY": (level * found.home_price[0], theirs["PY"][goods]),
            "PA": (level * found.purchase_price[0][is_bought], theirs["PA"][goods][is_bought]),
            "PVA": (level * found.factor_price[0, :, 0], theirs["PVA"][["compen", "surplus"]]),
            "PFX": (level * found.exchange_rate, theirs["PFX"]),
        }
        yield f"σ = {sigma}", {name: tuple(map(np.ravel, pair)) for name, pair in pairs.items()}


def largest_gaps(comparison: Comparison) -> dict[str, float]:
    """Return each variable's largest relative gap."""
    return {name: np.abs(ours / theirs - 1).max() for name, (ours, theirs) in comparison.items()}


def main() -> None:
    """Print the largest gap in each run."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, nargs="?", help="the folder with the two data sets")
    data, runs = parser.parse_args().data, [("Hosoe", "no tariffs", hosoe())]
    if data:
        runs += [("IFPRI", *run) for run in ifpri(data / "ifpri-philippines")]
        runs += [("WiNDC", *run) for run in windc(data / "windc-us-2017")]
    print("| Model | Run | Values | Largest relative gap | In |\n|---|---|---|---|---|")
    for model, run, comparison in runs:
        gaps, count = largest_gaps(comparison), sum(len(ours) for ours, _ in comparison.values())
        worst = max(gaps, key=gaps.get)
        print(f"| {model} | {run} | {count} | {gaps[worst]:.1e} | {worst} |")


if __name__ == "__main__":
    main()
