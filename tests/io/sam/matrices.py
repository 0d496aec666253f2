"""Invented social accounting matrices, as {(receiver, payer): amount}."""

import csv

from scge_jax.accounts.adjustment_log import AdjustmentLog
from scge_jax.io.importers.importing import imported


def from_columns(columns, closing):
    """Take each payer's payments. `closing` says, in order, whom an account pays what is left."""
    cells = {(to, by): amount for by, paid in columns.items() for to, amount in paid.items()}
    for account, receiver in closing.items():
        left = sum(v * ((to == account) - (by == account)) for (to, by), v in cells.items())
        cells[receiver, account] = cells.get((receiver, account), 0) + left
    return cells


def textbook():
    """Goods and activities share their accounts, as in Hosoe, Gasawa and Hashimoto's layout."""
    columns = {
        "RICE": {"RICE": 12, "IRON": 9, "LAB": 30, "IDT": 4, "TRF": 2, "EXT": 10},
        "IRON": {"RICE": 7, "IRON": 21, "LAB": 25, "IDT": 6, "TRF": 1, "EXT": 16},
        "CAP": {},
        "LAB": {},
        "IDT": {},
        "TRF": {},
        "HOH": {"RICE": 40, "IRON": 28, "GOV": 14},
        "GOV": {"RICE": 9, "IRON": 13},
        "INV": {"RICE": 8, "IRON": 27},
        "EXT": {"RICE": 6, "IRON": 12},
    }
    closing = {"RICE": "CAP", "IRON": "CAP", "CAP": "HOH", "LAB": "HOH", "IDT": "GOV", "TRF": "GOV"}
    return list(columns), from_columns(
        columns, closing | dict.fromkeys(("HOH", "GOV", "EXT"), "INV")
    )


def standard():
    """IFPRI's layout. Two activities make grain, coffee is all exported, and nobody makes oil."""
    columns = {
        "agrai": {"cgrai": 8, "cmanu": 10, "coil": 3, "flab-n": 40, "flnd": 15, "atax": -2},
        "acoff": {"cmanu": 6, "cserv": 4, "flab-n": 18, "flnd": 9},
        "amanu": {"cgrai": 30, "cmanu": 45, "coil": 14, "cserv": 25, "flab-s": 35, "atax": 5},
        "aserv": {"cmanu": 28, "coil": 9, "cserv": 40, "flab-n": 30, "flab-s": 90, "atax": 3},
        "cgrai": {"acoff": 6, "trc": 11, "mtax": 1, "stax": 2, "row": 13},
        "ccoff": {"trc": 5, "etax": 3},
        "cmanu": {"trc": 32, "mtax": 9, "stax": 17, "row": 95},
        "coil": {"trc": 4, "stax": 6},
        "cserv": {"amanu": 12, "stax": 8, "row": 20},
        "trc": {"cmanu": 2},
        "flab-n": {"hhd-u": 20},
        "flab-s": {"hhd-r": 15, "row": 4},
        "flnd": {},
        "fcap": {"hhd-r": 21, "ftax": 3, "row": 10},
        "ent": {"hhd-r": 8, "gov": 5, "dtax": 12, "s-i": 30},
        "hhd-r": {"agrai": 19, "cgrai": 26, "cmanu": 44, "coil": 2, "cserv": 35, "dtax": 3},
        "hhd-u": {"cgrai": 31, "cmanu": 70, "coil": 7, "cserv": 62, "hhd-r": 6, "dtax": 16},
        "gov": {"cserv": 58, "ent": 4, "hhd-r": 7, "hhd-u": 2, "row": 3},
        **{tax: {} for tax in ("atax", "dtax", "etax", "ftax", "mtax", "stax")},
        "s-i": {"cmanu": 88, "cserv": 22},
        "dstk": {"cgrai": -3, "cmanu": 7},
        "row": {"ccoff": 52, "cmanu": 41, "cserv": 17, "flab-s": 2, "hhd-u": 9, "gov": 11},
    }
    closing = {"trc": "cserv", "cgrai": "agrai", "ccoff": "acoff", "cmanu": "amanu"}
    closing |= {"coil": "row", "cserv": "aserv"}
    closing |= dict.fromkeys(("agrai", "acoff", "amanu", "aserv"), "fcap")
    closing |= {
        "flab-n": "hhd-r",
        "flab-s": "hhd-u",
        "flnd": "hhd-r",
        "fcap": "ent",
        "ent": "hhd-u",
    }
    closing |= {name: "gov" for name in columns if name.endswith("tax")}
    closing |= dict.fromkeys(("hhd-r", "hhd-u", "gov", "dstk", "row"), "s-i")
    cells = from_columns(columns, closing)
    cells["dstk", "s-i"] = -cells.pop(("s-i", "dstk"))
    return list(columns), cells


