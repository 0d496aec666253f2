"""Finding a model's regions, sectors and factors in its tables, and the slips in them."""

import difflib
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from scge_jax.accounts.matching import distinct
from scge_jax.core.labels import SOURCE, Labels, plural, spelling
from scge_jax.core.model import Model
from scge_jax.errors import InputError, listing, note
from scge_jax.io.tables.tidy import Tidy

Names = dict[str, str]
"""Labels as they were first written, by their `spelling`."""


def labels_of(
    kind: type[Model],
    tables: Mapping[str, Tidy],
    declared: Mapping[str, list[str]],
    values: Mapping[str, Any],
) -> Labels:
    """Take each set of labels from the first table that has it, in order of appearance.

    A later table can add a label only if a setting names it (a transport sector that sells nothing
    but freight), or if it is a sector or a factor with only benchmark values of 0. Anything else
    is more likely a slip.
    """
    named = {spelling(str(values[name])) for name in kind.settings if name in values}
    sets = dict(declared)
    for source in kind.label_sets():
        found, home = _names(declared.get(source, ())), "[labels]"
        for parameter, table in tables.items():
            own, used = _appearances(table, source)
            if own and not found:
                found, home = own, table.path.name
                if source == "region":
                    _check_both_ends(table, tables.values())
                continue
            added: Names = {}
            if source not in declared:
                found |= {key: own[key] for key in own if key in named and key not in found}
                if kind.parameters[parameter].benchmark and source != "region":
                    added = {key: own[key] for key in own if key not in used and key not in found}
            _check_codes(table, source, own, found, home, added)
            for name in added.values():
                note(f"{table.path} adds the {source} {name!r}, whose values there are all 0.")
            found |= added
        if found:
            sets.setdefault(source, list(found.values()))
        elif source not in declared and source not in kind.optional_sets:
            example = "{from = 2025, to = 2054}" if source == "year" else '["A"]'
            raise InputError(
                f"no table lists the {plural(source)}. Add [labels] with {plural(source)} = "
                f"{example}."
            )
    return Labels(sets)


def labels_as_text(setting: Any, labels: Labels) -> Any:
    """In a file, a number that is a label is not a position."""
    if isinstance(setting, Mapping):
        return {key: labels_as_text(each, labels) for key, each in setting.items()}
    if isinstance(setting, list):
        return [labels_as_text(each, labels) for each in setting]
    return str(setting) if any(str(setting) in own for own in labels.sets.values()) else setting


def _names(labels: Iterable[str]) -> Names:
    return {spelling(name): name for name in distinct(list(labels))[0]}


def _without(names: Names, others: Collection[str]) -> list[str]:
    return [name for key, name in names.items() if key not in others]


def _appearances(table: Tidy, source: str) -> tuple[Names, Names]:
    """Return a table's labels of one set in order, and those with a value that is not 0."""
    rows: list[tuple[int, str, bool]] = []
    for axis, column in table.columns.items():
        if (axis if axis == "activity" else SOURCE[axis]) == source:
            used = np.bincount(column.codes, table.values != 0) > 0
            rows += zip(column.first_rows(), column.names, used, strict=True)
    rows.sort(key=lambda row: row[0])
    return _names(name for _, name, _ in rows), _names(name for _, name, used in rows if used)


def _check_codes(
    table: Tidy, source: str, own: Names, found: Names, home: str, added: Names
) -> None:
    """Refuse a table whose strange labels seem to stand for labels that it lacks.

    One strange label that is close to a known one is a misspelling, and is reported as that.
    """
    strange, lacking = _without(own, found), _without(found, own)
    if len(strange) == len(added):  # They may be empty sectors, unless they are most of the table.
        is_recoded = len(lacking) >= len(strange) > max(1, len(own) / 2)
    else:
        is_slip = len(strange) == 1 and difflib.get_close_matches(strange[0], found.values())
        is_recoded = bool(lacking) and not is_slip
    if is_recoded:
        row = min(
            column.first_rows()[column.names.index(strange[0])]
            for column in table.columns.values()
            if strange[0] in column.names
        )
        raise InputError(
            f"{table.place(row)}: unknown {source} {strange[0]!r}. This table and {home} seem to "
            f"use different codes for the same {plural(source)}: it has {listing(strange, 6)}, "
            f"where {home} has {listing(lacking, 6)}. Use one set of codes in every table. If they "
            f"are different {plural(source)}, list them all under [labels]."
        )


def _check_both_ends(routes: Tidy, tables: Iterable[Tidy]) -> None:
    """Refuse routes whose origins have other codes than their destinations."""
    if not {"origin", "destination"} <= routes.columns.keys():
        return
    origins, destinations = (_names(routes.columns[end].names) for end in ("origin", "destination"))
    ends = _without(origins, destinations), _without(destinations, origins)
    columns = [table.columns["region"] for table in tables if "region" in table.columns]
    known = _names(name for column in columns for name in column.names)
    if known and all(ends) and any(known.keys().isdisjoint(map(spelling, end)) for end in ends):
        raise InputError(
            f"{routes.path} seems to use different codes for the same regions: its origins have "
            f"{listing(ends[0], 6)}, where its destinations have {listing(ends[1], 6)}. Use one "
            "set of codes in every column."
        )


def misspelling(tables: Mapping[str, Tidy], labels: Labels) -> str:
    """Return a hint about a label that stands on one row of all the tables, or nothing."""
    rows = Counter[str]()
    for column in (column for table in tables.values() for column in table.columns.values()):
        rows.update(dict(zip(column.names, np.bincount(column.codes).tolist(), strict=True)))
    for table in list(tables.values())[:1]:
        for axis, column in table.columns.items():
            common = [name for name in column.names if rows[name] > 1]
            for name, row in zip(column.names, column.first_rows(), strict=True):
                if common and rows[name] == 1 and name in labels[axis]:
                    close = difflib.get_close_matches(name, common, n=1)
                    guess = f"Did you mean {close[0]!r}?" if close else "Is it a slip?"
                    return f"\n  {table.place(row)} alone has the {axis} {name!r}. {guess}"
    return ""
