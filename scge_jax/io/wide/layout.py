"""Layout files, which say what detection cannot tell about a wide table."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scge_jax.errors import InputError, located
from scge_jax.io.tables.ranges import Span, parse_range
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.text import as_text, existing, read_toml

COLUMN_ROLES = ("final_demand", "local_demand", "inventory", "exports", "net_exports")
ROW_ROLES = ("imports", "taxes")
EITHER_ROLES = ("competing_imports", "ignore")
ROLES = (*COLUMN_ROLES, *ROW_ROLES, *EITHER_ROLES)
"""What a line outside the intermediate block can be. Any other role is a factor's name."""

_KEYS = ("kind", "about", "sheet", "intermediate", "sector_labels", "region", "factors")


@dataclass(frozen=True)
class Listed:
    """Some rows or columns, and the role that a layout gives them."""

    role: str
    columns: bool
    positions: range
    written: str


@dataclass(frozen=True)
class Layout:
    """What the user has said. The rest is detected."""

    dialect: Dialect = field(default_factory=Dialect)
    sheet: str | None = None
    intermediate: str | None = None
    sector_labels: int | None = None
    region: str | None = None
    listed: tuple[Listed, ...] = ()


def read_layout(path: Path) -> Layout:
    """Read a layout file."""
    path = existing(path)
    entries = read_toml(path, (*_KEYS, *ROLES, *Dialect._fields))
    with located(path):
        texts = {key: _text(key, entries[key]) for key in _KEYS[2:-1] if key in entries}
        if "intermediate" in texts and not all(_span("intermediate", texts["intermediate"])):
            raise InputError('intermediate must be a block of cells, such as "D4:CM91".')
        labels = _listed("sector_labels", texts.get("sector_labels", []), columns=True)
        listed = [
            each for role in ROLES if role in entries for each in _listed(role, entries[role])
        ]
        listed += _factors(entries.get("factors", {}))
        _refuse_overlaps(listed)
        return Layout(
            Dialect.take_from(entries),
            texts.get("sheet"),
            texts.get("intermediate"),
            labels[0].positions[0] if labels else None,
            texts.get("region"),
            tuple(listed),
        )


def _text(key: str, value: Any) -> str:
    """Take a sheet called 2015, or row 118, without quotes too."""
    return str(value) if type(value) is int else as_text(key, value).strip()


def _span(key: str, text: str) -> Span:
    with located(key):
        return parse_range(text)


def _factors(table: Any) -> list[Listed]:
    if not isinstance(table, dict):
        raise InputError('factors must be a heading, [factors], over lines such as labor = "118".')
    for name in table:
        if name.casefold() in (*ROLES, *_KEYS, *Dialect._fields) or not name.strip():
            raise InputError(f"{name!r} cannot be a factor. Put its line above [factors].")
    return [each for name in table for each in _listed(name, table[name], columns=False)]


def _listed(role: str, value: Any, columns: bool | None = None) -> list[Listed]:
    """Read a range or a list of them. Of a block of cells, only its rows or its columns count."""
    if columns is None and role not in EITHER_ROLES:
        columns = role in COLUMN_ROLES
    found = []
    for entry in value if isinstance(value, list) else [value]:
        span = _span(role, text := _text(role, entry))
        across = span.rows is None if columns is None else columns
        positions = span.columns if across else span.rows
        if positions is None or (columns is None and all(span)):
            wanted = {True: 'columns, such as "CN:DC"', False: 'rows, such as "92:113"'}
            kinds = " or ".join(kind for key, kind in wanted.items() if columns in (key, None))
            hint = " A column of imports goes under competing_imports." * (role == "imports")
            raise InputError(f"{role} must be whole {kinds}, not {text!r}.{hint}")
        found.append(Listed(role, across, positions, f'{role} = "{text}"'))
    return found


def _refuse_overlaps(listed: list[Listed]) -> None:
    for n, one in enumerate(listed):
        for other in listed[:n]:
            first = max(one.positions.start, other.positions.start)
            if one.columns == other.columns and first in one.positions and first in other.positions:
                raise InputError(f"{other.written} and {one.written} overlap. Give each line once.")
