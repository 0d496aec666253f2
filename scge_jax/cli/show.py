"""Tables for the terminal. Large ones are cut short, and say so; files get everything."""

import itertools
import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from scge_jax.accounts.adjustment_log import Journal, as_sentence
from scge_jax.accounts.diagnosis import Finding
from scge_jax.core.model import Model
from scge_jax.errors import listing, printable
from scge_jax.io.results import Output, Table

_MOST_ROWS = 60
_MOST_COLUMNS = 8
_LARGEST = 15


def _text(value: Any) -> str:
    if isinstance(value, _Amount) and 100 <= abs(value) < 1e15:
        return f"{value:,.2f}"
    if isinstance(value, float) and not math.isfinite(value):
        return "-"
    if not isinstance(value, float):
        return "" if value is None else printable(str(value)).replace("\n", " ")
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e12 else f"{value + 0.0:#.6g}"


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[Any]], count: int
) -> None:
    import rich.box
    import rich.console
    import rich.table

    shown = list(itertools.islice(rows, _MOST_ROWS))
    table = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading, first in zip(header, shown[0], strict=True):
        table.add_column(_text(heading), justify="left" if isinstance(first, str) else "right")
    for row in shown:
        table.add_row(*map(_text, row))
    # A wide console never cuts a number short, and without markup labels stay text.
    console = rich.console.Console(width=10_000, markup=False, emoji=False, highlight=False)
    console.print(f"\n{title}", style="bold")
    console.print(table)
    if count > len(shown):
        print(f"... and {count - len(shown):,} more rows. Use --out for all of them.")


def _names(axes: dict[str, Sequence[Any]]) -> list[str]:
    return [" / ".join(cell) for cell in itertools.product(*axes.values())]


def _print_matrix(title: str, down: dict[str, Any], across: list[str], values: np.ndarray) -> None:
    lines = values.reshape(-1, len(across))
    cells = itertools.product(*down.values())
    rows = ((*cell, *line.tolist()) for cell, line in zip(cells, lines, strict=True))
    print_table(title, [*down, *across], rows, len(lines))


def matrix(title: str, table: Table) -> None:
    """Show a table with its last axis across, or if that is long with a row for each cell."""
    *down, (_, across) = table.axes.items()
    if len(across) <= _MOST_COLUMNS:
        _print_matrix(title, dict(down), list(across), table.values)
    else:
        print_table(title, [*table.axes, "value"], table.rows(), table.values.size)


def labelled(title: str, array: Any) -> None:
    """Show an xarray array as `matrix` does."""
    matrix(title, Table({axis: array[axis].values.tolist() for axis in array.dims}, array.values))


def by_region(tables: dict[str, Table]) -> None:
    """Show the results that have one value for each region side by side."""
    chosen = {name: table for name, table in tables.items() if list(table.axes) == ["region"]}
    if chosen:
        values = np.stack([table.values for table in chosen.values()], axis=1)
        _print_matrix("By region", next(iter(chosen.values())).axes, list(chosen), values)


def numeraire(output: Output) -> None:
    """Say what prices and money values are measured in, if the results have any."""
    if name := output.facts.get("numeraire"):
        print(f"\nNumeraire: {_text(name)}.")


def equilibrium(output: Output, everything: bool) -> None:
    """Show results by region side by side, and each of the others as a table of its own."""
    print(f"Converged. The largest gap in any equation is {output.facts['residual']:.1e}.")
    by_region(output.tables)
    if "household_ev" in output.tables and "ev" in output.tables:
        others = "the government's consumption"
        if "year" not in output.tables["ev"].axes:
            others = "what the government and investment buy"
        print(f"\nhousehold_ev is the households' own gain or loss; ev also covers {others}.")
    left_out, yearly = [], [name for name, table in output.tables.items() if "year" in table.axes]
    for name, table in output.tables.items():
        if not table.axes:
            print(f"\n{name}: {_text(float(table.values))}")
        if list(table.axes) in ([], ["region"]):
            continue
        *down, (_, across) = table.axes.items()
        is_long = len(down) > 1 or len(across) > _MOST_COLUMNS or name in yearly[1:]
        if is_long and not everything:
            left_out.append(name)
        else:
            matrix(name, table)
    if left_out:
        print(f"\nNot shown: {listing(left_out)}. Use --keep NAME, or --out FILE.")


