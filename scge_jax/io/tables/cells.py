"""Keeping users' labels as text in files that a spreadsheet will open."""

import re

_FORMULA = re.compile(r"'*[=+\-@#\t\r]")


def escaped(label: str) -> str:
    """Put an apostrophe before a label that a spreadsheet would run, or a reader skip."""
    return f"'{label}" if _FORMULA.match(label) else label


def unescaped(cell: str) -> str:
    """Undo `escaped`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
