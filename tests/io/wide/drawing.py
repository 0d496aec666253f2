"""Random balanced tables, drawn on a sheet in the many ways that publishers draw them."""

import csv
from dataclasses import dataclass

import numpy as np
import openpyxl
from numpy.testing import assert_allclose

ENGLISH = {
    "demand": ["Households", "Government"],
    "stocks": "Changes in inventories",
    "exports": "Exports",
    "imports": "Imports",
    "taxes": "Taxes less subsidies",
    "factors": ["Compensation of employees", "Operating surplus"],
    "regions": ["North", "South", "North East", "Isle"],
    "sectors": ["Farming", "Mining", "Public consumption goods", "Transport", "Tax advice", "Art"],
}
JAPANESE = {
    "demand": ["家計消費支出", "一般政府消費支出"],
    "stocks": "在庫純増",
    "exports": "輸出",
    "imports": "輸入",
    "taxes": "間接税",
    "factors": ["雇用者所得", "営業余剰"],
    "regions": ["北海道", "東北", "関東", "九州"],
    "sectors": ["農業", "鉱業", "時計", "運輸", "サービス", "分類不明"],
}
CODES = {
    "demand": ["HFCE", "GGFC"],
    "stocks": "INVNT",
    "exports": "EXPO",
    "imports": "IMP",
    "taxes": "TLS",
    "factors": ["LAB", "CAP"],
    "regions": ["AUS", "NEW_ZEALAND", "FJI", "ROW"],
    "sectors": ["A01_02", "C", "M", "D35", "G", "X"],
}


@dataclass
class Economy:
    """A table's true numbers, with industries in the order region, sector."""

    shape: tuple
    inputs: np.ndarray
    demand: np.ndarray  # [industry, region, households | government | stocks]
    exports: np.ndarray
    imports: np.ndarray
    taxes: np.ndarray
    factors: np.ndarray


def economy(seed, regions=2, sectors=3, whole=False):
    rng, n = np.random.default_rng(seed), regions * sectors

    def draw(low, high, *shape):
        cells = rng.uniform(low, high, shape)
        return cells.round() if whole else cells

    inputs = draw(5, 90, n, n) * (rng.random((n, n)) < 0.85)
    demand = draw(60, 150, n, regions, 3) * sectors
    demand[..., 2] = draw(-5, 20, n, regions)
    exports, imports, taxes = draw(10, 90, n), draw(5, 40, n), draw(1, 15, n)
    sales = inputs.sum(axis=1) + demand.sum(axis=(1, 2)) + exports
    rest = sales - inputs.sum(axis=0) - imports - taxes
    labor = (rest * rng.uniform(0.3, 0.7, n)).round()
    factors = np.array([labor, rest - labor])
    return Economy((regions, sectors), inputs, demand, exports, imports, taxes, factors)


