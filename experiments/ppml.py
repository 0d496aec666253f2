"""Distance and border effects on real flows: `estimate` beside PPML in pyfixest.

python -m experiments.ppml PATH/TO/gravity-agtpa

The data are those of Yotov, Piermartini, Monteiro and Larch, "An Advanced Guide to Trade Policy
Analysis" (WTO and UNCTAD, 2016). They are not part of this project.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import scge_jax as scge

SIGMA = 7.0
COVARIATES = ("log_distance", "cntg", "border")


def read(folder: Path) -> pd.DataFrame:
    """Return the flows of 2006, with their covariates."""
    flows = pd.read_csv(folder / "flows_2006.csv").sort_values(["exporter", "importer"])
    border = (flows.exporter != flows.importer) * 1.0
    return flows.assign(log_distance=np.log(flows.dist), border=border)


def ours(flows: pd.DataFrame, cluster: str | None) -> np.ndarray:
    """Return the coefficients on trade, and their standard errors.

    The benchmark is a world without trade costs. Each country's productivity stands for its
    exporter effect, and the multinomial loss for its importer effect. One productivity is held at
    1, since only their ratios show in trade. A coefficient on costs is 1 − σ times one on trade.
    """
    regions = sorted(set(flows.exporter))
    square = {
        name: flows[name].to_numpy(float).reshape(len(regions), -1)
        for name in ("trade", *COVARIATES)
    }
    trade = square.pop("trade")
    output, spending = trade.sum(axis=1), trade.sum(axis=0)
    frictionless = scge.Applied(
        regions=regions,
        trade=np.outer(output, spending)[:, :, None] / output.sum(),
        intermediate=0,
        value_added=output[:, None, None],
        final_demand=spending[:, None],
        sigma=SIGMA,
        deficits="proportional",
    )
    free = {
        "iceberg": scge.Free(covariates=square),
        "productivity": scge.Free("region", region=[name for name in regions if name != "USA"]),
    }
    observed = {"trade": trade[:, :, None]}
    fit = scge.estimate(frictionless, observed, free, loss="multinomial", cluster=cluster)
    if not fit.converged:
        raise scge.SolveError("the gravity fit did not converge.")
    rows = [[-fit.estimates[name], fit.standard_errors[name]] for name in COVARIATES]
    return (SIGMA - 1) * np.array(rows).T


def theirs(flows: pd.DataFrame, cluster: str | None) -> np.ndarray:
    """Return the same from pyfixest, with exporter and importer effects."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import pyfixest

        fit = pyfixest.fepois(
            f"trade ~ {' + '.join(COVARIATES)} | exporter + importer",
            flows,
            vcov={"CRV1": "pair_id"} if cluster else "hetero",
            iwls_tol=1e-12,
            fixef_tol=1e-12,
        )
    return np.array([fit.coef()[list(COVARIATES)], fit.se()[list(COVARIATES)]])


def main() -> None:
    """Print the comparison."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder with flows_2006.csv")
    flows = read(parser.parse_args().data)
    found = {c: (ours(flows, c), theirs(flows, c)) for c in (None, "pair")}
    print("| | | " + " | ".join(COVARIATES) + " |\n" + "|---" * 5 + "|")
    rows = ("Coefficient", None, 0), ("Robust error", None, 1), ("Clustered by pair", "pair", 1)
    for title, cluster, row in rows:
        for name, table in zip(("scge-jax", "pyfixest"), found[cluster], strict=True):
            print(f"| {title} | {name} | " + " | ".join(f"{x:.6f}" for x in table[row]) + " |")


if __name__ == "__main__":
    main()
