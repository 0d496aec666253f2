"""A reading written out as a layout file, with a question mark at each guess."""

import json
from collections import defaultdict

import tomli_w

from scge_jax.errors import printable
from scge_jax.io.importers.wide.layout import DEMAND, ROLES
from scge_jax.io.importers.wide.lines import Line, factor_name, summed
from scge_jax.io.importers.wide.sheet import Sheet
from scge_jax.io.tables.ranges import range_names
from scge_jax.io.text import FORMAT


def draft(sheet: Sheet) -> str:
    """Write a layout that imports the sheet as it is, if the guesses are right."""
    entries: dict[tuple[bool, str], str] = defaultdict(str)
    for lines in sheet.categories(1, 0) + sheet.categories(1, 0, counted=False):
        line, side = lines[0], sheet.sides[lines[0].side]
        is_plain = line.parts or line.named_total or not summed(lines).any()
        if line.counted or (line.listed and not line.parts) or not is_plain:
            role, is_guess = _role(sheet, lines) if line.counted else ("ignore", not line.listed)
            ranges = json.dumps(range_names([ln.position for ln in lines], columns=bool(line.side)))
            label = printable(line.category or " ".join(side.texts(line.position)))
            comment = f"    # {'? ' * is_guess}{label:.60}".rstrip("# ")
            opening = tomli_w.dumps({role: []}).removesuffix("]\n")
            entries[role not in ROLES[line.side], opening] += f"    {ranges[1:-1]},{comment}\n"
    layout = sheet.layout
    stated = {name: getattr(layout, name) for name in ("file", "sheet", "region", "non_traded")}
    stated |= layout.dialect._asdict()
    text = f"[{layout.heading}]\n" if layout.heading else f"format = {FORMAT}\n"
    text += tomli_w.dumps({name: value for name, value in stated.items() if value})
    text += f'intermediate = "{sheet.block}"{"    # ?" * bool(sheet.by_identity)}\n'
    for factors in (False, True):
        text += f"\n[{layout.heading}{'.' * bool(layout.heading)}factors]\n" * factors
        text += "".join(f"{k[1]}\n{v}]\n" for k, v in entries.items() if k[0] == factors)
    return text.rstrip()


def _role(sheet: Sheet, lines: list[Line]) -> tuple[str, bool]:
    """Return some lines' role, and whether it is a guess from their signs and empty cells."""
    line, cells = lines[0], summed(lines)
    is_guess = any(each.is_unknown for each in lines)
    if is_guess and cells.max() <= 0:
        return ("subsidies", "competing_imports")[line.side], True
    if not line.side:
        rows = sheet.others(0)
        is_first = line is rows[0] and any(row.is_factor for row in rows)
        if line.role is None and (line.sector or is_first or sheet.sums(0, [line.position])[1]):
            has_imports = any(row.role == "imports" for row in rows)
            return "taxes" if cells.min() < 0 or has_imports else "imports", True
        return factor_name(line, rows), is_guess
    if is_guess and line.role in (None, "final_demand") and cells.min() < 0:
        return "inventory", True
    if any(each.region is None for each in lines) and line.role in (None, *DEMAND[:-1]):
        return "local_demand" if line.role else "exports", True
    return line.role or "final_demand", is_guess
