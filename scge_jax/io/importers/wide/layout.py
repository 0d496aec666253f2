"""Layout files, which say what stands where in a wide table."""

import itertools
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from scge_jax.errors import InputError, located
from scge_jax.io.tables.ranges import parse_range
from scge_jax.io.tables.rows import Dialect
from scge_jax.io.text import as_list, as_name, existing, lower_keys, read_toml

BUYERS = ("household", "government", "investment")
DEMAND = (*BUYERS, "final_demand", "local_demand")
_EITHER = ("competing_imports", "competing_inflow", "ignore")
ROLES = (
    ("imports", "inflow", "taxes", "subsidies", *_EITHER),
    (*DEMAND, "inventory", "exports", "outflow", "net_exports", *_EITHER),
)
"""What a row (0) or a column (1) outside the intermediate block can be. Other rows are factors."""
BY_PRODUCT = {"imports": "imports_by_product", "inflow": "inflow_by_product"}

_ROLE_KEYS = tuple(dict.fromkeys(ROLES[1] + ROLES[0]))
_PLACES = ("file", "sheet", "intermediate", "sector_labels", "region_labels")
_SHEET_KEYS = (*_PLACES, "factors", *_ROLE_KEYS, *BY_PRODUCT.values(), *Dialect._fields)
_KEYS = ("kind", "about", "region", "regions", "non_traded", *_SHEET_KEYS[1:])


class Listed(NamedTuple):
    """Some rows (side 0) or columns (side 1), and the key under which a layout lists them."""

    role: str
    side: int
    positions: range
    written: str


@dataclass(frozen=True)
class Layout:
    """What the user has said about one sheet. The rest is detected."""

    heading: str = ""
    """Where this stands in the file, as in regions.North. It is empty for the top."""
    source: str | None = None
    """A sheet's name, or else a file's."""
    file: str | None = None
    sheet: str | None = None
    dialect: Dialect = field(default_factory=Dialect)
    intermediate: str | None = None
    sector_labels: dict[int, int] = field(default_factory=dict)
    """For the rows (0) the column that labels them, and for the columns (1) the row."""
    region_labels: dict[int, int] = field(default_factory=dict)
    listed: tuple[Listed, ...] = ()
    region: str | None = None
    non_traded: tuple[str, ...] = ()
    by_product: dict[str, "Layout"] = field(default_factory=dict)
    """The sheets that give imports, or the inflow, by product."""
    regions: dict[str, "Layout"] = field(default_factory=dict)


def read_layout(path: Path | None, **defaults: str) -> Layout:
    """Read a layout file, if there is one."""
    entries = read_toml(path := existing(path), _KEYS) if path else {}
    with located(path):
        return _layout(defaults | entries)


def _layout(entries: dict[str, Any], heading: str = "", source: str | None = None) -> Layout:
    names = ("file", "sheet", "intermediate", "region")
    stated: dict[str, Any] = {key: as_name(key, entries[key]) for key in names if key in entries}
    with located("intermediate"):
        if "intermediate" in stated and not all(parse_range(stated["intermediate"])):
            raise InputError('it must be a block of cells, such as "D4:CM91".')
    listed = [each for role in _ROLE_KEYS for each in _listed(role, entries.get(role, []))]
    for name, rows in _table("factors", entries, 'labor = "118"').items():
        if (name.casefold() in _KEYS and name.casefold() not in BUYERS) or not name.strip():
            raise InputError(f"{name!r} cannot be a factor. Put its line above [factors].")
        listed += _listed(name, rows, sides=(0,))
    for one, other in itertools.combinations(listed, 2):
        first = max(one.positions.start, other.positions.start)
        if one.side == other.side and first in one.positions and first in other.positions:
            raise InputError(f"{one.written} and {other.written} overlap. Give each line once.")
    for key in ("sector_labels", "region_labels"):
        labels = _listed(key, entries.get(key, []), (1, 0))
        stated[key] = {1 - each.side: each.positions[0] for each in labels}
    dialect = {key: entries[key] for key in Dialect._fields if key in entries}
    by_product = {
        kind: _part(f"{heading}.{key}".lstrip("."), entries[key], dialect)
        for kind, key in BY_PRODUCT.items()
        if key in entries
    }
    shared = {key: entry for key, entry in entries.items() if key in _SHEET_KEYS}
    regions = {
        name: _part(f'regions."{name}"', entry, shared)
        for name, entry in _table("regions", entries, 'North = "Sheet 1"').items()
    }
    if regions and (by_product or stated.get("region")):
        raise InputError(
            "with [regions], give imports by product under each region, and no region."
        )
    return Layout(
        heading=heading,
        source=source,
        dialect=Dialect.take_from(dialect),
        listed=tuple(listed),
        non_traded=tuple(as_name("non_traded", n) for n in as_list(entries.get("non_traded", []))),
        by_product=by_product,
        regions=regions,
        **stated,
    )


def _part(heading: str, entry: Any, shared: dict[str, Any]) -> Layout:
    """Read the entry of a further sheet: its name, its file's, or a table of keys of its own."""
    with located(heading):
        if not isinstance(entry, dict):
            return _layout(shared, heading, as_name("a sheet or a file", entry))
        return _layout(shared | lower_keys(entry, _SHEET_KEYS), heading)


def _table(key: str, entries: dict[str, Any], example: str) -> dict[str, Any]:
    if not isinstance(table := entries.get(key, {}), dict):
        raise InputError(f"{key} must be a heading, [{key}], over lines such as {example}.")
    return table


def _listed(role: str, value: Any, sides: tuple[int, ...] = ()) -> list[Listed]:
    """Read a range or a list of them. Of a block of cells, only its rows or its columns count."""
    sides, found = sides or tuple(side for side in (1, 0) if role in ROLES[side]), []
    for text in (as_name(role, entry) for entry in as_list(value)):
        with located(role):
            span = parse_range(text)
        given = [(side, lines) for side in sides if (lines := span[side])]
        if not given or (len(given) > 1 and role in _EITHER):
            kinds = (('rows, such as "92:113"', 'columns, such as "CN:DC"')[side] for side in sides)
            hint = f" A column of them goes under competing_{role}." * (role in BY_PRODUCT)
            raise InputError(f"{role} must be whole {' or '.join(kinds)}, not {text!r}.{hint}")
        found.append(Listed(role, *given[0], f'{role} = "{text}"'))
    return found
