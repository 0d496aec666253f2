"""The applied model's output multipliers at fixed prices, beside pymrio's and a publisher's.

python -m experiments.multipliers PATH/TO/brazil-salvador-2015

The table is that of Haddad, Araújo and Perobelli (NEREUS, 2020). It is not part of this project.
"""

import argparse
import warnings
from pathlib import Path

import jax
import numpy as np
import pandas as pd

import scge_jax as scge

WORKBOOK = "IIOAS_APSAL_22SETORES_2015.xlsx"
_INDUSTRIES = 88


def _at_basic_prices(model: scge.Applied) -> np.ndarray:
    return model.array("intermediate") - model.array("input_tax")


def of_model(model: scge.Applied, by_buyer: bool) -> np.ndarray:
    """Return the column sums of (I − A)⁻¹, with A = ∂demand/∂sales in the model's own equations.

    Prices stay at 1. Taxes count as value added, so that no income responds to sales. The goods
    markets' gaps, log(sales / demand), then have the slopes I − A in logarithms.
    """
    tables = ("trade", "inventory", "imports", "exports", "sigma")
    given = {
        name: model.array(name) for name in tables + ("input_trade", "input_imports") * by_buyer
    }
    sales = given["trade"].sum(axis=1) + given["exports"]
    given["intermediate"] = inputs = _at_basic_prices(model)
    bought = given["trade"].sum(axis=0) + given["imports"]
    given["final_demand"] = bought - inputs.sum(axis=2) - given["inventory"]
    added = sales - inputs.sum(axis=1)
    with warnings.catch_warnings(action="ignore", category=scge.ModelWarning):  # Of rounding.
        model = scge.Applied(**given, value_added=added[:, None])
    start = model.start()
    goods = np.ravel(model.unpack(np.arange(start.size)).sales)
    slopes = np.asarray(jax.jit(jax.jacfwd(scge.Applied.residual, 1))(model, start))
    return sales.ravel() @ np.linalg.inv(slopes[np.ix_(goods, goods)]) / sales.ravel()


def of_pymrio(flows: np.ndarray, output: np.ndarray) -> np.ndarray:
    """Return pymrio's multipliers for a square table of flows."""
    import pymrio

    return np.asarray(pymrio.calc_L(pymrio.calc_A(flows, output))).sum(axis=0)


def compare(folder: Path) -> dict[str, np.ndarray]:
    """Return each set of multipliers, by region and sector."""
    with pd.ExcelFile(folder / WORKBOOK, "openpyxl") as book:
        uses = pd.read_excel(
            book, "IIOS", header=None, usecols="D:DE", skiprows=3, nrows=_INDUSTRIES
        )
        printed = pd.read_excel(book, "B", header=None, usecols="D:CM", skiprows=92, nrows=1)
    flows, output = uses.to_numpy(float)[:, :_INDUSTRIES], uses.to_numpy(float).sum(axis=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", scge.ModelWarning)
        model = scge.import_table(folder / WORKBOOK, by_buyer=True)
    trade, intermediate = model.array("trade"), _at_basic_prices(model)
    spending = trade.sum(axis=0) + model.array("imports")
    share = np.divide(trade, spending, where=spending != 0, out=0 * trade)
    mixed = np.einsum("rsi,sij->risj", share, intermediate).reshape(flows.shape)
    return {
        "model": of_model(model, by_buyer=False),
        "model, sourcing by buyer": of_model(model, by_buyer=True),
        "pymrio, one mix of origins": of_pymrio(mixed, output),
        "pymrio, as published": of_pymrio(flows, output),
        "workbook": printed.to_numpy(float)[0],
    }


def main() -> None:
    """Print how far the sets are from each other."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help=f"the folder with {WORKBOOK}")
    found = compare(parser.parse_args().data)
    print("| Multipliers | Against | Median gap | Largest gap |\n|---|---|---|---|")
    for one, other in (
        ("pymrio, as published", "workbook"),
        ("model", "pymrio, one mix of origins"),
        ("model", "workbook"),
        ("model, sourcing by buyer", "workbook"),
    ):
        gap = np.abs(found[one] / found[other] - 1)
        print(f"| {one} | {other} | {np.median(gap):.1e} | {gap.max():.1e} |")


if __name__ == "__main__":
    main()