def elasticities(output: Output, pairs: list[tuple[str, str, int]]) -> None:
    """Show each table with the parameter's cells down and the result's across, or its largest."""
    for (of, wrt, own), table in zip(pairs, output.tables.values(), strict=True):
        title = f"{output.facts['measure'].capitalize()} of {of} with respect to {wrt}"
        axes = list(table.axes.items())
        width, size = math.prod(table.values.shape[:own]), table.values.size
        if width <= _MOST_COLUMNS and size // width <= _MOST_ROWS:
            values = table.values.reshape(width, -1).T
            _print_matrix(title, dict(axes[own:]), _names(dict(axes[:own])), values)
        elif size <= _MOST_ROWS:
            print_table(title, [*table.axes, "value"], table.rows(), size)
        else:
            print_table(f"{title}: the largest", [*table.axes, "value"], _largest(table), size)


def _largest(table: Table) -> Iterable[Sequence[Any]]:
    smallness = -np.abs(table.values).ravel()
    top = np.argpartition(smallness, _LARGEST)[:_LARGEST]
    for position in top[np.argsort(smallness[top])]:
        cell = np.unravel_index(position, table.values.shape)
        place = (names[n] for names, n in zip(table.axes.values(), cell, strict=True))
        yield (*place, float(table.values[cell]))


def sweep(output: Output, results: list[str]) -> None:
    """Show how many scenarios ended in which way, and each result's spread over those solved."""
    status = output.tables["status"].values
    endings = ", ".join(f"{n:,} {s}" for s, n in zip(*np.unique_counts(status), strict=True))
    print(f"{len(status):,} scenarios: {endings}.")
    solved = status == "converged"
    for name in results if solved.any() else ():
        table = output.tables[name]
        spread = np.percentile(table.values[solved], [0, 5, 50, 95, 100], axis=0)
        headings = ["lowest", "5%", "median", "95%", "highest"]
        _print_matrix(
            name, dict(list(table.axes.items())[1:]), headings, np.moveaxis(spread, 0, -1)
        )


def labels(model: Model) -> None:
    """Show a model's regions, sectors and factors."""
    for source, names in model.labels.sets.items():
        print(printable(f"  {source}s ({len(names)}): {listing(names)}"))


def description(model: Model, subject: str = "The files") -> None:
    """Show what was read."""
    print(f"\n{subject} are a valid {model.kind} model.")
    labels(model)
    rows = [
        (name, float(cells.min()), float(cells.max()), float(cells.sum()) if p.benchmark else None)
        for name, p in model.parameters.items()
        if not model.is_default(name) and (cells := model.array(name)).size
    ]
    print_table("Parameters", ["name", "lowest", "highest", "total"], rows, len(rows))
    sys.stdout.flush()


def findings(found: Iterable[Finding]) -> None:
    """Show each finding's first rows, or that there are none."""
    for finding in found:
        if not finding.count:
            print(f"\n{finding.title}: none.")
            continue
        title = f"{finding.title}: {finding.count:,}"
        print_table(title, finding.header, finding.rows, len(finding.rows))
        if finding.remark:
            print(finding.remark)
    sys.stdout.flush()


def invariants(gaps: dict[str, float], tolerance: float) -> None:
    """Show each test's gap and verdict."""
    rows = [(name, f"{g:.1e}", "ok" if g <= tolerance else "FAILED") for name, g in gaps.items()]
    print_table("Tests", ["test", "gap", "verdict"], rows, len(rows))


def journal(record: Journal) -> None:
    """Show what was found, moved and dropped, and the totals before and after."""
    for heading in ("Found", "Assumed", "Moved", "Dropped"):
        if entries := getattr(record, heading.lower()):
            print(f"\n{heading}")
            for entry in entries:
                print(printable(f"  {as_sentence(entry)}"))
    names = list(dict.fromkeys([*record.before, *record.after]))
    rows = [
        (name, *(_amount(side.get(name)) for side in (record.before, record.after)))
        for name in names
    ]
    if rows:
        print_table("Totals", ["", "before", "after"], rows, len(rows))


class _Amount(float):
    """A total, which is shown to the cent so that it can be held against its source."""


def _amount(value: float | None) -> _Amount | None:
    return None if value is None else _Amount(value)
