"""The applied model's output multipliers at fixed prices, beside pymrio's and a publisher's.

python -m experiments.multipliers PATH/TO/brazil-salvador-2015

The table is that of Haddad, Araújo and Perobelli (NEREUS, 2020). It is not part of this project.
"""

import argparse
import dataclasses
import warnings
from pathlib import Path

import jax
import numpy as np

import scge_jax as scge
from scge_jax.accounts.adjustment_log import Journal
from scge_jax.io.tables.grid import read_grid
from scge_jax.io.wide.book import read_flows
from scge_jax.io.wide.layout import Layout

WORKBOOK = "IIOAS_APSAL_22SETORES_2015.xlsx"
PRINTED = "D93:CM93"
"""The workbook's own multipliers, on its sheet B."""


def of_model(model: scge.Applied) -> np.ndarray:
    """Return the column sums of (I − A)⁻¹, with A = ∂demand/∂sales in the model's own equations.

    Prices stay at 1, and households' spending does not respond.
    """

    @jax.jit
    def coefficients(model):
        economy = model.blocks()[0]()
        idle = dataclasses.replace(economy.demand, share=0 * economy.demand.share)
        economy = dataclasses.replace(economy, demand=idle)
        still = economy.split(economy.start())

        def demand(log_sales):
            return economy.flows(still._replace(sales=log_sales).joined()).demand.ravel()

        return (jax.jacfwd(demand)(still.sales) / economy.sales).reshape(economy.sales.size, -1)

    matrix = np.asarray(coefficients(model))
    return np.linalg.inv(np.eye(len(matrix)) - matrix).sum(axis=0)


def of_pymrio(flows: np.ndarray, output: np.ndarray) -> np.ndarray:
    """Return pymrio's multipliers for a square table of flows."""
    import pymrio

    return np.asarray(pymrio.calc_L(pymrio.calc_A(flows, output))).sum(axis=0)


def compare(folder: Path) -> dict[str, np.ndarray]:
    """Return each set of multipliers, by region and sector."""
    published, _ = read_flows(folder / WORKBOOK, Layout(), Journal())
    sales = published.domestic
    count = sales.exports.size
    flows = sales.intermediate.reshape(count, count)
    final = (sales.final_demand + sales.inventory).sum(axis=-1) + sales.exports
    output = flows.sum(axis=1) + final.ravel()
    inverse = read_grid(folder / WORKBOOK, "B")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", scge.ModelWarning)
        model = scge.import_table(folder / WORKBOOK)
    trade, intermediate = model.array("trade"), model.array("intermediate")
    spending = trade.sum(axis=0) + model.array("imports")
    share = np.divide(trade, spending, where=spending != 0, out=0 * trade)
    mixed = np.einsum("rsi,sij->risj", share, intermediate).reshape(flows.shape)
    return {
        "model": of_model(model),
        "pymrio, one mix of origins": of_pymrio(mixed, output),
        "pymrio, as published": of_pymrio(flows, output),
        "workbook": inverse.block(*inverse.span(PRINTED))[0],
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
    ):
        gap = np.abs(found[one] / found[other] - 1)
        print(f"| {one} | {other} | {np.median(gap):.1e} | {gap.max():.1e} |")


if __name__ == "__main__":
    main()
