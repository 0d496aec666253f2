"""Which row and which column are the same industry, by the labels that they share."""

import itertools
from collections.abc import Iterator

import numpy as np

from scge_jax.errors import InputError
from scge_jax.io.importers.wide.joined import Level, filled, is_code, key
from scge_jax.io.importers.wide.layout import Layout
from scge_jax.io.importers.wide.sides import Side, Sides, corner_by_labels, read_sides, widened
from scge_jax.io.tables.grid import Grid

Pairs = dict[int, int]
"""For each row, its column."""
_MOST_RUN_ON = 15


def pair_lines(grid: Grid, layout: Layout) -> tuple[Sides, Pairs, Pairs] | None:
    """Return the sides, the pairs, and those of them that words confirm, or None without labels.

    In a square block that a layout gives, lines whose labels differ are paired in order.
    """
    if layout.intermediate:
        spans = grid.span(layout.intermediate)
        _refuse_labels_among_numbers(grid, layout, *spans)
        sides = read_sides(grid, widened(grid, (spans[0].start, spans[1].start)))
        pairs, named = _by_labels(sides, spans, layout)
        in_order = dict(zip(*spans, strict=False))
        if len(spans[0]) == len(spans[1]) and pairs.items() <= in_order.items():
            pairs = in_order
    elif corner := corner_by_labels(grid):
        sides = read_sides(grid, corner)
        pairs, named = _by_labels(sides, (range(grid.shape[0]), range(grid.shape[1])), layout)
    else:
        return None
    return (sides, pairs, named) if pairs else None


def _refuse_labels_among_numbers(grid: Grid, layout: Layout, rows: range, columns: range) -> None:
    """Text on the edge of a stated block shows that its range is off by a row or a column."""
    try:
        grid.block([rows[0], rows[-1]], columns)
        grid.block(rows, [columns[0], columns[-1]])
    except InputError as error:
        sheet = f" on sheet {layout.sheet}" * bool(layout.sheet)
        raise InputError(
            f'{error}\n  The layout has intermediate = "{layout.intermediate}"{sheet}. If that '
            "cell is a heading, the range is off, and the other ranges may be too."
        ) from None


def _by_labels(sides: Sides, spans: tuple[range, range], layout: Layout) -> tuple[Pairs, Pairs]:
    """Return the most pairs that any labels give, and those of them that words give.

    Numbers pair lines only where they agree with the words, since they may just count the lines.
    """
    lines = []
    for side, span in zip(sides, spans, strict=True):
        listed = (each.positions for each in layout.listed if each[:2] == ("ignore", side.index))
        ignored, numbered = list(listed), set(side.lines)
        kept = [n for n in span if not any(n in each for each in ignored)]
        lines.append(sorted(kept, key=numbered.__contains__, reverse=True))
    found = _matches(sides, lines, layout, halved=False)
    most = max(len(pairs) for pairs, _ in found)
    if 2 * most < min(len(side.lines) for side in sides):
        # Perhaps the rows have North_Farming or "01 Farming", and the columns have its parts.
        others = _matches(sides, lines, layout, halved=True)
        found = others if max(len(pairs) for pairs, _ in others) >= 2 * most else found
    named = max(
        (p for p, worded in found if worded and p.keys() & sides[0].lines), key=len, default={}
    )
    agreeing = (
        pairs
        for pairs, _ in found
        if len(named) < 2 or len(named.items() & pairs.items()) >= 0.6 * len(named)
    )
    best = sorted(max([named, *agreeing], key=len).items())
    confirmed = {r: c for r, c in best if named.get(r) == c or _share_a_word(sides, r, c)}
    # Numbers that run on past the lines that words pair are no industries'.
    end = int(np.argmax(np.cumsum([0] + [1 if r in confirmed else -1 for r, _ in best])))
    return dict(best[:end] if end > 1 and len(best) - end <= _MOST_RUN_ON else best), confirmed


def _share_a_word(sides: Sides, row: int, column: int) -> bool:
    """A label that the rows around have too is a region's, and does not count."""
    own = (lv[row] for lv in sides[0].levels.values() if lv[row - 1 : row + 2].count(lv[row]) == 1)
    words = {key(text) for text in own if text and not is_code(text)}
    return not words.isdisjoint(map(key, sides[1].texts(column)))


def _matches(
    sides: Sides, lines: list[list[int]], layout: Layout, halved: bool
) -> list[tuple[Pairs, bool]]:
    """Hold every key of the rows against every key of the columns, and say which are words."""
    levels = [side.with_halves() if halved else list(side.levels.values()) for side in sides]
    labels = [{key(text) for level in each for text in level} for each in levels]
    shared = (labels[0] & labels[1]) - {""}
    firsts = []
    for side, own, some in zip(sides, lines, levels, strict=True):
        if 1 in layout.sector_labels and not halved:
            stated = (each.get(side.index) for each in (layout.sector_labels, layout.region_labels))
            some = [side.levels[n] for n in stated if n in side.levels] or some
        useful = [level for level in some if not shared.isdisjoint(map(key, level))]
        # A label's line is the first that has numbers, since a heading may repeat it.
        firsts.append([{k[n]: n for n in own[::-1] if all(k[n])} for k in _keys(side, useful)])
    found: list[tuple[Pairs, bool]] = [({}, True)]
    for rows, columns in itertools.product(*firsts):
        if len(keys := rows.keys() & columns.keys()) > 1:
            worded = not any(all(map(is_code, part)) for part in zip(*keys, strict=True))
            found.append(({rows[each]: columns[each] for each in keys}, worded))
    return found


def _keys(side: Side, levels: list[Level]) -> Iterator[list[tuple[str, ...]]]:
    """Yield a key for every line: from one level, or from two, of which one may name blocks."""
    keyed = [(level, list(map(key, level))) for level in levels]
    for _, keys in keyed:
        yield list(zip(keys, strict=True))
    for (outer, blocks), (inner, keys) in itertools.permutations(keyed, 2):
        same_cut = (outer, inner) in side.cuts or (inner, outer) in side.cuts
        if same_cut or outer in side.levels.values():
            yield list(zip(filled(blocks), keys, strict=True))
            if side.index:
                yield list(zip(keys, filled(blocks), strict=True))