def sheet(
    truth,
    words=ENGLISH,
    total="Total",
    totals=(),
    labels="repeated",
    by_sector=False,
    by_category=False,
    sector_first=False,
    extras=False,
    digits=None,
):
    """Return the cells. Each line is its labels and its weights on the true rows or columns.

    `totals` picks from "blocks", "industries", "parts", "parts first" and "grand". `labels` is
    "repeated", "once" (in a block's first cell) or a mark that joins the two levels.
    """
    (regions, sectors), n = truth.shape, len(truth.inputs)
    body = np.zeros((n + 4, n + 3 * regions + 1))
    body[:n] = np.column_stack([truth.inputs, truth.demand.reshape(n, -1), truth.exports])
    body[n:, :n] = [truth.imports, truth.taxes, *truth.factors]
    places = words["regions"][:regions] if regions > 1 else [""]

    def summed(lines, outer=""):
        return [((outer, total), sum(weights for _, weights in lines))]

    def side(size, others, parts):
        unit = np.eye(size)
        industries = [
            [((place, words["sectors"][s]), unit[r * sectors + s]) for s in range(sectors)]
            for r, place in enumerate(places)
        ]
        if by_sector:
            industries = [[(k[::-1], w) for k, w in each] for each in zip(*industries, strict=True)]
        lines, leaves = [], [line for block in industries for line in block]
        for block in industries:
            lines += block + (summed(block, block[0][0][0]) if "blocks" in totals else [])
        lines += summed(leaves) if "industries" in totals else []
        others, parts = ([(key, unit[at]) for key, at in each] for each in (others, parts))
        lines += others + (summed(parts) if "parts first" in totals else []) + parts
        lines += summed(parts) if "parts" in totals else []
        return lines + (summed(leaves + others + parts) if "grand" in totals else [])

    uses = [*words["demand"], words["stocks"]]
    final = [((p, u), n + 3 * r + k) for r, p in enumerate(places) for k, u in enumerate(uses)]
    if by_category and regions > 1:
        final = [(key[::-1], at) for k in range(3) for key, at in final[k::3]]
    columns = side(body.shape[1], [], [*final, (("", words["exports"]), n + 3 * regions)])
    costs = [words["imports"], words["taxes"], *words["factors"]]
    costs = [(("", name), n + k) for k, name in enumerate(costs)]
    rows = side(len(body), costs[:2], costs[2:])
    values = np.array([w for _, w in rows]) @ body @ np.array([w for _, w in columns]).T
    if extras:
        rng = np.random.default_rng(0)
        rows += [(("", "Zaposleni"), None), (("", "Voda"), None)]
        columns += [(("", "Rang"), None)]
        values = np.vstack([values, rng.uniform(100, 900, (2, values.shape[1]))])
        values = np.column_stack([values, rng.uniform(100, 900, len(values))])
    values = values if digits is None else values.round(digits)

    def written(lines):
        keys = [key for key, _ in lines]
        if regions == 1:
            return [[inner] for _, inner in keys]
        if labels == "once":
            before = [None, *(outer for outer, _ in keys)]
            keys = [("" if o == b else o, i) for (o, i), b in zip(keys, before, strict=False)]
        keys = [key[::-1] if sector_first else key for key in keys]
        joined = labels not in ("once", "repeated")
        return [[labels.join(filter(None, key))] if joined else list(key) for key in keys]

    down, across = written(rows), written(columns)
    header = [[""] * len(down[0]) + list(level) for level in zip(*across, strict=True)]
    return header + [names + cells for names, cells in zip(down, values.tolist(), strict=True)]


def write_csv(path, cells, encoding="utf-8", delimiter=","):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(cells)
    return path


def assert_matches(benchmark, truth, atol=1e-7):
    """Hold a benchmark against sums taken straight from the true numbers."""
    regions, sectors = truth.shape
    inputs = truth.inputs.reshape(regions, sectors, regions, sectors)
    demand = truth.demand.reshape(regions, sectors, regions, 3)
    expected = {
        "trade": (inputs.sum(axis=3) + demand.sum(axis=3)).transpose(0, 2, 1),
        "final_demand": demand[..., :2].sum(axis=(0, 3)).T,
        "inventory": demand[..., 2].sum(axis=0).T,
        "exports": truth.exports.reshape(truth.shape),
        "value_added": truth.factors.reshape(2, regions, sectors).transpose(1, 0, 2),
    }
    for name, values in expected.items():
        assert_allclose(benchmark[name], values, atol=atol, err_msg=name)
    bought = truth.inputs.sum(axis=0) + truth.imports
    on_inputs = benchmark.by_buyer.get("input_tax", 0 * benchmark["intermediate"]).sum(axis=1)
    assert_allclose((benchmark["output_tax"] + on_inputs).ravel(), truth.taxes, atol=atol)
    assert_allclose((benchmark["intermediate"].sum(axis=1) - on_inputs).ravel(), bought, atol=atol)


def workbook(path, **pages):
    book = openpyxl.Workbook()
    for name, cells in pages.items():
        page = book.create_sheet(name)
        for row in cells:
            page.append([None if cell == "" else cell for cell in row])
    book.save(path)
    return path


def draft_of(error):
    """Return the lines of the layout that an error ends with."""
    return str(error.value).split("format = 1\n")[1]
