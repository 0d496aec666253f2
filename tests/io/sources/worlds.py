"""One small invented world, as a pymrio system and in each publisher's format."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pymrio

from tests.io.sources.reading import write_rows

REGIONS, SECTORS = ["AUS", "MEX", "USA"], ["A01", "C10", "P"]
PAIRS = [(region, sector) for region in REGIONS for sector in SECTORS]

_random = np.random.default_rng(5)
Z = _random.uniform(1, 9, (9, 9)).round(2)
HOMES, STATE = _random.uniform(30, 60, (2, 9, 3)).round(2)
STOCKS = _random.uniform(-2, 2, (9, 3)).round(2)
Y = np.stack([HOMES, STATE, STOCKS], axis=2).reshape(9, 9)
OUTPUT = Z.sum(1) + Y.sum(1)
TAXES, LABOR = _random.uniform(-1, 5, 9).round(2), _random.uniform(50, 90, 9).round(2)
CAPITAL = OUTPUT - Z.sum(0) - TAXES - LABOR
CATEGORIES = ["Households", "Government", "Changes in inventories"]


def index(pairs, second="sector"):
    return pd.MultiIndex.from_tuples(pairs, names=["region", second])


def system(rows=None, extension="factor_inputs", units=None):
    rows = rows or {"Taxes on products: Total": TAXES, "Labor": LABOR, "Capital": CAPITAL}
    industries = index(PAIRS)
    columns = index([(region, name) for region in REGIONS for name in CATEGORIES], "category")
    inputs = {
        "name": extension,
        "F": pd.DataFrame(list(rows.values()), list(rows), industries),
        "unit": pd.DataFrame({"unit": units or "M.EUR"}, list(rows)),
    }
    return pymrio.IOSystem(
        Z=pd.DataFrame(Z, industries, industries),
        Y=pd.DataFrame(Y, industries, columns),
        unit=pd.DataFrame({"unit": "M.EUR"}, industries),
        **{extension: inputs},
    )


def zipped(folder, path):
    with zipfile.ZipFile(path, "w") as archive:
        for file in sorted(folder.rglob("*.*")):
            archive.write(file, file.relative_to(folder.parent if "IOT" in path.name else folder))
    return path


def wiod(folder):
    codes = ["c1", "c2", "c35"] * 3
    sellers = [[s, f"Sector {s}", r, code] for (r, s), code in zip(PAIRS, codes, strict=True)]
    uses = list(zip(["CONS_h", "CONS_g", "INVEN"], CATEGORIES, ["c37", "c39", "c42"], strict=True))
    buyers = [*sellers, *([a, b, r, c] for r in REGIONS for a, b, c in uses)]
    buyers.append(["TOT", "Total output", "TOT", "c43"])
    titles = ["Intercountry table for 2009", None, "(industry-by-industry)", "(millions of US$)"]
    header = [[None] * 4, [None] * 4, *([None] * 4 + list(n) for n in zip(*buyers, strict=True))]
    for row, title in zip(header, titles, strict=False):
        row[0] = title
    body = [[*s, *z, *y, x] for s, z, y, x in zip(sellers, Z, Y, OUTPUT, strict=True)]
    foot = [
        ("Total intermediate consumption", "r60", Z.sum(0), 0),
        ("taxes less subsidies on products", "r99", TAXES - 1, 2),
        ("Direct purchases abroad by residents", "r62", 0 * TAXES, 0),
        ("Value added at basic prices", "r64", LABOR + CAPITAL, 0),
        ("International Transport Margins", "rITM", np.ones(9), 0),
        ("Output at basic prices", "r69", OUTPUT, 0),
    ]
    body += [[c, name, "TOT", c, *values, *[final] * 9, 0] for name, c, values, final in foot]
    book = openpyxl.Workbook()
    for row in header + body:
        book.active.append(row)
    book.save(folder / "wiot09_row_sep12.xlsx")
    return folder / "wiot09_row_sep12.xlsx"


def oecd(folder):
    codes = [f"{region}_{sector}" for region, sector in PAIRS]
    final = [f"{region}_{name}" for region in REGIONS for name in ("HFCE", "GGFC", "INVNT")]
    rows = [["V1", *codes, *final, "OUT"]]
    rows += [[code, *z, *y, x] for code, z, y, x in zip(codes, Z, Y, OUTPUT, strict=True)]
    for code, values in (("TLS", TAXES), ("VA", LABOR + CAPITAL), ("OUT", OUTPUT)):
        rows.append([code, *values, *[0] * 10])
    return write_rows(folder / "2019_SML.csv", rows)


def eora_folder(folder):
    """The last row and column are the statistical discrepancy, here 0."""
    folder = folder / "eora"
    folder.mkdir()
    rest = ["Statistical Discrepancies", "ROW", "Total", "Total"]
    primary = ["Compensation of employees D.1", "Taxes on production D.29", "Net surplus B.2n"]
    files = {
        "labels_T": [*([r, r, "Industries", s] for r, s in PAIRS), rest],
        "labels_FD": [*([r, r, "Final Demand", c] for r in REGIONS for c in CATEGORIES), rest],
        "labels_VA": [["Primary input", name] for name in primary],
        "labels_Q": [["Energy (TJ)", "Coal"]],
        "Eora26_2015_bp_T": np.pad(Z, (0, 1)),
        "Eora26_2015_bp_FD": np.pad(Y, (0, 1)),
        "Eora26_2015_bp_VA": np.pad([LABOR, TAXES, CAPITAL], [(0, 0), (0, 1)]),
        "Eora26_2015_bp_Q": np.ones((1, 10)),
        "Eora26_2015_bp_QY": np.ones((1, 10)),
    }
    for name, rows in files.items():
        write_rows(folder / f"{name}.txt", rows, "\t")
    return folder


def eora(folder):
    return zipped(eora_folder(folder), folder / "Eora26_2015_bp.zip")


def exiobase2(folder):
    """This version has coefficients, and no output."""

    def write(name, labels, columns, values):
        head = [[""] * len(labels[0]) + list(level) for level in zip(*columns, strict=True)]
        rows = [[*label, *row] for label, row in zip(labels, values, strict=True)]
        write_rows(folder / f"{name}_version2.2.2.txt", head + rows, "\t")

    sellers = [(*pair, "M.EUR/M.EUR") for pair in PAIRS]
    write("mrIot", sellers, PAIRS, Z / OUTPUT)
    write("mrFinalDemand", sellers, [(r, c) for r in REGIONS for c in CATEGORIES], Y)
    names = [(name, "M.EUR/M.EUR") for name in ("Other net taxes", "Labor", "Capital")]
    names.append(("Employment", "1000 p/M.EUR"))
    write("mrFactorInputs", names, PAIRS, [TAXES, LABOR, CAPITAL, LABOR**2] / OUTPUT)
    return folder


def exiobase3(folder):
    rows = {"Taxes less subsidies: Total": TAXES, "Labor": LABOR, "Capital": CAPITAL}
    rows |= {"Employment": LABOR**2, "CO2": OUTPUT}
    system(rows, "satellite", ["M.EUR"] * 3 + ["1000 p", "kg"]).save_all(folder / "IOT_2011_ixi")
    return zipped(folder / "IOT_2011_ixi", folder / "IOT_2011_ixi.zip")


def saved(folder, table_format="txt"):
    system().save_all(folder / "saved", table_format=table_format)
    return folder / "saved"
