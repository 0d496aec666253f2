"""Does `estimate` find a known σ, and do its intervals cover it as often as they claim?

python -m experiments.recovery [--replications 1000]
"""

import argparse
from typing import NamedTuple

import numpy as np

import scge_jax as scge
from experiments import synthetic

FREE = {"sigma": ["sector"]}
BORDERS = (1.1 - 0.1 * np.eye(6))[:, :, None]
"""The road moves only goods with freight. This lets the shares of services tell of σ too."""
SHIPMENTS = 500
"""In the sample of each region's purchases of each good."""


class Coverage(NamedTuple):
    """For each sector, over the replications that converged."""

    bias: np.ndarray
    spread: np.ndarray
    standard_error: np.ndarray
    covered: np.ndarray
    failed: int


def noise_free(model, truth: np.ndarray, start: float) -> tuple[float, int]:
    """Return the largest error in σ when it is fitted to exact shares, and the evaluations."""
    shares = scge.solve(model.replace(sigma=truth)).trade_share
    fit = scge.estimate(model.replace(sigma=start), {"trade_share": shares}, FREE)
    error = np.abs(fit.estimates["sigma"] - truth).max() if fit.converged else np.nan
    return error, fit.evaluations


def sample(shares: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Draw each buyer's shipments from its true shares, and return the sample's shares."""
    by_buyer = np.moveaxis(np.asarray(shares), 0, -1)
    by_buyer = by_buyer / by_buyer.sum(axis=-1, keepdims=True)
    return np.moveaxis(random.multinomial(SHIPMENTS, by_buyer), -1, 0) / SHIPMENTS


def coverage(model, truth: np.ndarray, replications: int) -> Coverage:
    """Fit σ to many samples, each time from a start of 2."""
    shares, random = scge.solve(model.replace(sigma=truth)).trade_share, np.random.default_rng(0)
    rows, start = [], model.replace(sigma=2.0)
    for _ in range(replications):
        fit = scge.estimate(start, {"trade_share": sample(shares, random)}, FREE, progress=False)
        if fit.converged:
            low, high = fit.intervals()["sigma"]
            inside = (low <= truth) & (truth <= high)
            rows.append([fit.estimates["sigma"] - truth, fit.standard_errors["sigma"], inside])
    errors, claimed, covered = np.moveaxis(np.array(rows), 1, 0)
    means = errors.mean(axis=0), errors.std(axis=0), claimed.mean(axis=0), covered.mean(axis=0)
    return Coverage(*means, replications - len(rows))


def main() -> None:
    """Print both tables."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replications", type=int, default=1000)
    replications = parser.parse_args().replications
    models = {
        "Ando-Meng 12×3": synthetic.ando_meng(12, 3),
        "Ando-Meng 3×2": scge.load("ando-meng"),
        "Applied, demo with its road": scge.load("demo", "new-road").replace(iceberg=BORDERS),
    }
    truths = {name: np.linspace(2, 6, model.sigma.shape[1]) for name, model in models.items()}
    print("| Model | Start | Largest error in σ | Evaluations |\n|---|---|---|---|")
    for name, model in models.items():
        for start in (0.2, 30.0):
            error, evaluations = noise_free(model, truths[name], start)
            print(f"| {name} | {start:g} | {error:.0e} | {evaluations} |")
    print("\n| Model | σ | Bias | Spread | Mean standard error | Covered |\n" + "|---" * 6 + "|")
    for name in list(models)[:2]:
        found = coverage(models[name], truths[name], replications)
        for truth, bias, spread, claimed, covered in zip(truths[name], *found[:4], strict=True):
            figures = f"{bias:+.3f} | {spread:.3f} | {claimed:.3f} | {covered:.1%}"
            print(f"| {name} | {truth:g} | {figures} |")
        print(f"{found.failed} of {replications} fits did not converge.")


if __name__ == "__main__":
    main()