def regional():
    """Two regions under one government. Accounts are (region, label)."""
    n, s = "North", "South"
    gov, inv, row = ("", "GOV"), ("", "S-I"), ("", "ROW")
    columns = {
        (n, "a-farm"): {(n, "c-mill"): 10, (n, "LAB"): 30},
        (n, "a-mill"): {(n, "c-farm"): 20, (n, "LAB"): 25, (s, "LAB"): 5, gov: 4},
        (n, "c-farm"): {(s, "c-farm"): 14, row: 6},
        (n, "c-mill"): {(s, "c-mill"): 9, row: 21, gov: 3},
        (n, "LAB"): {},
        (n, "CAP"): {(s, "HH"): 7},
        (n, "HH"): {(n, "c-farm"): 33, (n, "c-mill"): 41, (s, "HH"): 5, gov: 15},
        (s, "a-farm"): {(s, "c-mill"): 12, (s, "LAB"): 35},
        (s, "a-mill"): {(s, "c-farm"): 8, (s, "LAB"): 11, gov: 1},
        (s, "c-farm"): {(n, "c-farm"): 4},
        (s, "c-mill"): {(n, "c-mill"): 26, row: 8},
        (s, "LAB"): {},
        (s, "CAP"): {},
        (s, "HH"): {(s, "c-farm"): 29, (s, "c-mill"): 30, gov: 6},
        gov: {(n, "c-mill"): 12, (s, "c-mill"): 10, (s, "HH"): 8},
        inv: {(n, "c-mill"): 18, (s, "c-mill"): 13},
        row: {(n, "c-farm"): 7, (s, "c-farm"): 16, (n, "c-mill"): 9},
    }
    closing = {(r, f"c-{good}"): (r, f"a-{good}") for r in (n, s) for good in ("farm", "mill")}
    closing |= {(r, f"a-{good}"): (r, "CAP") for r in (n, s) for good in ("farm", "mill")}
    closing |= {(r, factor): (r, "HH") for r in (n, s) for factor in ("LAB", "CAP")}
    closing |= dict.fromkeys(((n, "HH"), (s, "HH"), gov, row), inv)
    return list(columns), from_columns(columns, closing)


def pep():
    """PEP's layout, with accounts for exports, and taxes that bear their factor's label."""
    columns = {
        "L.USK": {"AG.HRP": 50},
        "L.SK": {"AG.HRP": 5},
        "K.CAP": {"AG.HRP": 12, "AG.HUR": 20, "AG.GVT": 3, "AG.ROW": 6},
        "K.LAND": {},
        "AG.HRP": {"I.AGR": 30, "I.FOOD": 22, "I.SER": 21, "AG.TD": 2},
        "AG.HUR": {"I.AGR": 14, "I.FOOD": 31, "I.SER": 55, "AG.TD": 11, "AG.FIRM": 2},
        "AG.FIRM": {"AG.HUR": 18, "AG.TD": 9, "AG.ROW": 4},
        "AG.GVT": {"I.ADM": 36, "AG.HRP": 4, "AG.FIRM": 1},
        **{f"AG.{tax}": {} for tax in ("TD", "TM", "TI", "USK", "CAP")},
        "AG.ROW": {"X.AGR": 19, "X.FOOD": 28, "AG.HRP": 3, "K.CAP": 2},
        "J.AGR": {"I.AGR": 9, "I.SER": 7, "L.USK": 33, "K.LAND": 11, "AG.USK": 2, "AG.GVT": -1},
        "J.IND": {"I.AGR": 26, "I.FOOD": 8, "L.USK": 14, "L.SK": 9, "AG.USK": 1, "AG.CAP": 2},
        "J.SER": {"I.FOOD": 6, "I.SER": 17, "L.USK": 24, "L.SK": 35, "AG.CAP": 3, "AG.GVT": 4},
        "J.ADM": {"I.SER": 10, "L.SK": 23},
        "I.AGR": {"I.SER": 6, "AG.TM": 1, "AG.TI": 3, "AG.ROW": 12},
        "I.FOOD": {"J.AGR": 4, "I.SER": 9, "AG.TM": 4, "AG.TI": 7, "AG.ROW": 29},
        "I.SER": {"AG.TI": 5, "AG.ROW": 8},
        "I.ADM": {},
        "X.AGR": {"I.SER": 2, "AG.GVT": 1},
        "X.FOOD": {"I.SER": 3},
        "OTH.INV": {"I.FOOD": 27, "I.SER": 24, "OTH.VSTK": 3},
        "OTH.VSTK": {"I.AGR": 5, "I.FOOD": -2},
    }
    closing = {"I.AGR": "J.AGR", "I.FOOD": "J.IND", "I.SER": "J.SER", "I.ADM": "J.ADM"}
    closing |= {"X.AGR": "J.AGR", "X.FOOD": "J.IND"}
    closing |= {name: "K.CAP" for name in columns if name.startswith("J")}
    closing |= {"L.USK": "AG.HUR", "L.SK": "AG.HUR", "K.CAP": "AG.FIRM", "K.LAND": "AG.HRP"}
    closing |= {name: "AG.GVT" for name in columns if name.startswith("AG") and not columns[name]}
    closing |= {f"AG.{agent}": "OTH.INV" for agent in ("HRP", "HUR", "FIRM", "GVT", "ROW")}
    return list(columns), from_columns(columns, closing)


