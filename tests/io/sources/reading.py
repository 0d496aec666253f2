"""Calling the readers as `scge import` does, and checking what they return."""

import numpy as np
import tomli_w
from numpy.testing import assert_allclose

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.io.importers.sources import read_other


def read(source, **layout):
    """Return the benchmark and all of the report's sentences. Keywords make a layout file."""
    file, log = None, AdjustmentLog()
    if layout:
        file = source.parent / "layout.toml"
        file.write_text(tomli_w.dumps({"format": 1, **layout}), encoding="utf-8")
    benchmark = read_other(source, file, log)
    return benchmark, "\n".join([*log.found, *log.moved, *log.dropped])


def write_rows(path, rows, separator=","):
    path.write_text("".join(separator.join(map(str, row)) + "\n" for row in rows), "utf-8")
    return path


def assert_balanced(table, rtol=1e-12):
    costs = table["intermediate"].sum(1) + table["value_added"].sum(1) + table["output_tax"]
    bought = (table["trade"] + table["freight"] + table["tariff"]).sum(0) + table["imports"]
    bought = bought + table["import_tariff"] + table["product_tax"]
    used = table["intermediate"].sum(2) + table["final_demand"] + table["inventory"]
    noise = rtol * np.abs(costs).mean()
    assert_allclose(table.sales(), costs, rtol=rtol, atol=noise)
    assert_allclose(bought, used, rtol=rtol, atol=noise)
