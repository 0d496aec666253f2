"""Regenerate Tables 3 to 5 of Ando and Meng (2014), and plot a sweep over transport cost and σ.

python -m experiments.ando_meng [--out FOLDER]
"""

import argparse
from pathlib import Path

import altair
import numpy as np
import pandas

import scge_jax as scge

_ROWS = {
    "price, good 1": lambda eq: eq.price[:, 0],
    "price, good 2": lambda eq: eq.price[:, 1],
    "purchase price, good 1": lambda eq: eq.purchase_price[:, 0],
    "purchase price, good 2": lambda eq: eq.purchase_price[:, 1],
    "output, good 1": lambda eq: eq.output[:, 0],
    "output, good 2": lambda eq: eq.output[:, 1],
    "transport sales": lambda eq: eq.transport_sales,
    "income": lambda eq: eq.income,
    "wage, good 1": lambda eq: eq.wage[:, 0],
    "wage, good 2": lambda eq: eq.wage[:, 1],
    "wage, transport": lambda eq: eq.wage[:, 2],
    "rent, good 1": lambda eq: eq.rent[:, 0],
    "rent, transport": lambda eq: eq.rent[:, 2],
    "share of good 1 from R1": lambda eq: eq.trade_share[0, :, 0],
    "share of good 1 from R2": lambda eq: eq.trade_share[1, :, 0],
    "share of good 1 from R3": lambda eq: eq.trade_share[2, :, 0],
}


def table(cases: range, regions: int) -> pandas.DataFrame:
    """Return the paper's variables in these cases, for the first few regions."""
    columns = {}
    for case in cases:
        equilibrium = scge.solve(scge.load(f"ando-meng-{case}" if case else "ando-meng"))
        for region in range(regions):
            values = {name: float(row(equilibrium)[region]) for name, row in _ROWS.items()}
            columns[f"case {case}", f"R{region + 1}"] = values
    return pandas.DataFrame(columns)


def sweep_chart() -> altair.HConcatChart:
    """Return maps of region 1's price, income and own trade share over 10,000 scenarios."""
    scale, sigma = np.linspace(0.25, 3, 100), np.linspace(0.1, 20, 100)
    costs = scge.Change("transport_cost", times=scale)
    batch = scge.sweep(scge.load("ando-meng"), costs, sigma=sigma, grid=True)
    data = pandas.DataFrame(
        {
            "cost": batch.inputs["transport_cost_times"],
            "sigma": batch.inputs["sigma"],
            "Price": batch.price[:, 0, 0],
            "Income": batch.income[:, 0],
            "Share bought at home": batch.trade_share[:, 0, 0, 0],
        }
    )
    data = data.assign(
        cost_end=data.cost + np.diff(scale)[0], sigma_end=data.sigma + np.diff(sigma)[0]
    )
    base = altair.Chart(data, width=240, height=240).encode(
        x=altair.X("cost", title="Transport costs, benchmark = 1").scale(nice=False, zero=False),
        y=altair.Y("sigma", title="σ").scale(nice=False, zero=False),
        x2="cost_end",
        y2="sigma_end",
    )
    panels = []
    for name in ("Price", "Income", "Share bought at home"):
        shade = altair.Color(name, title=None).scale(scheme="viridis")
        edge = altair.Stroke(name, title=None).scale(scheme="viridis")
        panels.append(base.mark_rect().encode(color=shade, stroke=edge).properties(title=name))
    return altair.hconcat(*panels).resolve_scale(color="independent", stroke="independent")


def main() -> None:
    """Print the tables and save the plot."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("out"), help="the folder for the plot")
    folder = parser.parse_args().out
    for title, cases, regions in (
        ("Table 3: the benchmark", range(1), 1),
        ("Table 4: symmetric changes", range(1, 8), 1),
        ("Table 5: asymmetric changes", range(8, 11), 3),
    ):
        print(f"{title}\n{table(cases, regions).to_string(float_format='%.5f')}\n")
    folder.mkdir(parents=True, exist_ok=True)
    with altair.data_transformers.disable_max_rows():
        sweep_chart().save(folder / "ando-meng-sweep.png")
    print(f"Wrote {folder / 'ando-meng-sweep.png'}")


if __name__ == "__main__":
    main()