def jrc():
    """The JRC's layout: households are activities too, and some accounts end in a district."""
    columns = {
        "ahf_NB": {"c_fert": 4, "ch_maiz": 1, "lb_sk_NB": 14, "livst": 3},
        "ahf_MS": {"c_fert": 2, "lb_sk_MS": 19, "livst": 5},
        "a_manu": {"c_maiz": 21, "c_serv": 13, "lb_sk_NB": 22, "indtax": 2},
        "a_serv": {"c_fert": 9, "c_serv": 11, "lb_sk_NB": 31, "lb_sk_MS": 8},
        "ch_maiz": {"ahf_NB": 7},
        "c_maiz": {"ahf_NB": 18, "trcost": 5, "saltax": 1, "row": 4},
        "c_fert": {"trcost": 8, "imptax": 3, "saltax": 6, "row": 37},
        "c_serv": {"saltax": 2, "row": 5},
        **{name: {} for name in ("trcost", "lb_sk_NB", "lb_sk_MS", "fcp_na")},
        "livst": {"hh_NB": 3},
        "hh_NB": {"ch_maiz": 6, "c_maiz": 17, "c_fert": 33, "c_serv": 29, "dirtax": 8},
        "hh_MS": {"ch_maiz": 9, "c_maiz": 10, "c_fert": 12, "c_serv": 7},
        "ENTERP": {"hh_NB": 25, "hh_MS": 6, "dirtax": 7},
        "govt": {"c_serv": 20, "i_roads": 4, "hh_MS": 2},
        **{tax: {} for tax in ("indtax", "saltax", "imptax", "dirtax")},
        "i_s": {"c_fert": 38, "c_serv": 9, "i_roads": 2},
        "i_roads": {"c_serv": 6},
        "row": {"c_maiz": 12, "c_fert": 15, "c_serv": 7, "govt": 3},
    }
    closing = {"trcost": "c_serv", "ch_maiz": "ahf_MS", "c_maiz": "ahf_MS", "c_fert": "a_manu"}
    closing |= {"c_serv": "a_serv"} | dict.fromkeys(list(columns)[:4], "fcp_na")
    closing |= {"lb_sk_NB": "hh_NB", "lb_sk_MS": "hh_MS", "livst": "hh_MS", "fcp_na": "ENTERP"}
    closing |= {name: "govt" for name in columns if name.endswith("tax")}
    closing |= dict.fromkeys(("hh_NB", "hh_MS", "ENTERP", "govt", "row"), "i_s")
    return list(columns), from_columns(columns, closing)


def square(accounts, cells, label=lambda account: account, totals=True):
    """Lay a matrix out with empty cells. A label may be a tuple of several levels."""
    labels = [each if isinstance(each, tuple) else (each,) for each in map(label, accounts)]
    depth = len(labels[0])
    values = [[cells.get((to, by), "") for by in accounts] for to in accounts]
    if totals:
        labels.append(("Total", *[""] * (depth - 1)))
        values = [[*row, sum(filter(None, row))] for row in values]
        values.append([sum(filter(None, column)) for column in zip(*values, strict=True)])
    header = [[*[""] * depth, *level] for level in zip(*labels, strict=True)]
    return header + [[*own, *row] for own, row in zip(labels, values, strict=True)]


def saved(path, rows, encoding="utf-8", **dialect):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows(rows)
    return path


def read(path, layout=None, balance=False):
    """Import a file, with a layout given as text. Return the model and what the log says."""
    log, file = AdjustmentLog(), path.with_suffix(".toml") if layout else None
    if layout:
        file.write_text(f"format = 1\n{layout}", encoding="utf-8")
    return imported(path, file, 4.0, balance, log), log
