"""Each sector's σ from Caliendo and Parro's tariffs and trade shares, beside the published value.

python -m experiments.tariff_elasticities PATH/TO/caliendo-parro-2015

Like the authors, it uses only how a pair's two flows and two tariffs differ, so every cost that is
the same in both directions drops out. A sector is a one-good model whose benchmark flows are the
geometric means of the two directions. Its shock is each tariff's ratio to the pair's mean, and each
country has a free productivity and a free cost on all of its imports.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np

import scge_jax as scge
from experiments.caliendo_parro import rows

_LEAST_SIGMA = 1.25
"""Towards σ = 1 the free costs lose their effect, so no fit can pass through it."""


def read(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """Return flows at delivered prices and 1 + the tariff, as [sector, origin, destination].

    The rest of the world is left out, since its tariffs are averages.
    """
    flows, percent = (
        np.loadtxt(folder / name).reshape(20, 31, 31)[:, :30, :30].swapaxes(1, 2)
        for name in ("xbilat1993.txt", "tariffs1993.txt")
    )
    return flows * (1 + percent / 100), 1 + percent / 100


def fit_sector(flows: np.ndarray, duty: np.ndarray) -> scge.Fit:
    """Fit one sector's σ to the logs of its import shares, with errors clustered by pair."""
    abroad = 1 - np.eye(len(flows))
    both = (flows > 0) & (flows.T > 0)
    # Sales at home are not observed. These only give the model a home market, and a link to all.
    mean = np.sqrt(flows * flows.T) + 1e-9 * flows.mean() * ~both
    mean += np.diag(4 * (mean + flows).sum(axis=0))
    income = mean.sum(axis=0)
    model = scge.Applied(
        trade=mean[:, :, None],
        intermediate=0,
        value_added=income[:, None, None],
        final_demand=income[:, None],
        sigma=5.0,
        iceberg=np.sqrt(duty / duty.T)[:, :, None],
    )
    shares = np.where(both, flows / income, np.nan)[:, :, None]
    free = {
        "sigma": scge.Free(bounds=(_LEAST_SIGMA, None)),
        "productivity": scge.Free("region"),
        "iceberg": scge.Free("destination", covariates={"border": abroad}),
    }
    return scge.estimate(model, {"trade_share": shares}, free, loss="log_squares", cluster="pair")


def regression(flows: np.ndarray, duty: np.ndarray) -> float:
    """Return σ from least squares on the pairs' log ratios, with no equilibrium."""
    origin, destination = np.nonzero(np.triu((flows > 0) & (flows.T > 0), 1))
    effects = np.eye(len(flows))[origin] - np.eye(len(flows))[destination]
    tariff, flow = (np.log(x[origin, destination] / x[destination, origin]) for x in (duty, flows))
    return 1 - np.linalg.lstsq(np.column_stack([tariff, effects]), flow)[0][0]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder with Caliendo and Parro's data")
    folder = parser.parse_args().data
    names = [row["name"] for row in rows(folder / "sectors.csv")]
    print("| Sector | σ | Standard error | By regression | Published θ + 1 |\n" + "|---" * 5 + "|")
    # The level of productivity is not identified, which does not touch σ.
    warnings.simplefilter("ignore", scge.ModelWarning)
    for name, theta, *data in zip(names, np.loadtxt(folder / "T.txt"), *read(folder), strict=False):
        fit = fit_sector(*data)
        sigma, error = fit.estimates["sigma"], fit.standard_errors["sigma"]
        spread = "on its bound" if np.isnan(error) else f"{error:.2f}"
        found = f"{sigma:.2f} | {spread}" if fit.converged else "not converged | "
        print(f"| {name} | {found} | {regression(*data):.2f} | {theta + 1:.2f} |", flush=True)


if __name__ == "__main__":
    main()
