"""The standard GTAP model beside GEMPACK's solutions, on two sample databases.

python -m experiments.gtap PATH/TO/gtap-v7-samples

In both, every tariff's power rises by 10%. The trade balance is a fixed share of world income in
all regions but one, and the saving share gives way. The data are not part of this project.
"""

import argparse
import math
from pathlib import Path

import numpy as np
import pandas as pd
import xarray

import scge_jax as scge

POWER = 1.1
SAMPLES = {"nus333": "ROW", "9x10": "NAmerica"}
"""Each database, and the region whose trade balance is left free."""
SOURCES = {
    "CNTalleffr": "allocative_efficiency",
    "CNTtotr": "terms_of_trade",
    "CNTpinv": "investment_saving",
    "CNTdpar": "preferences",
}
"""GEMPACK's name for each source of EV that a tariff has, and ours."""
GEMPACK_ORDER = ("margin", "sector", "factor", "activity", "origin", "destination", "region")


def load(folder: Path, sample: str) -> scge.Gtap:
    """Return a sample in the closure of GEMPACK's run, before the shock."""
    model = scge.import_table(folder / sample / "basedata.har", kind="gtap")
    held = [name for name in model.labels["region"] if name != SAMPLES[sample]]
    return model.replace(swaps=[scge.Swap("del_tbalry", "dpsave", region=held)])


def in_steps(model: scge.Gtap, steps: int = 1) -> dict:
    """Return the results in GEMPACK's units. Each step starts from the last one's database.

    A Divisia index depends on the path, so more steps bring it nearer to GEMPACK's. A chain leaves
    out EV and u, since each step measures them from a benchmark of its own.
    """
    found = []
    for step in range(steps):
        shocked = model.replace(tm=POWER ** (1 / steps))
        found.append(scge.solve(shocked).to_dataset())
        model = scge.rebase(shocked) if step + 1 < steps else model
    ratios = [name for name, result in model.outputs.items() if result.ratio] + ["dpsave"]
    changes = {name: 100 * (math.prod(each[name] for each in found) - 1) for name in ratios}
    return dict(found[0]) | changes if steps == 1 else changes | {"u": None}


def sources(model: scge.Gtap) -> dict:
    """Return the parts of each region's EV, under GEMPACK's names."""
    found = scge.explain(model, model.replace(tm=POWER), "ev").sources.sum("shock")
    return {name.lower(): found.sel(source=own) for name, own in SOURCES.items()}


def gaps(found: dict, published: Path) -> dict[str, float]:
    """Return the largest gap in each of our variables that GEMPACK's table has."""
    largest = {}
    for name, theirs in pd.read_csv(published, keep_default_na=False).groupby("variable"):
        if (ours := found.get(name.lower())) is None:
            continue
        # GEMPACK splits allocative efficiency by kind of tax, which is added up here.
        places = [tuple(index.split("|")[: ours.ndim]) for index in theirs["index"]]
        values = theirs["value"].groupby(pd.Series(places, theirs.index)).sum()
        axes = (axis for axis in GEMPACK_ORDER if axis in ours.dims)
        labels = map(xarray.DataArray, map(list, zip(*values.index, strict=True)))
        cells = dict(zip(axes, labels, strict=True))
        largest[name] = np.abs(ours.sel(cells).to_numpy() - values.to_numpy()).max()
    return largest


def main() -> None:
    """Print the largest gap in each variable."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder with nus333 and 9x10")
    folder, columns = parser.parse_args().data, {}
    for sample in SAMPLES:
        model, published = load(folder, sample), folder / sample / "gempack_results.csv"
        columns[sample] = gaps(in_steps(model) | sources(model), published)
        columns[f"{sample} in 8 steps"] = gaps(in_steps(model, 8), published)
    print("The largest gap to GEMPACK, in percentage points. EV, CNT and del_tbal are in millions.")
    print(pd.DataFrame(columns).to_string(float_format="{:.1e}".format, na_rep=""))


if __name__ == "__main__":
    main()
